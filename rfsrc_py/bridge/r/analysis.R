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
  do.call(cbind, by_target[table$names[seq_len(table$targets)]])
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

# What a function of a fitted object returns, or only these parts of it.
summary_of <- function(name, object, options, parts = NULL) {
  reset_native_state()
  found <- plain_call(name, c(list(object), options))
  if (is.null(parts)) found else found[unlist(parts)]
}

# Some of the package's functions and arguments are newer than the oldest version that is supported.
require_function <- function(name, arguments = NULL) {
  is_known <- name %in% getNamespaceExports("randomForestSRC")
  lacking <- if (is_known) setdiff(arguments, c("", names(formals(exported(name)))))
  if (!is_known || length(lacking)) {
    what <- if (is_known) paste0("the argument ", lacking[1], " of ", name) else name
    stop(errorCondition(class = "set_up_error", sprintf(
      "randomForestSRC %s lacks %s. To upgrade it, remove it and run: rfsrc-py doctor --install",
      engine_version(), what
    )))
  }
}

# Some of the package's measures answer NULL where they cannot be computed.
plain_call <- function(name, options, null_is_error = TRUE) {
  require_function(name, names(options))
  found <- do.call(exported(name), options)
  if (is.null(found) && null_is_error) stop(name, " has no result for these rows.", call. = FALSE)
  found
}

# A measure of true classes against probabilities, or against other classes. Codes are from 0.
class_measure <- function(name, classes, other, count, options) {
  levels <- seq_len(count) - 1
  if (is.matrix(other)) colnames(other) <- levels else other <- factor(other, levels)
  plain_call(name, c(list(factor(classes, levels), other), options))
}

# The measures for two classes, at a threshold that is given or that is searched for.
imbalanced_measures <- function(name, classes, votes, options) {
  as.list(unclass(plain_call(name, c(list(factor(classes, levels = c(0, 1)), votes), options))))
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
