# Rscript whereabouts.R FILE: writes R's home, then the package libraries, a line each.
writeLines(c(R.home(), .libPaths()), commandArgs(TRUE)[1], useBytes = TRUE)
