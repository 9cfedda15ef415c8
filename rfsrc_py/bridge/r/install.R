# Rscript install.R OLDEST: installs randomForestSRC, unless that version or a later one is
# there. It goes into the user's own library if the first one is read-only.
oldest <- commandArgs(TRUE)[1]
is_recent <- function() {
  tryCatch(utils::packageVersion("randomForestSRC") >= oldest, error = function(e) FALSE)
}
if (!is_recent() || !requireNamespace("randomForestSRC", quietly = TRUE)) {
  target <- .libPaths()[1]
  if (file.access(target, 2) != 0) {
    target <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(target, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(target, .libPaths()))
  }
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
  offered <- available.packages(repos = repos, filters = list())
  # installation.py turns these two statuses into messages.
  if (!nrow(offered)) quit(status = 3)
  if (!"randomForestSRC" %in% rownames(offered)) quit(status = 4)
  install.packages("randomForestSRC", lib = target, repos = repos)
}
# install.packages() reports failure as a warning; these make it an exit status.
invisible(loadNamespace("randomForestSRC"))
if (!is_recent()) stop("randomForestSRC is still older than ", oldest)
