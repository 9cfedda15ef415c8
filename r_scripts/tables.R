# Reading a table and writing results, for the scripts in this folder.

# Empty cells are missing. Text columns become factors with their levels in code-point
# order: the order changes the trees, and R's default order depends on the locale.
read_data <- function(path, factors = character(), ordered_prefix = NULL) {
  data <- utils::read.csv(path, check.names = FALSE, na.strings = "", encoding = "UTF-8")
  for (name in names(data)) {
    values <- data[[name]]
    ordered <- !is.null(ordered_prefix) && startsWith(name, ordered_prefix)
    if (is.character(values) || ordered || name %in% factors) {
      levels <- sort(unique(values), method = "radix")
      # randomForestSRC would take a category spelt NA for a missing value.
      labels <- sub("^NA$", "NA.", levels)
      data[[name]] <- factor(values, levels, labels, ordered = ordered)
    }
  }
  data
}

# Every cell as text, just as it is written.
read_text <- function(path, ...) {
  utils::read.csv(path, colClasses = "character", na.strings = character(), encoding = "UTF-8", ...)
}

# R can read a decimal as the neighbour of the nearest double, which is enough to change a tree.
# One division of two exact numbers cannot err. Longer decimals are written with digits to spare.
as_exact_number <- function(text) {
  values <- as.numeric(text)
  digits <- as.numeric(sub(".", "", text, fixed = TRUE))
  decimals <- nchar(sub("^[^.]*[.]?", "", text))
  is_short <- which(!grepl("e", text, fixed = TRUE) & abs(digits) < 1e15 & decimals <= 22)
  replace(values, is_short, digits[is_short] / 10^decimals[is_short])
}

# A table that rfsrc-py verify exported, encoded as its two descriptions say. So the result does not
# depend on the locale, or on what a cell looks like.
read_described <- function(path, columns_path, levels_path) {
  header <- c("column", "name", "type", "missing_as", "unit", "special")
  columns <- read_text(columns_path, col.names = header)
  levels <- read_text(levels_path, col.names = c("column", "name", "level"))
  cells <- read_text(path, col.names = columns$column, check.names = FALSE)
  data <- lapply(seq_along(cells), function(i) {
    text <- replace(cells[[i]], cells[[i]] == "", columns$missing_as[i])
    if (endsWith(columns$type[i], "category")) {
      ordered <- columns$type[i] == "ordered category"
      factor(text, levels$level[levels$column == i], ordered = ordered)
    } else {
      as_exact_number(text) / as_exact_number(columns$unit[i])
    }
  })
  list2DF(stats::setNames(data, columns$name))
}

# select()'s policy: a missing value is a last level, or a number below all the others.
separate_missing <- function(values) {
  if (!anyNA(values)) {
    return(values)
  }
  if (is.factor(values)) {
    levels(values) <- c(levels(values), "(missing)")
    return(replace(values, is.na(values), "(missing)"))
  }
  lowest <- if (all(is.na(values))) 0 else min(values, na.rm = TRUE)
  replace(as.numeric(values), is.na(values), lowest - 1)
}

# One line for each result: its name, then its numbers column by column, in full.
write_results <- function(results, path) {
  numbers <- vapply(results, function(result) {
    paste(sprintf("%.17g", as.numeric(unlist(result))), collapse = ",")
  }, "")
  writeLines(paste(names(results), gsub("NA", "NaN", numbers), sep = ","), path)
}
