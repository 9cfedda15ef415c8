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
