# The R side of tests/parity/test_examples.py: Rscript examples.R FOLDER
# It leaves the tables in the folder, and each case's numbers in numbers.tsv.

suppressPackageStartupMessages(library(randomForestSRC))
options(rf.cores = 1)
folder <- commandArgs(TRUE)[1]
data(veteran, pbc, breast, wihs, housing, nutrigenomic, package = "randomForestSRC")
tables <- list(
  veteran = veteran, pbc = pbc, breast = breast, wihs = wihs[1:300, ], iris = iris, cars = mtcars,
  air = airquality, liver = survival::pbc[-1], boston = MASS::Boston[1:150, ],
  housing = droplevels(housing[1:200, c(2:5, 13, 18, 20, 27, 31, 47, 59, 81)]),
  mice = with(nutrigenomic, data.frame(diet, genotype, lipids[, 1:2], genes[, 1:6]))
)
for (name in names(tables)) saveRDS(tables[[name]], file.path(folder, name))
invisible(list2env(tables, globalenv()))
out <- file(file.path(folder, "numbers.tsv"), "w")

# A case is left out on a randomForestSRC from before `since`, which lacks something that it uses.
case <- function(name, values, since = "0.0") {
  if (packageVersion("randomForestSRC") < since) {
    return(invisible())
  }
  values <- tryCatch(values, error = function(e) stop(name, ": ", conditionMessage(e)))
  for (value in values) {
    flat <- as.numeric(if (is.data.frame(value)) data.matrix(value) else unlist(value))
    writeLines(paste(c(name, sub("NA", "nan", sprintf("%.17g", flat))), collapse = "\t"), out)
  }
}
# What Python's seed=-1 stands for.
unseeded <- function(f, ...) {
  list(...) # or a forest among the arguments would be grown after the seed is set
  set.seed(1)
  f(...)
}
seeded <- function(f, ...) unseeded(f, ..., seed = -1)
grow <- function(formula, data, ..., ntree = 20, f = rfsrc) {
  set.seed(1)
  do.call(f, list(formula, data, ntree = ntree, seed = -1, ...))
}
again <- function(...) seeded(predict, ...)
noised <- function(...) seeded(vimp, ...)$importance
last <- function(o) utils::tail(as.matrix(o$err.rate), 1)
curve <- function(o) stats::na.omit(as.matrix(o$err.rate))
measures <- function(...) unlist(get.imbalanced.performance(...))[c("sens", "spec", "gmean", "auc")]
interval <- function(draws, kind = "var.jk.sel.Z", ...) {
  extract.subsample(draws, ...)[[kind]][c("lower", "upper")]
}
drawn <- function(o, ...) unseeded(subsample, o, B = 4, verbose = FALSE, ...)
# The sizes and predictions that R writes on a tree's leaves.
leaves <- function(...) {
  labels <- sapply(get.tree(...)$leaves, function(leaf) attr(leaf, "nodeStyle")$label)
  as.numeric(t(sapply(strsplit(sub("n=", "", labels), "\n"), as.numeric)))
}
survival <- Surv(time, status) ~ .
days <- Surv(days, status) ~ .
odd <- function(frame) frame[c(TRUE, FALSE), ]
even <- function(frame) frame[c(FALSE, TRUE), ]
whole <- na.omit(breast)
clear <- na.omit(air)

