# Boruta with ranger's trees, limited to depth 5 so that it finishes.
# Rscript boruta.R TABLE.csv NTREE SEED THREADS; the target is the last column.
# Prints the seconds taken and the confirmed columns' positions, from 0, as JSON.
args <- commandArgs(TRUE)
data <- read.csv(args[1], stringsAsFactors = TRUE)
set.seed(as.integer(args[3]))
seconds <- system.time(
  result <- Boruta::Boruta(data[-ncol(data)], factor(data[[ncol(data)]]),
    getImp = Boruta::getImpRfZ, max.depth = 5,
    num.trees = as.integer(args[2]), num.threads = as.integer(args[4])
  )
)[["elapsed"]]
confirmed <- which(result$finalDecision == "Confirmed") - 1
cat(sprintf('{"seconds": %f, "confirmed": [%s]}\n', seconds, paste(confirmed, collapse = ",")))
