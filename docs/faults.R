# Shows each of R's known faults on a small simulation: Rscript docs/faults.R
library(randomForestSRC)
first <- function(formula, data, ...) {
  o <- rfsrc(formula, data, ntree = 1, mtry = Inf, nodedepth = 1, bootstrap = "none", seed = -1,
             perf.type = "none", ...)
  o$xvar.names[o$forest$nativeArray$parmID[1]]
}
show <- function(...) cat(paste(...), "\n", sep = "")
set.seed(1)
n <- 140000
x <- data.frame(noise = rbinom(n, 1, 0.5), weak = rbinom(n, 1, 0.5), strong = rbinom(n, 1, 0.3))
drive <- 1.5 * x$strong + x$weak + rlogis(n)
few <- 1:2000

d <- cbind(x, y = factor(drive > 3.5))
show("gini:", first(y ~ ., d, rfq = TRUE), first(y ~ ., d, rfq = TRUE, splitrule = "custom"))
show("entropy:", first(y ~ ., d[few, ], splitrule = "entropy"), first(y ~ ., d[few, ]))
d <- transform(d, strong = factor(strong))[few, ]
show("auc:", first(y ~ ., d, splitrule = "auc"), first(y ~ ., d))

d <- cbind(x, y = pmax(drive, 3.5))
show("quantile:", first(y ~ ., d, splitrule = "quantile.regr"), first(y ~ ., d[1:65535, ], splitrule = "quantile.regr"))
d <- cbind(x, y = drive + 100)[few, ]
d$strong[1:200] <- NA
show("mse:", first(y ~ ., d, na.action = "na.impute"), first(y ~ ., d, na.action = "na.impute", splitrule = "custom"))

d <- transform(x, strong = 1 - strong, month = 1 + (drive < 0), left = 1)
show("logrank:", first(Surv(month, left) ~ ., d), first(Surv(month, left) ~ ., d[1:65535, ]))
d <- cbind(x, month = rank(-drive), left = 1)[few, ]
show("logrankscore:", first(Surv(month, left) ~ ., d, splitrule = "logrankscore"), first(Surv(month, left) ~ ., d))

d <- cbind(x, y = as.numeric(drive > 1), z = 0.3 * x$weak + rnorm(n))[few, ]
show("mv:", first(Multivar(y, z) ~ ., transform(d, y = factor(y))), first(Multivar(y, z) ~ ., d))

# Of three columns of noise, each should be first in a third of the trees.
o <- rfsrc(data = data.frame(matrix(rnorm(900), 300)), ntree = 500, mtry = 3, nodedepth = 1, seed = -1)
show("unsupv, the last is first in over half:", mean(o$forest$nativeArray$parmID[c(TRUE, FALSE, FALSE)] == 3) > 0.5)
