# Rscript concordance.R FILE: prints survival's C-index, for columns time, event, risk and weight.
rows <- utils::read.csv(commandArgs(TRUE))
found <- survival::concordance(
  survival::Surv(time, event) ~ risk,
  data = rows, weights = weight, reverse = TRUE, timefix = FALSE
)
cat(sprintf("%.17g", found$concordance))
