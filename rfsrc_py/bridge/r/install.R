# Rscript install.R RECORD [OLDEST]: installs version RECORD of randomForestSRC, unless one from
# OLDEST on is there. Where RECORD cannot be had, the mirror's current version is taken.
# RFSRC_CRAN names a mirror in place of R's own.
engine <- "randomForestSRC"
record <- commandArgs(TRUE)[1]
oldest <- utils::tail(commandArgs(TRUE), 1)

# An old one is not loaded, since R could then not load the one that replaces it.
is_recent <- function() {
  tryCatch(utils::packageVersion(engine) >= oldest, error = function(e) FALSE)
}

works <- function() is_recent() && requireNamespace(engine, quietly = TRUE)

# The first library, or the user's own if that one is read-only.
writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(own, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(own, .libPaths()))
  }
  .libPaths()[1]
}

mirrors <- function() {
  named <- Sys.getenv("RFSRC_CRAN")
  repos <- if (nzchar(named)) named else getOption("repos")
  replace(repos, repos == "@CRAN@", "https://cloud.r-project.org")
}

# The path of its downloaded source, or NULL if no mirror's archive has it.
archived_source <- function() {
  name <- sprintf("%s_%s.tar.gz", engine, record)
  path <- file.path(tempdir(), name)
  for (url in file.path(utils::contrib.url(mirrors(), "source"), "Archive", engine, name)) {
    status <- try(suppressWarnings(utils::download.file(url, path, mode = "wb")), silent = TRUE)
    if (identical(status, 0L)) {
      return(path)
    }
  }
}

# R fetches no dependencies for a package that it is given as a file.
install_source <- function(path) {
  description <- file.path(engine, "DESCRIPTION")
  utils::untar(path, description, exdir = tempdir())
  imports <- read.dcf(file.path(tempdir(), description), "Imports")
  imports <- sub("[ (].*", "", trimws(unlist(strsplit(imports[!is.na(imports)], ","))))
  lacking <- setdiff(imports, .packages(all.available = TRUE))
  if (length(lacking)) utils::install.packages(lacking, writable_library(), mirrors())
  utils::install.packages(path, writable_library(), repos = NULL, type = "source")
}

if (works()) quit()
offered <- utils::available.packages(repos = mirrors(), filters = list())
current <- package_version(offered[offered[, "Package"] == engine, "Version"])
# installation.py turns these two statuses into messages.
if (!nrow(offered)) quit(status = 3)
if (!length(current)) quit(status = 4)
if (max(current) != record && !is.null(archived <- archived_source())) install_source(archived)
if (!works()) utils::install.packages(engine, writable_library(), mirrors())

# install.packages() reports failure as a warning; these make it an exit status.
invisible(loadNamespace(engine))
if (!is_recent()) stop(engine, " is still older than ", oldest)
if (utils::packageVersion(engine) != record) {
  # scripts/run shows the lines of a set-up's log that start like this.
  message(sprintf(
    "Note: %s %s, the version of record, could not be had from the archive. The current %s was installed instead.",
    engine, record, utils::packageVersion(engine)
  ))
}
