# Builds a stand-in for a later randomForestSRC into FOLDER/library: Rscript next_engine.R FOLDER
folder <- commandArgs(TRUE)
archive <- utils::download.packages("randomForestSRC", folder,
  repos = Sys.getenv("RFSRC_CRAN", "https://cloud.r-project.org"), type = "source", quiet = TRUE
)[1, 2]
utils::untar(archive, exdir = folder)
source <- file.path(folder, "randomForestSRC")

change <- function(file, pattern, replacement) {
  lines <- readLines(path <- file.path(source, file))
  stopifnot(any(grepl(pattern, lines)))
  writeLines(sub(pattern, replacement, lines), path)
}
version <- read.dcf(file.path(source, "DESCRIPTION"), "Version")[1]
for (file in c("DESCRIPTION", "R/rfsrc.R", "R/generic.predict.rfsrc.R")) {
  change(file, paste0("\\Q", version, "\\E"), "3.99.0")
}
# For each tree's draws, Park and Miller's other multiplier, with its quotient and remainder. For
# the trees' seeds, another multiplier that has the full period.
constants <- c(IA = 48271, IQ = 44488, IR = 3399, LCG_IA = 4096)
for (name in names(constants)) {
  change("src/random.c", sprintf("^(#define %s ).*", name), paste0("\\1 ", constants[[name]]))
}

dir.create(library <- file.path(folder, "library"))
utils::install.packages(source, library, repos = NULL, quiet = TRUE, INSTALL_opts = "--no-help")
stopifnot(utils::packageVersion("randomForestSRC", library) == "3.99.0")
