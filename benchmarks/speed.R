# R's side of the speed benchmark: Rscript speed.R JOB TABLE.csv NTREE THREADS [FOREST.rds]
# Prints a JSON object of seconds. The target is the last column.
suppressPackageStartupMessages(library(randomForestSRC))
args <- commandArgs(TRUE)
options(rf.cores = as.integer(args[4]))
data <- read.csv(args[2], stringsAsFactors = TRUE)
names(data)[ncol(data)] <- "y"
ntree <- as.integer(args[3])
mtry <- round((ncol(data) - 1) / 3)
seconds <- function(work) system.time(work)[["elapsed"]]

if (args[1] == "bare") {
  times <- c(grow = seconds(
    rfsrc(y ~ ., data, ntree = ntree, mtry = mtry, perf.type = "none", rfq = TRUE, seed = -1)
  ))
} else {
  times <- c(grow = seconds(
    forest <- imbalanced(y ~ ., data, ntree = ntree, mtry = mtry, splitrule = "gini", seed = -1)
  ))
  times["subtree"] <- seconds(max.subtree(forest))
  if (args[1] == "subtree") {
    times["sub_order"] <- seconds(max.subtree(forest, sub.order = TRUE))
    saveRDS(forest, args[5], compress = FALSE)
  }
}
cat("{", paste0('"', names(times), '": ', times, collapse = ", "), "}\n")
