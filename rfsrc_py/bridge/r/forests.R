# Growing forests and predicting with them.

as_frame <- function(table) {
  as_column <- function(values, levels, ordered) {
    if (is.null(levels)) {
      return(replace(values, is.nan(values), NA_real_))
    }
    structure(as.integer(values) + 1L,
      levels = as.character(levels), class = c(if (ordered) "ordered", "factor")
    )
  }
  list2DF(stats::setNames(Map(as_column, table$values, table$levels, table$ordered), table$names))
}

# Built as a call, so that no column name is ever parsed.
as_formula <- function(table, ytry = NULL) {
  targets <- lapply(table$names[seq_len(table$targets)], as.name)
  response <- if (length(targets) == 1) {
    targets[[1]]
  } else if (length(targets) == 0) {
    as.call(c(quote(Unsupervised), ytry))
  } else {
    as.call(c(if (table$multivariate) quote(Multivar) else quote(Surv), targets))
  }
  stats::as.formula(call("~", response, quote(.)), env = globalenv())
}

# One of the package's functions. The name is always ours, never the user's.
exported <- function(name) getExportedValue("randomForestSRC", name)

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

# The recorded call holds a copy of the table, and the default sampsize function
# holds every intermediate result of the fit.
slimmed <- function(forest, formula) {
  forest$call <- call("rfsrc", formula = formula)
  if (all(all.vars(body(forest$forest$sampsize)) == "x")) {
    environment(forest$forest$sampsize) <- baseenv()
  }
  forest
}

# The result of a function that takes a formula and a table.
from_table <- function(name, table, options) {
  reset_native_state()
  engine <- if (name == "imbalanced") imbalanced_keeping_rows() else exported(name)
  do.call(engine, c(list(formula = as_formula(table, options$ytry), data = as_frame(table)), options))
}

grow <- function(name, table, options) {
  forest <- from_table(name, table, c(options, list(do.trace = tracing())))
  kept_in_r(slimmed(forest, as_formula(table, options$ytry)))
}

# Factors cross as their 1-based codes.
field <- function(object, path) {
  for (name in path) object <- object[[name]]
  if (is.data.frame(object)) data.matrix(object) else object
}

tree_arrays <- function(forest) {
  list(
    variables = as.integer(forest$forest$nativeArray$parmID),
    sizes = pmax(2L * as.integer(forest$forest$leafCount) - 1L, 1L)
  )
}

# A forest that is wanted only for its trees. Leaving out the
# error rate and the leaves' row lists saves time and memory, and changes no tree.
grow_lean <- function(table, options) {
  # R would otherwise keep several large batches' garbage before collecting it.
  if (options$ntree * length(table$values[[1]]) > 1e6) gc()
  # The table goes by its name, since rfsrc copies its own call many times.
  frame <- as_frame(table)
  do.call(randomForestSRC::rfsrc, c(
    list(formula = as_formula(table), data = quote(frame)),
    list(perf.type = "none", terminal.qualts = FALSE),
    # The RFQ decision is vectorised, and the default one loops over rows.
    list(rfq = length(table$levels[[1]]) == 2),
    options
  ))
}

grow_shapes <- function(table, options) tree_arrays(grow_lean(table, options))

# The shapes, with what it takes to send rows down the trees. A split on a factor has a bit for
# each level, in 32-bit words. R reads the word with only its top bit set as NA.
split_arrays <- function(forest) {
  nodes <- forest$forest$nativeArray
  words <- as.numeric(forest$forest$nativeFactorArray$mwcpPT)
  c(tree_arrays(forest), list(
    points = replace(nodes$contPT, is.na(nodes$contPT), 0),
    word_counts = as.integer(replace(nodes$mwcpSZ, nodes$parmID == 0, 0)),
    words = replace(words, is.na(words), -2^31) %% 2^32
  ))
}

grow_splits <- function(table, options) split_arrays(grow_lean(table, options))

# The splits, with each leaf's in-bag size, its number in its tree and, unless save.memory left them
# out, the leaves' class counts, means or mortalities in the order of those numbers.
scoring_arrays <- function(forest) {
  nodes <- forest$forest$nativeArray
  kept <- forest$forest$nativeArrayTNDS
  c(split_arrays(forest), list(
    leaf_sizes = as.integer(nodes$nodeSZ[nodes$parmID == 0]),
    leaf_ids = as.integer(nodes$nodeID[nodes$parmID == 0]),
    leaf_values = switch(forest$family, class = kept$tnCLAS, surv = kept$tnMORT, kept$tnREGR)
  ))
}

# Some trees of a forest that is too large to hold, with each row's out-of-bag votes and their
# number. The forest itself is let go.
grow_part <- function(name, table, options) {
  gc()
  options[c("perf.type", "membership")] <- list("none", TRUE)
  forest <- from_table(name, table, options)
  c(scoring_arrays(forest), list(oob = forest$predicted.oob, oob_trees = rowSums(forest$inbag == 0)))
}

draw_rows <- function(name, table, options) {
  options[c("perf.type", "membership")] <- list("none", TRUE)
  from_table(name, table, options)$inbag
}

# The result of a function that takes a forest, and perhaps new rows.
from_forest <- function(name, forest, options, table = NULL) {
  reset_native_state()
  newdata <- if (!is.null(table)) list(newdata = as_frame(table))
  do.call(exported(name), c(list(object = forest, do.trace = tracing()), newdata, options))
}

# The call that R records would hold the forest and the rows once more.
predict_rows <- function(...) kept_in_r(replace(from_forest(...), "call", list(NULL)))
