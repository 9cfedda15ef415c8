# Questions put to a grown forest.

importance <- function(forest, options) {
  reset_native_state()
  do.call(randomForestSRC::vimp, c(list(forest, do.trace = tracing()), options))$importance
}

subsample_importance <- function(forest, options, alpha, interval) {
  reset_native_state()
  draws <- do.call(randomForestSRC::subsample, c(list(forest, verbose = tracing()), options))
  result <- randomForestSRC::extract.subsample(draws, alpha, raw = TRUE)
  c(list(importance = unname(result$vmp)), as.list(result[[interval]]))
}

as_classes <- function(codes) factor(codes, levels = c(0, 1))

performance <- function(classes, votes, threshold, robust) {
  as.list(unclass(randomForestSRC::get.imbalanced.performance(
    as_classes(classes), votes,
    threshold = threshold, robust = robust
  )))
}

best_threshold <- function(classes, votes, measure, ngrid) {
  as.list(randomForestSRC::get.imbalanced.optimize(
    as_classes(classes), votes,
    measure = measure, ngrid = ngrid, plot.it = FALSE
  ))
}

max_subtree <- function(forest, options) {
  result <- do.call(randomForestSRC::max.subtree, c(list(forest), options))
  depths <- seq_len(max(colSums(!is.na(result$nodes.at.depth))))
  result$nodes.at.depth <- result$nodes.at.depth[depths, , drop = FALSE]
  result
}

printed <- function(forest) utils::capture.output(print(forest))
