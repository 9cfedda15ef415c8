# Installs randomForestSRC, into the user's own library if the system's is read-only.
target <- .libPaths()[1]
if (file.access(target, 2) != 0) {
  target <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(target, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(target, .libPaths()))
}
repos <- getOption("repos")
repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
if (!requireNamespace("randomForestSRC", quietly = TRUE)) {
  install.packages("randomForestSRC", lib = target, repos = repos)
}
# install.packages() reports failure as a warning; this makes it an exit status.
invisible(loadNamespace("randomForestSRC"))
