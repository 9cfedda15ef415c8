# Minimal depth and its four thresholds, in base R, from the definitions in
# docs/method.md. It favours plainness over speed and shares no code with rfsrc_py.

psi <- function(n, p) log(n / p) / (sqrt(n / p) + log(p))

p_star <- function(n, p) p * psi(n, p)

# The depth of each node of one tree, given its split variables in preorder (0 = leaf).
node_depths <- function(variables) {
  depths <- integer(length(variables))
  waiting <- 0L
  for (i in seq_along(variables)) {
    depths[i] <- waiting[1]
    waiting <- waiting[-1]
    if (variables[i] != 0) waiting <- c(depths[i] + 1L, depths[i] + 1L, waiting)
  }
  depths
}

# One tree's minimal depth for each variable, and its split nodes at each depth.
describe_tree <- function(variables, p) {
  depths <- node_depths(variables)
  deepest <- max(depths)
  list(
    deepest = deepest,
    minimal = vapply(seq_len(p), function(v) min(depths[variables == v], deepest), 0),
    # In the thresholds a stump counts as a tree with one split, at its root.
    splits = if (deepest == 0) 1 else tabulate(depths[variables != 0] + 1L, deepest)
  )
}

describe_forest <- function(forest) {
  nodes <- forest$forest$nativeArray
  unname(lapply(split(nodes$parmID, nodes$treeID), describe_tree, length(forest$xvar.names)))
}

# The mean of the null law. With cumulative = FALSE only the previous level counts as
# lying above a depth, as in randomForestSRC up to 3.4.5.
null_mean <- function(splits, q, cumulative) {
  miss <- if (q > 1) 1 - 1 / q else 1
  above <- utils::head(c(0, if (cumulative) cumsum(splits) else splits), -1)
  law <- miss^above * (1 - miss^splits)
  law <- c(law, max(1 - sum(law), 0))
  sum((seq_along(law) - 1) * law) / sum(law)
}

# The threshold of the average tree: max.subtree's conservative = TRUE.
forest_averaged <- function(trees, q, cumulative) {
  deepest <- vapply(trees, function(tree) tree$deepest, 0)
  levels <- max(floor(mean(deepest + 1) - 1), 1)
  splits <- vapply(seq_len(levels), function(level) {
    mean(vapply(trees[deepest + 1 >= level], function(tree) c(tree$splits, 0)[level], 0))
  }, 0)
  null_mean(splits, q, cumulative)
}

# The average of the trees' thresholds: max.subtree's default.
per_tree <- function(trees, q, cumulative) {
  average <- mean(vapply(trees, function(tree) null_mean(tree$splits, q, cumulative), 0))
  if (average - 0.5 > forest_averaged(trees, q, cumulative)) average - 0.5 else average
}

thresholds <- function(trees, n, p) {
  q <- p_star(n, p)
  c(
    standard = per_tree(trees, p, TRUE),
    adjusted = if (q > 1) per_tree(trees, q, TRUE) else NA,
    legacy = per_tree(trees, p, FALSE),
    published = if (q > 1) forest_averaged(trees, q, FALSE) else NA
  )
}

mean_depths <- function(trees) {
  grown <- Filter(function(tree) tree$deepest > 0, trees)
  colMeans(do.call(rbind, lapply(grown, function(tree) tree$minimal)))
}