# ---- rfsrc
o <- grow(survival, veteran, block.size = 1)
brier <- get.brier.survival(o)
tuned <- seeded(tune.nodesize, survival, veteran, nodesize.try = c(2, 9, 20), ntree.try = 9, trace = FALSE)
case("survival", list(
  curve(o), o$survival.oob, brier$brier.score, brier$crps, brier$crps.std,
  tuned$err, tuned$nsize.opt, last(grow(days, pbc, splitrule = "random", nodesize = 1, save.memory = TRUE))
))
case("scores over time", since = "3.7.0", list(
  get.brier.survival(o, conf.int = TRUE)$brier.score, get.auct.survival(o, conf.int = TRUE)$auct.score
))
case("trees", list(
  leaves(o, 3), leaves(grow(Species ~ ., iris), 5, class.type = "prob", target = "virginica"),
  leaves(grow(mpg ~ ., cars), 2, ensemble = TRUE)
))
o <- grow(Species ~ ., iris)
case("importance", list(
  grow(Species ~ ., iris, importance = TRUE, perf.type = "brier")$importance, noised(o),
  grow(Species ~ ., iris, ntree = 200, f = holdout.vimp)$importance,
  grow(Species ~ ., iris, ntree = 200, perf.type = "brier", f = holdout.vimp)$importance
))
case("intervals", list(
  interval(drawn(grow(Ozone ~ ., air))), grow(Ozone ~ ., air, ntree = 200, f = holdout.vimp)$importance
))
case("imputation", list(
  grow(days, pbc, na.action = "na.impute")$predicted.oob,
  grow(days, pbc, na.action = "na.impute", nimpute = 3)$predicted.oob,
  unseeded(impute, days, pbc, ntree = 20, splitrule = "random")
))
o <- grow(survival, wihs, nsplit = 3)
by_cause <- function(cause) grow(survival, liver, splitrule = "logrankCR", cause = cause, importance = TRUE)
case("competing risks", list(
  o$cif.oob, max.subtree(grow(survival, liver))$order, by_cause(c(1, 0))$importance, by_cause(c(0, 1))$importance
))
o <- grow(Ozone ~ ., air, na.action = "na.impute")
case("regression", list(
  o$predicted.oob,
  seeded(partial, o, partial.xvar = "Wind", partial.values = c(5, 9, 14))$regrOutput[[1]],
  plot.variable(grow(mpg ~ ., cars), "disp", partial = TRUE, show.plots = FALSE)$pData$disp[c("x.uniq", "yhat")]
))
counts <- outer(1:32, 1:6, function(row, tree) (row + tree) %% 4)
case("own bootstrap", list(grow(mpg ~ ., cars, bootstrap = "by.user", samp = counts, ntree = 6)$predicted.oob))
case("classification", list(grow(Species ~ ., iris)$predicted.oob, curve(grow(status ~ ., breast, block.size = 1))))
filled <- unseeded(impute, data = housing, fast = TRUE, ntree = 20)
used <- grow(SalePrice ~ ., filled, nodedepth = 2, var.used = "all.trees", mtry = Inf, nsplit = 100)$var.used
case("many variables", list(filled, used, last(grow(SalePrice ~ ., filled[c("SalePrice", names(used)[used >= 1])]))))
weights <- as.numeric(1 / table(whole$status)[whole$status])
case("imbalanced classes", list(
  measures(grow(status ~ ., whole, case.wt = weights, sampsize = 2 * min(table(whole$status)))),
  measures(grow(status ~ ., whole, method = "brf", f = imbalanced)), measures(grow(status ~ ., whole, f = imbalanced))
))
f <- Multivar(lstat, nox) ~ .
o <- grow(f, boston, importance = TRUE, splitrule = "mahal")
case("mahalanobis", list(
  get.mv.vimp(o, TRUE), get.mv.predicted(o), get.mv.error(o, TRUE),
  get.mv.predicted(grow(f, boston, splitrule = "mahal", sigma = cov(boston[c("lstat", "nox")])))
))
o <- grow(get.mv.formula(names(mice)[1:4]), mice, importance = TRUE)
case("mixed targets", list(get.mv.vimp(o, TRUE), get.mv.predicted(o), last(o$classOutput$genotype)))
case("target weights", list(
  get.mv.error(grow(Multivar(mpg, hp, qsec) ~ ., cars, ytry = 2, yvar.wt = c(1e-6, 0.5, 0.5)))
))
case("custom splitting", list(
  grow(mpg ~ ., cars, splitrule = "custom")$predicted, grow(Species ~ ., iris, splitrule = "custom1")$predicted,
  grow(survival, wihs, nsplit = 3, splitrule = "custom1")$predicted
))

# ---- imbalanced
fit <- function(data = whole, ...) grow(status ~ ., data, f = imbalanced, ...)
o <- fit()
standard <- fit(method = "standard")
case("three methods", since = "3.6.1", list(
  measures(o), get.rfq.threshold(o$yvar), measures(fit(method = "brf"), threshold = "auto"),
  measures(standard, threshold = 0.5), measures(o, threshold = "auto"), measures(o, threshold = "bayes"),
  measures(o$yvar, o$predicted.oob[, "R"]), get.confusion(o$yvar, o$class.oob)
))
o <- fit(odd(whole))
best <- get.imbalanced.optimize(o, ngrid = 501, plot.it = FALSE)$threshold
case("a chosen threshold", list(best, measures(again(o, even(whole)), threshold = best), again(o, even(whole)[-1])$predicted))
o <- fit(importance = "permute", block.size = 10)
case("blocks", list(
  fit(importance = "permute", block.size = 1)$importance[, 1], o$importance[, 1], interval(drawn(o), "var.sel.Z")
))
case("sampling", list(measures(fit(ratio = 0.25)), measures(fit(fast = TRUE))))

