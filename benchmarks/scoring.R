# Seconds that plain R takes to predict 1 and 10,000 rows: Rscript scoring.R FOREST.rds
suppressPackageStartupMessages(library(randomForestSRC))
options(rf.cores = parallel::detectCores())
forest <- readRDS(commandArgs(TRUE)[1])
seconds <- function(count) {
  rows <- forest$xvar[seq_len(count), ]
  stats::median(replicate(5, system.time(predict(forest, rows))[["elapsed"]]))
}
cat(sprintf('{"1": %f, "10000": %f}\n', seconds(1), seconds(10000)))
