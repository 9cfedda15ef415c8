# Boruta with 100 of ranger's trees, limited to depth 5 and 40 rounds so that it finishes.
# Rscript boruta.R TABLE.csv SEED; the target is the last column.
# Prints the CPU seconds taken and the positions, from 0, of the columns it keeps, as JSON.
args <- commandArgs(TRUE)
data <- read.csv(args[1], stringsAsFactors = TRUE)
set.seed(as.integer(args[2]))
seconds <- system.time(
  result <- Boruta::Boruta(data[-ncol(data)], factor(data[[ncol(data)]]),
    getImp = Boruta::getImpRfZ, maxRuns = 40, max.depth = 5, num.trees = 100, num.threads = 1
  )
)
confirmed <- which(result$finalDecision == "Confirmed") - 1
cat(sprintf(
  '{"seconds": %f, "confirmed": [%s]}\n', sum(seconds[1:2]), paste(confirmed, collapse = ",")
))
