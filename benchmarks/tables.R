# Saves one public table for the benchmarks: Rscript tables.R NAME FOLDER
# The result is FOLDER/NAME.rds, with the 0/1 target last as y. The tables are taken from their
# packages' source archives on CRAN, so that no package has to be installed.
args <- commandArgs(TRUE)
folder <- args[2]

from_cran <- function(package, table) {
  if (!dir.exists(file.path(folder, package))) {
    archive <- utils::download.packages(package, tempdir(),
      repos = "https://cloud.r-project.org", type = "source", quiet = TRUE
    )
    utils::untar(archive[1, 2], exdir = folder)
  }
  pattern <- paste0("^", table, "[.](rda|RData)$")
  load(list.files(file.path(folder, package, "data"), pattern, full.names = TRUE))
  as.data.frame(get(table))
}

labelled <- function(data, target, positive, drop = NULL) {
  cbind(data[setdiff(names(data), c(target, drop))], y = as.integer(data[[target]] %in% positive))
}

# Flights that arrived, with what is known before they leave.
flights <- function() {
  flights <- from_cran("nycflights13", "flights")
  flights <- flights[!is.na(flights$arr_delay), ]
  weather <- from_cran("nycflights13", "weather")
  planes <- from_cran("nycflights13", "planes")
  hour <- function(data) paste(data$origin, as.numeric(data$time_hour))
  cbind(
    flights[c("month", "day", "sched_dep_time", "sched_arr_time", "carrier", "origin", "dest")],
    distance = flights$distance,
    weekday = as.POSIXlt(flights$time_hour)$wday,
    weather[match(hour(flights), hour(weather)), c(
      "temp", "dewp", "humid", "wind_dir", "wind_speed", "wind_gust", "precip", "pressure", "visib"
    )],
    planes[match(flights$tailnum, planes$tailnum), c("year", "manufacturer", "engines", "seats")],
    y = as.integer(flights$arr_delay > 180)
  )
}

table <- switch(args[1],
  Credit = labelled(from_cran("modeldata", "credit_data"), "Status", "bad"),
  Telecom = labelled(from_cran("modeldata", "wa_churn"), "churn", "Yes"),
  Attrition = labelled(from_cran("modeldata", "attrition"), "Attrition", "Yes"),
  Cards = labelled(from_cran("liver", "churn"), "churn", "yes", "customer_ID"),
  DNA = labelled(from_cran("mlbench", "DNA"), "Class", "ei"),
  Letters = labelled(from_cran("mlbench", "LetterRecognition"), "lettr", "H"),
  Shuttle = labelled(from_cran("mlbench", "Shuttle"), "Class", "Bypass"),
  Default = labelled(from_cran("ISLR", "Default"), "default", "Yes"),
  Motorcycles = labelled(from_cran("insuranceData", "dataOhlsson"), "antskad", 1:99, "skadkost"),
  Caravan = labelled(from_cran("ISLR", "Caravan"), "Purchase", "Yes"),
  Campaign = labelled(from_cran("Information", "train"), "PURCHASE", 1, "UNIQUE_ID"),
  Flights = flights()
)
rownames(table) <- NULL
saveRDS(table, file.path(folder, paste0(args[1], ".rds")))
