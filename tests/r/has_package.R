# Rscript has_package.R NAME: prints whether it is installed.
cat(nzchar(system.file(package = commandArgs(TRUE))))
