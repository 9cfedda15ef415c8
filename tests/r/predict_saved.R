# Rscript predict_saved.R FOREST.rds NEW.csv: plain R's probabilities, column by column.
suppressPackageStartupMessages(library(randomForestSRC))
args <- commandArgs(TRUE)
new <- read.csv(args[2], stringsAsFactors = TRUE)
cat(sprintf("%.17g", predict(readRDS(args[1]), new)$predicted))
