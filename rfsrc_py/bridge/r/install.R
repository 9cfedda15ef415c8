# Rscript install.R RECORD [OLDEST]: installs version RECORD of randomForestSRC, unless that or a
# later one is there. Where RECORD cannot be had, an installed version from OLDEST on is kept, and
# otherwise the mirror's current one is taken. RFSRC_CRAN names a mirror in place of R's own.
engine <- "randomForestSRC"
record <- commandArgs(TRUE)[1]
oldest <- utils::tail(commandArgs(TRUE), 1)

# Without loading it, since R could then not load the one that replaces it.
has_at_least <- function(version) {
  tryCatch(utils::packageVersion(engine) >= version, error = function(e) FALSE)
}

works_from <- function(version) has_at_least(version) && requireNamespace(engine, quietly = TRUE)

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

install_current <- function() utils::install.packages(engine, writable_library(), mirrors())

# scripts/run shows the lines of a set-up's log that start like this.
say_instead <- function(outcome) {
  message(sprintf(
    "Note: %s %s, the version of record, could not be installed. Version %s %s.",
    engine, record, utils::packageVersion(engine), outcome
  ))
}

if (works_from(record)) quit()
offered <- utils::available.packages(repos = mirrors(), filters = list())
current <- package_version(offered[offered[, "Package"] == engine, "Version"])
if (length(current) && max(current) == record) {
  install_current()
} else if (length(current) && !is.null(archived <- archived_source())) {
  install_source(archived)
}
# install.packages() reports a failure only as a warning, so the result is what is checked.
if (works_from(record)) quit()
if (works_from(oldest)) {
  say_instead("stays")
  quit()
}
# installation.py turns these two statuses into messages.
if (!nrow(offered)) quit(status = 3)
if (!length(current)) quit(status = 4)
if (max(current) != record) install_current()
invisible(loadNamespace(engine))
if (!has_at_least(oldest)) stop(engine, " is still older than ", oldest)
say_instead("was installed instead, which is the mirror's current one")
