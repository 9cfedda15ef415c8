# Calls that grow several forests from a table: tuning, imputation and clustering.

tuned <- function(name, table, options) {
  found <- from_table(name, table, options)
  if (!is.null(found$rf)) found$rf <- kept_in_r(slimmed(found$rf, as_formula(table)))
  found
}

# The table with its missing values filled, and factors as their codes from 1. R's random draws
# follow the columns, so they go in the user's `order`.
imputed <- function(table, order, options) {
  reset_native_state()
  formula <- if (table$targets > 0) list(formula = as_formula(table))
  given <- list(data = as_frame(table)[order], verbose = FALSE)
  data.matrix(do.call(randomForestSRC::impute, c(formula, given, options))[table$names])
}

# `role` is the argument that takes the formula. `passed_on` are for impute, by way of the dots.
learnt_imputer <- function(table, order, role, options, passed_on) {
  reset_native_state()
  if (table$targets > 0) options[[role]] <- as_formula(table)
  if (!is.null(options$weight)) options$weight <- unlist(options$weight)
  # 3.6.0 has no scores for rows, and so nothing to save for them. impute_ood then says so.
  if (engine_version() == "3.6.0") options$save.ood <- NULL
  require_function("impute.learn", names(options))
  given <- list(data = as_frame(table)[order], verbose = FALSE)
  imputer <- do.call(exported("impute.learn"), c(given, options, passed_on))
  imputer$manifest$call <- NULL # It holds a copy of the table.
  imputer$models <- lapply(imputer$models, function(forest) {
    if (!is.null(forest)) slimmed(forest, NULL)
  })
  if (!is.null(imputer$supervised.model)) {
    imputer$supervised.model <- slimmed(imputer$supervised.model, options[[role]])
  }
  kept_in_r(imputer)
}

restore_imputer <- function(content) {
  require_function("impute.learn")
  kept_in_r(unserialize(content))
}

# R records a column whose forest failed, and says nothing of it.
warn_of_issues <- function(issues) {
  for (name in names(issues)) {
    for (issue in issues[[name]]) warning("column ", name, ": ", issue, call. = FALSE)
  }
}

imputed_rows <- function(imputer, table, options) {
  reset_native_state()
  filled <- do.call(stats::predict, c(list(imputer, as_frame(table), verbose = FALSE), options))
  warn_of_issues(attr(filled, "impute.learn.info")$target.issues)
  data.matrix(filled[table$names])
}

ood_scores <- function(imputer, table, options) {
  reset_native_state()
  if (!is.null(options$weight)) options$weight <- unlist(options$weight)
  found <- plain_call("impute.ood", c(list(imputer, as_frame(table), verbose = FALSE), options))
  warn_of_issues(found$info$target.issues)
  if (!is.null(found$target.reconstruction)) {
    found$target.reconstruction <- data.matrix(found$target.reconstruction)
  }
  parts <- c(
    "score", "score.percentile", "targets.used", "target.score", "target.delta", "target.reconstruction"
  )
  c(unclass(found)[intersect(parts, names(found))], found$info[c("targets", "unseen.rows")])
}

# Where its forest fails, sidClustering puts every row in one cluster, and `dist` is NULL.
clustered <- function(table, options, passed_on) {
  reset_native_state()
  require_function("sidClustering", names(options))
  found <- do.call(exported("sidClustering"), c(list(as_frame(table)), options, passed_on))
  list(clustering = found$clustering, dist = found$dist)
}
