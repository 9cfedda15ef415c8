# A long call runs in another process. The two share a folder.

write_request <- function(request, folder) {
  saveRDS(c(request, list(libraries = .libPaths())), file.path(folder, "request"), compress = FALSE)
}

# In the worker.
serve <- function(folder) {
  request <- readRDS(file.path(folder, "request"))
  .libPaths(request$libraries)
  options(rfsrc_py.tracing = TRUE)
  outcome <- guarded(request, file.path(folder, "console"))
  saveRDS(outcome, file.path(folder, "outcome"), compress = FALSE)
}

read_outcome <- function(folder) readRDS(file.path(folder, "outcome"))

# Whether the engine should print its progress.
tracing <- function() getOption("rfsrc_py.tracing", FALSE)
