# Questions put to a grown forest.

# Features by classes or events; for a multivariate forest, features by targets.
importance_in <- function(result) {
  if (is.null(result$importance)) randomForestSRC::get.mv.vimp(result) else result$importance
}

importance <- function(forest, options, table = NULL) {
  importance_in(from_forest("vimp", forest, options, table))
}

holdout_importance <- function(table, options) {
  found <- from_table("holdout.vimp", table, options)$importance
  if (!is.list(found)) {
    return(found)
  }
  by_target <- c(found$regrOutput, lapply(found$classOutput, function(values) values[, 1]))
  do.call(cbind, by_target[vapply(table$targets, `[[`, "", "name")])
}

subsample_importance <- function(forest, options, extracting, interval) {
  reset_native_state()
  draws <- do.call(randomForestSRC::subsample, c(list(forest, verbose = tracing()), options))
  result <- do.call(randomForestSRC::extract.subsample, c(list(draws, raw = TRUE), extracting))
  c(list(importance = unname(result$vmp)), as.list(result[[interval]]))
}

# Rows by classes, events or times, by the predictor's values.
partial_effects <- function(forest, options, target) {
  if (!options$oob) {
    return(partial_by_all_trees(forest, options, target))
  }
  found <- from_forest("partial", forest, options)
  by_class <- lapply(found$classOutput, function(values) values[, -1, ]) # without "all"
  if (is.null(found$survOutput)) c(found$regrOutput, by_class)[[target]] else found$survOutput
}

# partial(oob = FALSE) returns NA, Inf and worse. This follows its definition.
partial_by_all_trees <- function(forest, options, target) {
  rows <- forest$forest$xvar
  set_to <- function(name, code) {
    rows[[name]][] <<- if (is.factor(rows[[name]])) levels(rows[[name]])[code] else code
  }
  Map(set_to, options$partial.xvar2, options$partial.values2)
  settings <- list(seed = options$seed, get.tree = options$get.tree, na.action = forest$forest$na.action)
  times <- findInterval(options$partial.time, forest$time.interest)
  unlist(lapply(options$partial.values, function(value) {
    set_to(options$partial.xvar, value)
    reset_native_state()
    found <- do.call(stats::predict, c(list(forest, rows), settings))
    if (length(times)) {
      curves <- found[[sub("surv", "survival", options$partial.type)]]
      return(array(curves, c(dim(curves)[1:2], length(forest$event.info$event.type)))[, times, ])
    }
    if (is.null(found[["predicted"]])) found <- c(found$regrOutput, found$classOutput)[[target]]
    found$predicted
  }))
}

# One tree's splits, and where each training row ends in it.
one_tree <- function(forest, tree) {
  restored <- from_forest("predict.rfsrc", forest, list(get.tree = tree, membership = TRUE, seed = -1))
  nodes <- forest$forest$nativeArray
  c(split_arrays(forest), list(
    leaf_ids = as.integer(nodes$nodeID[nodes$parmID == 0 & nodes$treeID == tree]),
    membership = restored$membership[, tree], inbag = restored$inbag[, tree]
  ))
}

tuned <- function(name, table, options) {
  found <- from_table(name, table, options)
  if (!is.null(found$rf)) found$rf <- kept_in_r(slimmed(found$rf, as_formula(table)))
  found
}

# The table with its gaps filled, factors as their codes from 1.
imputed <- function(table, options) {
  reset_native_state()
  formula <- if (length(table$targets)) list(formula = as_formula(table))
  frame <- as_frame(table)
  filled <- do.call(randomForestSRC::impute, c(formula, list(data = frame, verbose = FALSE), options))
  data.matrix(filled[names(frame)])
}

# What a function of a fitted object returns, or only these parts of it.
summary_of <- function(name, object, options, parts = NULL) {
  reset_native_state()
  found <- do.call(exported(name), c(list(object), options))
  if (is.null(parts)) found else found[unlist(parts)]
}

plain_call <- function(name, options) do.call(exported(name), options)

# A measure of true classes against probabilities, or against other classes. Codes are from 0.
class_measure <- function(name, classes, other, count, options) {
  levels <- seq_len(count) - 1
  if (is.matrix(other)) colnames(other) <- levels else other <- factor(other, levels)
  do.call(exported(name), c(list(factor(classes, levels), other), options))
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

printed <- function(forest, target = NULL) {
  utils::capture.output(print(forest, outcome.target = target))
}
