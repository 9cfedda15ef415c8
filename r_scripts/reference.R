usage <- "Minimal depths and the four thresholds of a CSV file, in plain R and by max.subtree.

Rscript reference.R FILE --target COLUMN [OPTION VALUE ...]

  --family     class (default), or regr for a continuous target
  --event      a 0/1 column, which makes the target a survival time
  --method     rfq (default for two classes), brf or standard
  --rows       a file of row numbers to grow the trees on; psi still counts every row
  --ntree      trees (500)
  --seed       a positive whole number (1)
  --batches    SEED:NTREE,SEED:NTREE,... in place of those two, to replay select()
  --mtry       (p / 3)      --nsplit     (10)      --nodedepth  (no limit)
  --nodesize   (1; 5 for regr, 15 for survival)    --splitrule  (gini; mse, logrank)
  --na-action  na.separate (default), na.omit or na.impute
  --ordered-prefix  columns whose names start with this are ordered factors
  --out        a file for every number, in full, with the trees and the OOB predictions
  --settings   a file with any of these options and their values
  --compare    a file of rfsrc_py's results, to print beside R's; the status is 1 if any differs

The table_for_r.csv that rfsrc-py verify exports needs no --target, since the files beside it
describe its columns.
"
suppressPackageStartupMessages(library(randomForestSRC))
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
here <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(here, "tables.R"))
source(file.path(here, "minimal_depth.R"))
source(file.path(here, "comparing.R"))

settings <- list(
  target = NULL, family = "class", event = NULL, method = "rfq", rows = NULL, ntree = 500,
  seed = 1, batches = NULL, mtry = NULL, nodesize = NULL, nodedepth = NULL, splitrule = NULL,
  nsplit = 10, `na-action` = "na.separate", `ordered-prefix` = NULL, out = NULL,
  compare = NULL, settings = NULL
)
args <- commandArgs(TRUE)
given <- list()
if (length(args) %% 2 == 1 && length(args) > 1) {
  given[sub("^--", "", args[-1][c(TRUE, FALSE)])] <- args[-1][c(FALSE, TRUE)]
}
if (!is.null(given$settings)) {
  saved <- read_text(given$settings)
  given <- utils::modifyList(stats::setNames(as.list(saved$value), saved$option), given)
}
descriptions <- file.path(dirname(args[1]), c("columns.csv", "levels.csv"))
is_exported <- basename(args[1]) %in% "table_for_r.csv" && all(file.exists(descriptions))
has_target <- "target" %in% names(given) || is_exported && length(given) > 0
if (!has_target || !all(names(given) %in% names(settings))) {
  cat(usage, file = stderr())
  quit(status = 2)
}
settings[names(given)] <- given
number <- function(name) if (!is.null(settings[[name]])) as.numeric(settings[[name]])

usual <- list(class = list(1, "gini"), regr = list(5, "mse"), surv = list(15, "logrank"))
family <- if (is.null(settings$event)) match.arg(settings$family, names(usual)) else "surv"
if (is.null(settings$nodesize)) settings$nodesize <- usual[[family]][[1]]
if (is.null(settings$splitrule)) settings$splitrule <- usual[[family]][[2]]

if (is_exported) {
  data <- read_described(args[1], descriptions[1], descriptions[2])
  features <- utils::tail(names(data), if (family == "surv") -2 else -1)
} else {
  if (family == "surv" && is.null(settings$event)) stop("survival needs --event")
  targets <- c(settings$target, settings$event)
  data <- read_data(args[1], if (family == "class") targets, settings$`ordered-prefix`)
  for (name in setdiff(targets, names(data))) stop("no column named ", name)
  features <- setdiff(names(data), targets)
  data <- data[stats::complete.cases(data[targets]), c(targets, features)]
}
names(data) <- c("y", if (family == "surv") "event", paste0("x", seq_along(features)))
na_action <- match.arg(settings$`na-action`, c("na.separate", "na.omit", "na.impute"))
if (na_action == "na.separate") data[] <- lapply(data, separate_missing)
if (na_action == "na.omit") data <- droplevels(stats::na.omit(data))
if (na_action == "na.impute" && settings$method == "brf" && anyNA(data)) {
  stop("imbalanced() cannot impute under brf; it would drop the incomplete rows")
}
n <- nrow(data)
p <- length(features)
if (!is.null(settings$rows)) data <- data[scan(settings$rows, quiet = TRUE), ]

