# Parquet by nanoparquet, for machines without pyarrow.

has_nanoparquet <- function() requireNamespace("nanoparquet", quietly = TRUE)

# nanoparquet reads only from a path.
on_disk <- function(content, read) {
  path <- tempfile(fileext = ".parquet")
  on.exit(unlink(path))
  writeBin(content, path)
  read(path)
}

parquet_shape <- function(content) {
  info <- on_disk(content, nanoparquet::read_parquet_info)
  as.numeric(c(info$num_rows, info$num_cols))
}

# The columns, the type that each is stored as, and what pandas recorded of its index.
read_parquet_file <- function(content) on_disk(content, function(path) {
  options <- nanoparquet::parquet_options()
  options$read_int64_type <- "integer64" # a double would round a long identifier
  frame <- as.data.frame(nanoparquet::read_parquet(path, options = options))
  metadata <- nanoparquet::read_parquet_metadata(path)
  schema <- metadata$schema[-1, ]
  schema <- schema[match(names(frame), schema$name), ]
  stored <- ifelse(is.na(schema$converted_type), sub("^INT", "INT_", schema$type), schema$converted_type)
  pairs <- metadata$file_meta_data$key_value_metadata[[1]]
  list(columns = describe_frame(frame), types = stored, pandas = pairs$value[pairs$key == "pandas"])
})

# A column as an R vector, and the Parquet type to store it as.
parquet_column <- function(column) {
  values <- column$values
  if (!is.raw(values)) values <- replace(unlist(values), column$gaps == 1, NA)
  switch(column$kind,
    text = list(as.character(values), "AUTO"),
    factor = list(factor(values, seq_along(column$levels) - 1, column$levels, ordered = column$ordered), "AUTO"),
    boolean = list(as.logical(values), "AUTO"),
    number = list(as.numeric(values), "AUTO"),
    float32 = list(as.numeric(values), "FLOAT"),
    integer = list(
      if (is.raw(values)) structure(readBin(values, "double", length(values) / 8), class = "integer64") else values,
      list("INT", bit_width = column$bits, is_signed = column$signed)
    ),
    duration = list(as.difftime(values, units = "secs"), "AUTO"),
    time = list(structure(values, units = "secs", class = c("hms", "difftime")), "AUTO"),
    list(.POSIXct(values, "UTC"), list("TIMESTAMP", is_adjusted_utc = column$kind != "datetime", unit = "MICROS"))
  )
}

parquet_content <- function(columns) {
  made <- lapply(columns, parquet_column)
  frame <- list2DF(stats::setNames(lapply(made, `[[`, 1), vapply(columns, `[[`, "", "name")))
  schema <- do.call(nanoparquet::parquet_schema, lapply(made, `[[`, 2))
  nanoparquet::write_parquet(frame, ":raw:", schema = schema)
}