# ---- predict
p <- again(grow(survival, odd(veteran)), even(veteran))
case("train and test", list(p$survival, last(p)))
o <- grow(mpg ~ ., cars[1:24, ])
case("hybrid", since = "3.6.1", list(
  again(o, cars[25:32, ], proximity = "hybrid")$proximity, again(o, cars[25:32, ], distance = "hybrid")$distance
))
o <- grow(Ozone ~ ., clear)
case("restoring", list(
  again(o)$predicted.oob, again(o, proximity = TRUE)$proximity, again(o, var.used = "by.tree")$var.used
))
o <- grow(days, pbc[1:312, ])
case("missing at test", lapply(c("na.impute", "na.random"), function(how) {
  again(o, pbc[-(1:312), ], na.action = how)$predicted
}))
case("another error", list(last(again(grow(Species ~ ., iris), perf.type = "brier"))))
o <- grow(mpg ~ ., cars)
case("importance by tree", list(
  sapply(1:3, function(tree) again(o, get.tree = tree, importance = TRUE)$importance),
  again(o, importance = TRUE, block.size = 1)$importance, noised(o, block.size = 1)
))
case("importance from some trees", list(again(grow(days, pbc), get.tree = 1:12, importance = TRUE)$importance))
case("importance by row", list(get.mv.csvimp(again(o, importance = TRUE, csv = TRUE), TRUE)))
case("error by row", list(get.mv.cserror(again(o, importance = TRUE, cse = TRUE), TRUE)))
p <- again(grow(status ~ ., whole[1:100, ]), whole[-(1:100), ])
case("probabilities and labels", list(p$predicted, as.integer(p$class)))
gappy <- grow(Ozone ~ ., air, na.action = "na.impute")
case("restoring by outcome", list(
  last(again(grow(days, pbc), pbc, outcome = "test")), last(again(gappy)),
  again(gappy, air, outcome = "test", na.action = "na.impute")$predicted.oob,
  last(again(grow(Species ~ ., iris), iris, outcome = "test"))
))
o <- grow(days, odd(pbc))
case("test outcomes", lapply(c("train", "test"), function(whose) again(o, even(pbc), outcome = whose)$survival))
o <- grow(cbind(mpg, disp) ~ ., cars[1:20, ])
p <- again(o, cars[-(1:20), ])
case("several targets at test", list(get.mv.error(o), get.mv.error(p), p$regrOutput$disp$predicted))

# ---- max.subtree
found <- max.subtree(grow(survival, veteran))
case("orders", found[c("order", "threshold")])
o <- grow(mpg ~ ., cars)
case("conservative", lapply(c(FALSE, TRUE), function(on) names(cars) %in% max.subtree(o, conservative = on)$topvars))

# ---- vimp
flowers <- grow(Species ~ ., iris)
case("kinds of importance", list(
  noised(flowers, perf.type = "brier"), noised(flowers, importance = "permute"), noised(flowers, importance = "random"),
  noised(flowers, joint = TRUE), noised(flowers, c("Sepal.Length", "Petal.Width"), joint = TRUE)
))
livers <- grow(days, pbc)
case("block sizes", list(noised(livers), noised(livers, importance = "permute", block.size = 1)))
tumours <- grow(status ~ ., whole)
case("g-mean importance", list(noised(tumours, importance = "permute"), noised(tumours, perf.type = "gmean")[, 1]))
case("regression importance", list(noised(grow(Ozone ~ ., air))))
case("importance on new rows", list(noised(grow(Ozone ~ ., odd(air)), newdata = even(air))))
case("vimp by row", list(get.mv.csvimp(seeded(vimp, o, csv = TRUE), TRUE)))
case("joint by row", list(get.mv.csvimp(seeded(vimp, o, joint = TRUE, csv = TRUE), TRUE)))
case("joint by row and target", list(
  get.mv.csvimp(seeded(vimp, grow(Multivar(mpg, cyl) ~ ., cars), joint = TRUE, csv = TRUE), TRUE)
))