# Two of R's rules go wrong on a large sample, and one beside missing values (docs/faults.md).
# There the trees are grown as select() grows them.
rule <- settings$splitrule
is_balanced <- family == "class" && settings$method == "brf"
sampling <- list()
largest_count <- function() {
  if (rule == "gini") {
    return(if (is_balanced) min(table(data$y)) else 0.632 * max(table(data$y)))
  }
  at_risk <- rev(cumsum(rev(as.numeric(tapply(data$event, data$y, length)))))
  0.632 * sqrt(max(at_risk * tapply(data$event, data$y, sum)))
}
if (rule == "mse" && anyNA(data) && number("nsplit") > 0) rule <- "custom"
if (rule %in% c("gini", "logrank") && round(largest_count()) >= 64000) {
  is_complete_gini <- rule == "gini" && !anyNA(data)
  if (is_complete_gini && nlevels(data$y) == 2) {
    rule <- "mse"
    counts <- tabulate(data$y)
    if (is_balanced) {
      sampling <- list(case.wt = (min(counts) / counts)[data$y], sampsize = 2 * min(counts), samptype = "swr")
    }
    data$y <- as.integer(data$y) - 1
  } else if (is_complete_gini && number("nsplit") > 0) {
    rule <- "custom"
  } else {
    sampling <- list(sampsize = 65535)
  }
}

grow <- function(seed, ntree) {
  options <- c(sampling, list(
    formula = if (family == "surv") Surv(y, event) ~ . else y ~ ., data = data,
    ntree = ntree, seed = -seed, splitrule = rule, nsplit = number("nsplit"),
    mtry = if (is.null(settings$mtry)) p / 3 else number("mtry"),
    nodesize = number("nodesize"), nodedepth = number("nodedepth"),
    na.action = if (na_action == "na.impute") na_action else "na.omit"
  ))
  set.seed(seed)
  if (!is.factor(data$y) || settings$method == "standard" && nlevels(data$y) > 2) {
    do.call(rfsrc, options)
  } else {
    do.call(imbalanced, c(options, method = settings$method))
  }
}

batches <- settings$batches
if (is.null(batches)) batches <- paste0(settings$seed, ":", settings$ntree)
trees <- list()
node_tables <- list()
for (batch in rev(strsplit(strsplit(batches, ",")[[1]], ":"))) {
  forest <- grow(as.numeric(batch[1]), as.numeric(batch[2]))
  trees <- c(describe_forest(forest), trees)
  node_tables <- c(list(forest$forest$nativeArray[c("treeID", "parmID")]), node_tables)
}
depth <- mean_depths(trees)
cuts <- thresholds(trees, n, p)
own <- by_max_subtree(forest, node_tables)

if (!is.null(settings$out)) {
  # The last three describe the first batch.
  write_results(c(as.list(cuts), list(
    randomForestSRC = packageVersion("randomForestSRC"), R = getRversion(),
    psi = psi(n, p), p_star = p_star(n, p), depth = depth,
    max_subtree_threshold = own$threshold, max_subtree_depth = own$depth,
    conservative = forest_averaged(trees, p, TRUE),
    variables = forest$forest$nativeArray$parmID,
    split_points = forest$forest$nativeArray$contPT,
    oob = forest$predicted.oob
  )), settings$out)
}

cat(sprintf("n = %d   p = %d   psi = %.6f   p* = %.6f\n\n", n, p, psi(n, p), p_star(n, p)))
kept <- data.frame(threshold = cuts, kept = vapply(cuts, function(cut) sum(depth <= cut), 0L))
if (is.null(settings$compare)) {
  depths <- data.frame(feature = features, depth = depth, max.subtree = own$depth)
  print(depths[order(depth), ], row.names = FALSE)
  cat("\n")
  print(kept)
  if (!is.na(own$threshold)) {
    is_same <- all(agree(c(depth, cuts[["standard"]]), c(own$depth, own$threshold)))
    verdict <- if (is_same) "agrees with" else "DIFFERS from"
    cat(sprintf("\nmax.subtree %s these depths and the standard threshold.\n", verdict))
  }
} else {
  print(kept)
  cat(sprintf("\nR %s, randomForestSRC %s\n\n", getRversion(), packageVersion("randomForestSRC")))
  python <- read_text(settings$compare, col.names = c("name", "value"))
  is_same <- print_comparison(
    python$name, as.numeric(python$value),
    plain = c(psi(n, p), p_star(n, p), cuts, depth),
    own = c(NA, NA, own$threshold, NA, NA, NA, own$depth)
  )
  quit(status = if (is_same) 0 else 1)
}
