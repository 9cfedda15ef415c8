table <- data.frame(day = as.Date("2020-01-01") + 1:30, x = sin(1:30), y = cos(1:30))
saveRDS(suppressWarnings(randomForestSRC::rfsrc(y ~ ., table, ntree = 2)), commandArgs(TRUE))
