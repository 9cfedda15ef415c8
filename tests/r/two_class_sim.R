# Rscript two_class_sim.R OUT.csv: a draw from caret's own generator.
set.seed(1)
draw <- caret::twoClassSim(40000, linearVars = 20, noiseVars = 2)
write.csv(draw, commandArgs(TRUE), row.names = FALSE)
