# Rscript add_metadata.R FILE JSON: rewrites a Parquet file with what pandas records of an index.
args <- commandArgs(TRUE)
options(nanoparquet.read_int64_type = "integer64")
nanoparquet::write_parquet(nanoparquet::read_parquet(args[1]), args[1], metadata = c(pandas = args[2]))
