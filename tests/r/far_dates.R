until <- as.Date(c("2020-01-05", "9999-12-31", NA))
saveRDS(data.frame(until, y = c("a", "b", "a")), commandArgs(TRUE))
