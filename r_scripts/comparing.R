# Holding the plain definitions to randomForestSRC's own max.subtree, and both to rfsrc_py.

tolerance <- 1e-10

# The depths and the threshold that max.subtree finds for some forests' trees together. It reads
# only the table of nodes, so the last forest stands for all with their tables joined. They are NA
# where it fails, as it does for one predictor or a tree that is hundreds of levels deep.
by_max_subtree <- function(forest, node_tables) {
  earlier <- cumsum(c(0, vapply(node_tables, function(nodes) max(nodes$treeID), 0)))
  for (i in seq_along(node_tables)) {
    node_tables[[i]]$treeID <- node_tables[[i]]$treeID + earlier[i]
  }
  forest$forest$nativeArray <- do.call(rbind, node_tables)
  tryCatch(
    {
      found <- randomForestSRC::max.subtree(forest, max.order = 1)
      list(depth = unname(found$order[, 1]), threshold = found$threshold)
    },
    error = function(error) {
      message("max.subtree failed, and is left out: ", conditionMessage(error))
      list(depth = rep(NA_real_, length(forest$xvar.names)), threshold = NA_real_)
    }
  )
}

agree <- function(a, b) ifelse(is.na(a) | is.na(b), is.na(a) & is.na(b), abs(a - b) <= tolerance)

# One line for each number. Returns whether they all agree. max.subtree has only some of them.
print_comparison <- function(names, python, plain, own) {
  is_same <- agree(python, plain) & (is.na(own) | agree(python, own))
  shown <- function(values, missing) ifelse(is.na(values), missing, sprintf("%.10f", values))
  columns <- list(
    format(c("", names)),
    format(c("rfsrc_py", shown(python, "undefined")), justify = "right"),
    format(c("plain R", shown(plain, "undefined")), justify = "right"),
    format(c("max.subtree", shown(own, "")), justify = "right"),
    c("", ifelse(is_same, "ok", "DIFFERS"))
  )
  writeLines(trimws(do.call(paste, c(columns, sep = "  ")), "right"))
  cat("\n")
  if (all(is_same)) {
    cat(sprintf("rfsrc_py and R agree within %g on all %d numbers.\n", tolerance, length(names)))
  } else {
    cat(sprintf("%d of %d numbers differ by more than %g.\n", sum(!is_same), length(names), tolerance))
  }
  all(is_same)
}
