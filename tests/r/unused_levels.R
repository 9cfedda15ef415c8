# Grows a forest on rows that lack some levels of an ordered factor, and predicts them all.
table <- read.csv(commandArgs(TRUE)[1])
table$grade <- ordered(table$grade, rev(letters[1:7]))
used <- table$used == "True"
table$used <- NULL
set.seed(1)
forest <- randomForestSRC::rfsrc(y ~ ., table[used, ], ntree = 20, seed = -1)
cat(sprintf("%.15f", predict(forest, table)$predicted))