# ---- subsample
permuted <- function(...) grow(..., importance = "permute", block.size = 1)
o <- permuted(Ozone ~ ., clear)
draws <- drawn(o)
case("regression intervals", list(
  interval(draws), interval(draws, "var.sel"), interval(draws, "var.sel.Z", standardize = FALSE, alpha = 0.5)
))
case("joint and error intervals", list(
  interval(drawn(o, performance = TRUE, joint = TRUE, xvar.names = c("Day", "Month"))),
  interval(drawn(o, performance.only = TRUE))
))
case("intervals by target", list(interval(drawn(permuted(cbind(Ozone, Temp) ~ ., clear)), m.target = "Temp")))
case("brier intervals", list(interval(drawn(permuted(status ~ ., whole, perf.type = "brier")))))
case("survival intervals", list(interval(drawn(permuted(days, na.omit(pbc))))))
case("double bootstrap", list(interval(drawn(o, bootstrap = TRUE), "var.sel.Z")))

# ---- Beyond those six pages
o <- grow(Unsupervised() ~ ., cars, distance = "oob", proximity = TRUE)
case("unsupervised", list(
  o$distance, o$proximity, grow(Unsupervised(3) ~ ., iris, distance = TRUE)$distance, max.subtree(o)$order
))
risks <- grow(survival, wihs)
case("concordance", since = "3.6.1", list(
  get.cindex(veteran$time, veteran$status, -veteran$karno),
  get.cindex(veteran$time, veteran$status, veteran$age, weight = veteran$diagtime),
  get.cindex(wihs$time, wihs$status, risks$predicted), last(grow(survival, veteran, use.uno = FALSE)),
  get.brier.survival(again(livers, na.omit(pbc)), subset = 1:90, times = c(400, 2000))$brier.score
))
case("intervals by event", list(interval(drawn(risks, subratio = 0.5), target = 1)))
o <- grow(mpg ~ ., cars, forest.wt = "oob", case.depth = TRUE, split.depth = "by.tree", sampsize = function(n) n / 2)
case("tree outputs", list(
  o$forest.wt, t(o$case.depth), o$split.depth, again(o, cars[1:5, ], forest.wt = TRUE, marginal.xvar = "wt")$forest.wt,
  again(o, cars[1:5, ], membership = TRUE, ptn.count = 2)[c("membership", "ptn.membership")],
  again(o, importance = "permute", importance.xvar = c("wt", "hp"))$importance,
  as.integer(grow(status ~ ., whole, rfq = TRUE)$class.oob), as.integer(again(tumours, whole, rfq = TRUE)$class)
))
effects <- function(o, name, values, ...) seeded(partial, o, partial.xvar = name, partial.values = values, ...)
o <- grow(Sepal.Length ~ ., iris)
case("partial", list(
  effects(flowers, "Petal.Width", c(0.5, 2))$classOutput[[1]][, -1, ],
  effects(o, "Species", 2:3, partial.xvar2 = "Petal.Width", partial.values2 = 1)$regrOutput[[1]],
  lapply(2:3, function(k) again(o, transform(iris, Species = Species[50 * k], Petal.Width = 1))$predicted),
  lapply(c(1, 9), function(value) again(livers, transform(na.omit(pbc), bili = value))$predicted),
  lapply(c(30, 50), function(age) again(risks, transform(wihs, ageatfda = age))$cif[, c(3, 9), ]),
  effects(livers, "bili", c(1, 9), partial.type = "mort")$survOutput,
  effects(livers, "bili", c(1, 9), partial.type = "surv", partial.time = c(500, 3000))$survOutput,
  effects(risks, "ageatfda", c(30, 50), partial.type = "cif", partial.time = 2)$survOutput,
  effects(grow(cbind(mpg, disp) ~ ., cars), "wt", c(2, 4), get.tree = 1:15)$regrOutput$disp
))
found <- seeded(tune, mpg ~ ., cars, nodesize.try = c(1, 5), ntree.try = 9, max.iter = 3)
case("tune", list(found$results, found$optimal, found$rf$predicted.oob))
case("fast", list(grow(survival, veteran, f = rfsrc.fast)$survival.oob, again(grow(mpg ~ ., cars, forest = TRUE, f = rfsrc.fast), cars)$predicted))
case("missforest with a formula", list(
  unseeded(impute, Temp ~ ., air, mf.q = 1, ntree = 9, max.iter = 2, verbose = FALSE),
  unseeded(impute, Temp ~ ., air, full.sweep = TRUE, ntree = 9, verbose = FALSE)
))
p <- again(grow(Ozone ~ ., clear), air, na.action = "na.impute")
several <- again(grow(cbind(Ozone, Temp) ~ ., clear), air, na.action = "na.impute")
case("some outcomes missing at test", list(p$predicted, last(p), get.mv.error(several)))
case("missforest", list(
  unseeded(impute, data = air, mf.q = 1, ntree = 9, max.iter = 2, verbose = FALSE),
  unseeded(impute, data = air, blocks = 2, ntree = 9, restore.integer = FALSE)
))
case("quantiles", since = "3.6.1", unlist(lapply(c("exchangeable", "forest"), function(method) {
  o <- grow(mpg ~ ., cars[1:24, ], method = method, f = quantreg)
  p <- seeded(quantreg, object = o, newdata = cars[25:32, ], method = method)
  list(
    get.quantile(o), get.quantile(p, c(0.1, 0.9)), get.quantile.stat(p), get.quantile.crps(o)$crps,
    get.pinball.error(p, c(0.2, 0.7))
  )
}), recursive = FALSE))
y <- iris$Species
votes <- flowers$predicted.oob
rare <- tumours$predicted.oob[, "R"]
case("measures", list(
  get.auc(y, votes), get.brier.error(y, votes), get.brier.error(y, votes, FALSE, TRUE), get.logloss(y, votes),
  get.misclass.error(y, flowers$class.oob), unseeded(get.confusion, y, votes),
  as.integer(unseeded(get.bayes.rule, round(tumours$predicted.oob, 1))),
  as.integer(get.bayes.rule(tumours$predicted.oob, c(0.7, 0.3))),
  get.pr.auc(whole$status, rare), get.pr.curve(whole$status, rare)
))

