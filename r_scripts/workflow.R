# randomForestSRC's everyday workflow, as an R user would write it. The parity tests
# repeat each line in Python.
#
#   Rscript workflow.R TRAIN.csv NEW.csv FOLDER
#
# The tables have the predictors a, b, count, colour, size and gaps (which has missing
# values), and the outcomes y (two classes), kind (three), amount, time, status, cause.
suppressPackageStartupMessages(library(randomForestSRC))
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "tables.R"))
options(rf.cores = 1)
args <- commandArgs(TRUE)
train <- read_data(args[1], ordered_prefix = "size")
new <- read_data(args[2], ordered_prefix = "size")
on <- function(outcome, extra = "") {
  stats::as.formula(paste(outcome, "~ b + a + count + colour + size", extra))
}
seeded <- function(work) {
  set.seed(7)
  work
}
last_error <- function(o) utils::tail(as.matrix(o$err.rate), 1)
results <- list()
keep <- function(prefix, values) {
  values <- Filter(Negate(is.null), values)
  results[paste(prefix, names(values), sep = ".")] <<- values
}

complete <- train[names(train) != "gaps"]
# ratio= comes first: after a weighted forest it would crash R.
forests <- list(
  ratio = seeded(imbalanced(on("y"), complete, ntree = 20, ratio = 0.5, seed = -7)),
  rfq = seeded(imbalanced(on("y"), complete, ntree = 20, importance = TRUE, seed = -7)),
  brf = seeded(imbalanced(on("y"), complete, ntree = 20, method = "brf", seed = -7)),
  standard = seeded(imbalanced(on("y"), complete, ntree = 20, method = "standard", seed = -7)),
  fast = seeded(imbalanced(on("y"), complete, ntree = 20, fast = TRUE, forest = TRUE, seed = -7)),
  multi = seeded(rfsrc(on("kind"), complete, ntree = 20, importance = TRUE, seed = -7)),
  regr = seeded(rfsrc(on("amount"), complete, ntree = 20, seed = -7)),
  surv = seeded(rfsrc(on("Surv(time, status)"), complete, ntree = 20, seed = -7)),
  risks = seeded(rfsrc(on("Surv(time, cause)"), complete, ntree = 20, seed = -7)),
  weighted = seeded(rfsrc(on("y"), complete,
    ntree = 20, case.wt = train$count + 0.5, xvar.wt = 1:5, split.wt = 5:1,
    samptype = "swr", sampsize = 150, membership = TRUE, proximity = TRUE, seed = -7
  )),
  omit = seeded(rfsrc(on("y", "+ gaps"), train, ntree = 20, seed = -7)),
  impute = seeded(rfsrc(on("y", "+ gaps"), train, ntree = 20, na.action = "na.impute", seed = -7))
)

for (name in c("rfq", "brf", "multi", "regr", "surv")) {
  for (type in c("anti", "permute", "random")) {
    keep(paste0("vimp.", name), stats::setNames(list(
      seeded(vimp(forests[[name]], importance = type, seed = -7))$importance
    ), type))
  }
}
keep("vimp", list(
  joint = seeded(vimp(forests$rfq, c("a", "colour"), joint = TRUE, seed = -7))$importance,
  some = seeded(vimp(forests$multi, c("size", "a"), seed = -7))$importance,
  by_class = seeded(vimp(forests$rfq, perf.type = "brier", seed = -7))$importance
))

for (name in c("rfq", "regr")) {
  draws <- seeded(subsample(forests[[name]], B = 5, subratio = 0.4, verbose = FALSE))
  intervals <- extract.subsample(draws, alpha = 0.1, raw = TRUE)
  keep(paste0("subsample.", name), lapply(
    list(
      jackknife = intervals$var.jk.sel.Z, normal = intervals$var.sel.Z,
      nonparametric = intervals$var.sel
    ),
    `[`, c("lower", "upper", "pvalue", "signif")
  ))
}

keep("performance", list(
  rfq = get.imbalanced.performance(forests$rfq),
  brf = get.imbalanced.performance(forests$brf, threshold = 0.5, robust = TRUE),
  new = get.imbalanced.performance(predict(forests$rfq, new)),
  best = get.imbalanced.optimize(forests$rfq, measure = "F1", plot.it = FALSE),
  threshold = get.rfq.threshold(train$y)
))

# This comes last: after a prediction under na.impute, vimp would crash R.
for (name in names(forests)) {
  o <- forests[[name]]
  na_action <- if (name == "impute") "na.impute" else "na.omit"
  predicted <- seeded(predict(o, new, na.action = na_action, seed = -7))
  keep(name, list(
    predicted = o$predicted, predicted_oob = o$predicted.oob, class_oob = o$class.oob,
    err_rate = last_error(o), importance = o$importance, leaf_count = o$leaf.count,
    survival_oob = o$survival.oob, chf_oob = o$chf.oob, cif_oob = o$cif.oob,
    time_interest = o$time.interest,
    membership = o$membership, inbag = o$inbag, proximity = o$proximity
  ))
  keep(paste0(name, ".new"), list(
    predicted = predicted$predicted, class_ = predicted[["class"]],
    err_rate = last_error(predicted), survival = predicted$survival
  ))
  keep(paste0(name, ".subtree"), max.subtree(o)[c("order", "count", "threshold")])
}

write_results(results, file.path(args[3], "results.csv"))
writeLines(utils::capture.output(print(forests$rfq)), file.path(args[3], "printed.txt"))
for (name in c("rfq", "regr", "surv", "impute")) {
  saveRDS(forests[[name]], file.path(args[3], paste0(name, ".rds")))
}
