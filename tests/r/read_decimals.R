# Rscript read_decimals.R tables.R IN OUT: the numbers that the reference scripts read from IN.
args <- commandArgs(TRUE)
source(args[1])
write_results(list(x = as_exact_number(readLines(args[2]))), args[3])
