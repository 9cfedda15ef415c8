# Rscript write_tables.R FOLDER: one small table in the forms that R users save.
setwd(commandArgs(TRUE))
table <- data.frame(
  count = c(1L, NA, 3L), amount = c(0.5, 2, NA), flag = c(TRUE, NA, FALSE),
  word = c("NA", NA, "caf\u00e9"), size = factor(c("S", "L", "S"), c("S", "L"), ordered = TRUE),
  day = as.Date(c("2024-02-29", NA, "1960-01-01"))
)
saveRDS(table, "table.rds")
saveRDS(table, "table-xz.rds", compress = "xz")
saveRDS(1:3, "vector.rds")
write.table(table[c("count", "amount")], "table.txt")
write.csv2(table[c("count", "amount")], "table2.csv")
if (requireNamespace("nanoparquet", quietly = TRUE)) nanoparquet::write_parquet(table, "table.parquet")
