# Growing forests and predicting with them.

as_frame <- function(table) {
  columns <- c(table$targets, table$predictors)
  vectors <- lapply(columns, function(column) {
    values <- column$values
    if (is.null(column$levels)) {
      return(replace(values, is.nan(values), NA_real_))
    }
    structure(as.integer(values) + 1L,
      levels = as.character(column$levels), class = c(if (column$ordered) "ordered", "factor")
    )
  })
  list2DF(stats::setNames(vectors, vapply(columns, `[[`, "", "name")))
}

# Built as a call, so that no column name is ever parsed.
as_formula <- function(table) {
  targets <- lapply(table$targets, function(column) as.name(column$name))
  response <- if (length(targets) == 2) as.call(c(quote(Surv), targets)) else targets[[1]]
  stats::as.formula(call("~", response, quote(.)), env = globalenv())
}

# The native code keeps state between calls, and two leftovers end the process:
# - after a weighted forest, freed weights that a bootstrap = "by.user" run frees again;
# - after predicting incomplete rows, a freed map of them that vimp and predict read.
# Predicting complete rows under na.impute, with an unweighted forest, resets both.
# The caller's random numbers are left as they were.
reset_native_state <- local({
  rows <- data.frame(y = c(1, 2, 4, 8), x = c(1, 2, 3, 4))
  tiny <- NULL
  function() {
    state <- globalenv()$.Random.seed
    if (is.null(tiny)) tiny <<- randomForestSRC::rfsrc(y ~ x, rows, ntree = 1, seed = -1)
    stats::predict(tiny, rows["x"], na.action = "na.impute", seed = -1)
    assign(".Random.seed", state, envir = globalenv())
    NULL
  }
})

# imbalanced() drops incomplete rows under BRF and ratio=, whatever na.action says.
# Python has already dropped the rows that should go, so this copy keeps the rest.
imbalanced_keeping_rows <- function() {
  engine <- randomForestSRC::imbalanced
  environment(engine) <- list2env(list(na.omit = identity), parent = environment(engine))
  engine
}

grow <- function(table, options) {
  reset_native_state()
  engine <- if (is.null(options$method)) randomForestSRC::rfsrc else imbalanced_keeping_rows()
  formula <- as_formula(table)
  options$do.trace <- tracing()
  forest <- do.call(engine, c(list(formula = formula, data = as_frame(table)), options))
  # The recorded call holds a copy of the table, and the default sampsize function
  # holds every intermediate result of the fit.
  forest$call <- call("rfsrc", formula = formula)
  if (all(all.vars(body(forest$forest$sampsize)) == "x")) {
    environment(forest$forest$sampsize) <- baseenv()
  }
  kept_in_r(forest)
}

# Factors cross as their 1-based codes.
field <- function(object, path) {
  for (name in path) object <- object[[name]]
  if (is.data.frame(object)) as.matrix(object) else object
}

tree_arrays <- function(forest) {
  list(
    variables = as.integer(forest$forest$nativeArray$parmID),
    sizes = pmax(2L * as.integer(forest$forest$leafCount) - 1L, 1L)
  )
}

# A forest that is wanted only for its shape or its out-of-bag votes. Leaving out the
# error rate and the leaves' row lists saves time and memory, and changes no tree.
grow_lean <- function(table, options) {
  # R would otherwise keep several large batches' garbage before collecting it.
  if (options$ntree * length(table$targets[[1]]$values) > 1e6) gc()
  do.call(randomForestSRC::rfsrc, c(
    list(formula = as_formula(table), data = as_frame(table)),
    list(perf.type = "none", terminal.qualts = FALSE),
    # The RFQ decision is vectorised, and the default one loops over rows.
    list(rfq = length(table$targets[[1]]$levels) == 2),
    options
  ))
}

grow_shapes <- function(table, options) tree_arrays(grow_lean(table, options))

# The shapes, with what it takes to send rows down the trees. A split on a factor has a bit for
# each level, in 32-bit words. R reads the word with only its top bit set as NA.
grow_splits <- function(table, options) {
  forest <- grow_lean(table, options)
  nodes <- forest$forest$nativeArray
  words <- as.numeric(forest$forest$nativeFactorArray$mwcpPT)
  c(tree_arrays(forest), list(
    points = replace(nodes$contPT, is.na(nodes$contPT), 0),
    word_counts = as.integer(replace(nodes$mwcpSZ, nodes$parmID == 0, 0)),
    words = replace(words, is.na(words), -2^31) %% 2^32
  ))
}

grow_votes <- function(table, options) grow_lean(table, options)$predicted.oob

predict_rows <- function(forest, table, options) {
  reset_native_state()
  kept_in_r(do.call(stats::predict, c(list(forest, as_frame(table)), options)))
}
