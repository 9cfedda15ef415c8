usage <- "Minimal depths and the four thresholds of a CSV file, in plain R.

Rscript reference.R FILE --target COLUMN [OPTION VALUE ...]

  --method     rfq (default), brf or standard
  --ntree      trees (500)
  --seed       a positive whole number (1)
  --batches    SEED:NTREE,SEED:NTREE,... in place of those two, to replay select()
  --mtry       (p / 3)      --nodesize   (1)       --nodedepth  (no limit)
  --splitrule  (gini)       --nsplit     (10)
  --na-action  na.separate (default), na.omit or na.impute
  --ordered-prefix  columns whose names start with this are ordered factors
  --out        a file for every number, in full, with the trees and the OOB votes
"
suppressPackageStartupMessages(library(randomForestSRC))
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
here <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(here, "tables.R"))
source(file.path(here, "minimal_depth.R"))

settings <- list(
  target = NULL, method = "rfq", ntree = 500, seed = 1, batches = NULL, mtry = NULL,
  nodesize = 1, nodedepth = NULL, splitrule = "gini", nsplit = 10,
  `na-action` = "na.separate", `ordered-prefix` = NULL, out = NULL
)
args <- commandArgs(TRUE)
flags <- sub("^--", "", args[-1][c(TRUE, FALSE)])
if (length(args) %% 2 == 0 || !"target" %in% flags || !all(flags %in% names(settings))) {
  cat(usage, file = stderr())
  quit(status = 2)
}
settings[flags] <- args[-1][c(FALSE, TRUE)]
number <- function(name) if (!is.null(settings[[name]])) as.numeric(settings[[name]])

data <- read_data(args[1], settings$target, settings$`ordered-prefix`)
if (!settings$target %in% names(data)) stop("no column named ", settings$target)
features <- setdiff(names(data), settings$target)
data <- data[!is.na(data[[settings$target]]), c(settings$target, features)]
names(data) <- c("y", paste0("x", seq_along(features)))
na_action <- match.arg(settings$`na-action`, c("na.separate", "na.omit", "na.impute"))
if (na_action == "na.separate") data[-1] <- lapply(data[-1], separate_missing)
if (na_action == "na.omit") data <- droplevels(stats::na.omit(data))
if (na_action == "na.impute" && settings$method == "brf" && anyNA(data)) {
  stop("imbalanced() cannot impute under brf; it would drop the incomplete rows")
}
n <- nrow(data)
p <- length(features)

grow <- function(seed, ntree) {
  options <- list(
    y ~ ., data,
    ntree = ntree, seed = -seed, splitrule = settings$splitrule, nsplit = number("nsplit"),
    mtry = if (is.null(settings$mtry)) p / 3 else number("mtry"),
    nodesize = number("nodesize"), nodedepth = number("nodedepth"),
    na.action = if (na_action == "na.impute") na_action else "na.omit"
  )
  set.seed(seed)
  if (settings$method == "standard" && nlevels(data$y) > 2) {
    do.call(rfsrc, options)
  } else {
    do.call(imbalanced, c(options, method = settings$method))
  }
}

batches <- settings$batches
if (is.null(batches)) batches <- paste0(settings$seed, ":", settings$ntree)
trees <- list()
for (batch in rev(strsplit(strsplit(batches, ",")[[1]], ":"))) {
  forest <- grow(as.numeric(batch[1]), as.numeric(batch[2]))
  trees <- c(describe_forest(forest), trees)
}
depth <- mean_depths(trees)
cuts <- thresholds(trees, n, p)

cat(sprintf("n = %d   p = %d   psi = %.6f   p* = %.6f\n\n", n, p, psi(n, p), p_star(n, p)))
print(data.frame(feature = features, depth = depth)[order(depth), ], row.names = FALSE)
cat("\n")
print(data.frame(threshold = cuts, kept = vapply(cuts, function(cut) sum(depth <= cut), 0L)))

if (!is.null(settings$out)) {
  # The last three describe the first batch.
  write_results(c(as.list(cuts), list(
    randomForestSRC = packageVersion("randomForestSRC"), R = getRversion(),
    psi = psi(n, p), p_star = p_star(n, p), depth = depth,
    conservative = forest_averaged(trees, p, TRUE),
    variables = forest$forest$nativeArray$parmID,
    split_points = forest$forest$nativeArray$contPT,
    oob = forest$predicted.oob
  )), settings$out)
}
