# R's own file format, and the description of forests and frames that were made in R.

dump_forest <- function(forest, manifest) {
  attr(forest, "rfsrc_py") <- manifest
  serialize(forest, NULL)
}

restore_forest <- function(content, described) {
  forest <- unserialize(content)
  kinds <- class(forest)
  manifest <- attr(forest, "rfsrc_py")
  # Without our manifest, the columns can be known only from the rows that R keeps with the trees.
  usable <- is.list(forest) && all(c("rfsrc", "grow") %in% kinds) &&
    (described || !is.null(manifest) || !is.null(forest$forest$xvar))
  if (usable) attr(forest, "rfsrc_py") <- NULL
  list(forest = if (usable) kept_in_r(forest), kinds = kinds, manifest = manifest)
}

describe_column <- function(values, name) {
  kind <- if (is.factor(values)) {
    "category"
  } else if (inherits(values, c("Date", "POSIXt"))) {
    "datetime"
  } else if (inherits(values, "difftime")) {
    "duration"
  } else if (is.atomic(values) && is.null(dim(values)) && !inherits(values, "integer64")) {
    mode(values)
  } else {
    class(values)[1]
  }
  list(
    name = enc2utf8(name), kind = kind, ordered = is.ordered(values),
    integer = is.integer(values), levels = if (is.factor(values)) enc2utf8(levels(values)),
    values = switch(kind,
      character = enc2utf8(as.vector(values)),
      datetime = as.numeric(as.POSIXct(values)),
      duration = as.numeric(values, units = "secs"),
      integer64 = writeBin(as.vector(unclass(values)), raw()),
      category = , numeric = , logical = as.numeric(values)
    )
  )
}

describe_frame <- function(frame) unname(Map(describe_column, frame, names(frame)))

describe_training_rows <- function(forest) {
  targets <- if (is.list(forest$yvar) || is.null(forest$yvar)) as.list(forest$yvar) else list(forest$yvar)
  list(
    targets = describe_frame(stats::setNames(targets, forest$yvar.names)),
    predictors = describe_frame(forest$forest$xvar),
    rows = enc2utf8(rownames(forest$forest$xvar))
  )
}

read_rds_frame <- function(content) {
  frame <- unserialize(content)
  list(kinds = class(frame), columns = if (is.data.frame(frame)) describe_frame(frame))
}