# ---- impute.learn and sidClustering
monthly <- transform(air[1:5], Month = factor(Month))
learn <- function(...) {
  unseeded(impute.learn, ..., full.sweep.options = list(ntree = 25, nsplit = 5), verbose = FALSE)
}
fill <- function(...) unseeded(predict, ..., max.predict.iter = 2, verbose = FALSE)
strangeness <- function(...) unseeded(impute.ood, ..., verbose = FALSE)
scores <- c("score", "score.percentile", "targets.used")
case("learnt imputation", since = "3.9.0", {
  imputer <- learn(data = odd(monthly), ntree = 25, mf.q = 1, max.iter = 5)
  list(fill(imputer, even(monthly)), fill(imputer, even(monthly), targets = "Ozone", restore.integer = FALSE))
})
case("out of distribution", since = "3.9.0", {
  imputer <- learn(data = odd(monthly), ntree = 25, target.mode = "all", weight = c(Wind = 2, Month = 1))
  found <- strangeness(imputer, even(monthly), return.details = TRUE, return.reconstruction = TRUE)
  spiky <- strangeness(imputer, even(monthly),
    aggregate = "weighted.lp", aggregate.args = list(p = 4), weight = c(Ozone = 1, Temp = 3)
  )
  c(found[c(scores, "target.score", "target.delta", "target.reconstruction")], spiky[scores])
})
case("supervised imputer", since = "3.9.0", {
  imputer <- learn(
    data = odd(monthly), supervised.formula = Temp ~ ., supervised.args = list(ntree = 50, nsplit = 5),
    deployment.xvars = list(Ozone = c("Wind", "Month"))
  )
  c(list(fill(imputer, even(monthly)[-4])), strangeness(imputer, even(monthly)[-4])[scores])
})
case("imputer of factors", since = "3.9.0", {
  coded <- pbc[c("days", "status", "sex", "edema", "stage", "treatment", "chol")]
  coded[3:6] <- lapply(coded[3:6], factor)
  imputer <- learn(days, droplevels(subset(odd(coded), !stage %in% 1)), ntree = 20, target.mode = "all")
  found <- strangeness(imputer, even(coded))
  c(list(fill(imputer, even(coded))[c("treatment", "chol")], found$info$unseen.rows), found[scores])
})
clusters <- function(...) unseeded(sidClustering, ..., ntree = 50)[c("clustering", "dist")]
case("clusters", c(
  clusters(cars, ntree.reduce = 200), clusters(cars, method = "sh"), clusters(cars, method = "sh2", k = c(4, 2)),
  clusters(cars, method = "unsupv", k = 3, x.only = "am", y.only = "mpg", dist.sharpen = FALSE),
  clusters(odd(iris), k = 3, reduce = FALSE, x.no.sid = "Sepal.Width", nodesize = 3),
  clusters(odd(iris), k = 3, ntree.reduce = 200, fast = TRUE, use.sid.for.x = FALSE)
))
case("purity", lapply(c("entropy", "gini"), function(mode) {
  sid.perf.metric(iris$Species, clusters(iris[1:4], k = 4, reduce = FALSE)$clustering, mode)[-2]
}))
close(out)
