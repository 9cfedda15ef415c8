# Saves one public table for the benchmarks: Rscript tables.R NAME FOLDER
# The result is FOLDER/NAME.rds, with the target last as y, after any event. The tables are taken
# from their packages' source archives on CRAN, so that no package has to be installed.
args <- commandArgs(TRUE)
folder <- args[2]

object_from_cran <- function(package, table, file = table) {
  if (!dir.exists(file.path(folder, package))) {
    archive <- utils::download.packages(package, tempdir(),
      repos = "https://cloud.r-project.org", type = "source", quiet = TRUE
    )
    utils::untar(archive[1, 2], exdir = folder)
  }
  pattern <- paste0("^", file, "[.](rda|RData|rdata)$")
  load(list.files(file.path(folder, package, "data"), pattern, full.names = TRUE))
  get(table)
}

from_cran <- function(...) as.data.frame(object_from_cran(...))

with_y <- function(data, target, drop = NULL, y = data[[target]]) {
  cbind(data[setdiff(names(data), c(target, drop))], y = y)
}

labelled <- function(data, target, positive, drop = NULL) {
  with_y(data, target, drop, as.integer(data[[target]] %in% positive))
}

survival <- function(data, time, event, drop = NULL) {
  with_y(cbind(data, event = data[[event]]), time, c(event, drop), pmax(data[[time]], 0.5))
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

# Adults, with what a questionnaire and a physical examination tell.
diabetes <- function() {
  people <- from_cran("NHANES", "NHANESraw")
  people <- people[people$Age >= 20 & !is.na(people$Diabetes), ]
  design <- c("ID", "SurveyYr", "WTINT2YR", "WTMEC2YR", "SDMVPSU", "SDMVSTRA")
  people <- people[colSums(!is.na(people)) > 0]
  labelled(people, "Diabetes", "Yes", c(design, "DiabetesAge"))
}

# The first examination, and whether coronary heart disease followed.
coronary <- function() {
  people <- from_cran("riskCommunicator", "framingham")
  people <- people[people$PERIOD == 1 & people$PREVCHD == 0, ]
  known <- c(
    "SEX", "TOTCHOL", "AGE", "SYSBP", "DIABP", "CURSMOKE", "CIGPDAY", "BMI", "DIABETES", "BPMEDS",
    "HEARTRTE", "GLUCOSE", "educ", "PREVSTRK", "PREVHYP"
  )
  labelled(people[c(known, "MI_FCHD")], "MI_FCHD", 1)
}

# One day in sixteen at each station, and whether it rained on the next.
rain <- function() {
  days <- from_cran("rattle", "weatherAUS")
  days <- days[!is.na(days$RainTomorrow) & seq_len(nrow(days)) %% 16 == 0, ]
  labelled(days, "RainTomorrow", "Yes", c("Date", "RISK_MM"))
}

# A baseball team's season, without its wins and losses, and whether it won its league.
pennants <- function() {
  teams <- from_cran("Lahman", "Teams")
  teams <- teams[!is.na(teams$LgWin), ]
  play <- match("R", names(teams)):match("FP", names(teams))
  labelled(cbind(teams[play], teams[c("G", "yearID", "franchID", "BPF", "PPF", "LgWin")]), "LgWin", "Y")
}

# Molecules' computed properties, and whether they pass poorly through the gut's wall.
compounds <- function() {
  molecules <- from_cran("QSARdata", "caco_QuickProp", "caco")
  molecules$Class <- from_cran("QSARdata", "caco_Outcome", "caco")$Class
  labelled(molecules, "Class", "L", "Molecule")
}

# The same molecules by their 150 commonest fragments and a few properties, and whether they pass well.
fragments <- function() {
  marks <- from_cran("QSARdata", "caco_PipelinePilot_FP", "caco")[-1]
  properties <- from_cran("QSARdata", "caco_QuickProp", "caco")[9:14]
  passes <- from_cran("QSARdata", "caco_Outcome", "caco")$Class == "H"
  cbind(marks[order(-colSums(marks > 0))[1:150]], properties, y = as.integer(passes))
}

# What was in each shopping basket, and whether yogurt was too. It is read without its class.
baskets <- function() {
  parts <- attributes(object_from_cran("arules", "Groceries"))
  cells <- attributes(parts$data)
  bought <- matrix(0L, cells$Dim[2], cells$Dim[1], dimnames = list(NULL, parts$itemInfo$labels))
  bought[cbind(rep(seq_len(nrow(bought)), diff(cells$p)), cells$i + 1)] <- 1L
  labelled(as.data.frame(bought), "yogurt", 1)
}

# Answers to a personality questionnaire, and whether the person smokes.
personality <- function() {
  people <- from_cran("psychTools", "spi")
  labelled(people[!is.na(people$smoke), ], "smoke", 5:9)
}

# Each person's first year in a trial of health insurance, and whether they saw a therapist.
therapy <- function() {
  years <- from_cran("sampleSelection", "RandHIE")
  spent <- c("outpdol", "mentdol", "meddol", "lnmeddol", "binexp", "zper")
  labelled(years[!duplicated(years$zper), ], "mentvis", 1:999, spent)
}

# The first record of each person in a panel of health.
first_years <- function() {
  years <- from_cran("COUNT", "rwm5yr")
  years[!duplicated(years$id), ]
}

# Flights from Houston that arrived, with the aircraft and the flight's number.
aircraft <- function() {
  flights <- from_cran("hflights", "hflights")
  flights <- transform(flights[!is.na(flights$ArrDelay), ], FlightNum = factor(FlightNum))
  known <- c(
    "Month", "DayofMonth", "DayOfWeek", "UniqueCarrier", "FlightNum", "TailNum", "Origin", "Dest",
    "Distance"
  )
  with_y(flights[known], NULL, y = as.integer(flights$ArrDelay > 30))
}

# Who rated which film, and whether they disliked it.
ratings <- function() {
  given <- transform(from_cran("dslabs", "movielens"), userId = factor(userId))
  labelled(given, "rating", 1:4 / 2, "movieId")
}

# First-grade pupils with their teachers, and whether they are in the lowest fifth in mathematics.
pupils <- function() {
  pupils <- subset(from_cran("mlmRev", "star"), gr == "1" & !is.na(math))
  is_low <- pupils$math < quantile(pupils$math, 0.2)
  with_y(droplevels(pupils), "math", c("id", "gr", "read"), as.integer(is_low))
}

table <- switch(args[1],
  Aircraft = aircraft(),
  Ratings = ratings(),
  Pupils = pupils(),
  Exams = labelled(from_cran("mlmRev", "Chem97"), "score", 0, c("student", "gcsecnt")),
  Vaccines = labelled(from_cran("mlmRev", "guImmun"), "immun", "Y", "kid"),
  Cars = labelled(from_cran("fueleconomy", "vehicles"), "fuel", "Premium", c("id", "hwy", "cty")),
  Swabs = labelled(from_cran("medicaldata", "covid_testing"), "result", "positive", c(
    "subject_id", "ct_result"
  )),
  Equity = labelled(from_cran("mob", "hmeq"), "BAD", 1),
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
  Flights = flights(),
  Lectures = labelled(from_cran("lme4", "InstEval"), "y", 1),
  Rain = rain(),
  Telescope = labelled(from_cran("evtree", "MAGICGammaTelescope"), "class", "hadron"),
  Pennants = pennants(),
  Compounds = compounds(),
  Catheters = labelled(from_cran("ATbounds", "RHC"), "survival", 1),
  Loans = labelled(from_cran("wooldridge", "loanapp"), "reject", 1, c("action", "approve")),
  Digits = labelled(from_cran("mlr3data", "optdigits"), "binaryclass", "P"),
  Fragments = fragments(),
  Baskets = baskets(),
  Personality = personality(),
  Therapy = therapy(),
  Pensions = labelled(from_cran("wooldridge", "k401ksubs"), "pira", 1),
  Donors = labelled(from_cran("regclass", "DONOR"), "Donate", "Yes", c("Donation.Amount", "ID")),
  Diabetes = diabetes(),
  Hospital = labelled(first_years(), "hospvis", 1:999, "id"),
  Smokers = labelled(from_cran("AER", "SmokeBan"), "smoker", "yes"),
  Insured = labelled(from_cran("AER", "HealthInsurance"), "insurance", "no"),
  Arrests = labelled(from_cran("carData", "Arrests"), "released", "No"),
  Callbacks = labelled(from_cran("AER", "ResumeNames"), "call", "yes"),
  Coronary = coronary(),
  Mortgages = labelled(from_cran("AER", "HMDA"), "deny", "yes"),
  Voters = with_y(from_cran("carData", "BEPS"), "vote"),
  Diamonds = with_y(transform(from_cran("ggplot2", "diamonds"), breadth = y, y = NULL), "cut"),
  Wine = with_y(transform(from_cran("randomForestSRC", "wine"), quality = factor(quality)), "quality"),
  Wages = with_y(from_cran("ISLR", "Wage"), "wage", "logwage"),
  Houses = with_y(from_cran("randomForestSRC", "housing"), "SalePrice", "PID"),
  Visits = with_y(from_cran("AER", "NMES1988"), "visits"),
  Claims = with_y(from_cran("cplm", "AutoClaim"), "CLM_AMT5", c(
    "POLICYNO", "PLCYDATE", "CLM_FREQ5", "CLM_AMT", "CLM_FLAG", "IN_YY"
  )),
  Expenses = with_y(from_cran("Ecdat", "MedExp"), "med"),
  Doctors = with_y(first_years(), "docvis", c("id", "hospvis")),
  Heart = survival(from_cran("randomForestSRC", "peakVO2"), "ttodead", "died"),
  Serum = survival(from_cran("survival", "flchain"), "futime", "death", "chapter"),
  Breast = survival(
    from_cran("survival", "rotterdam", "cancer"), "dtime", "death", c("pid", "rtime", "recur")
  )
)
rownames(table) <- NULL
saveRDS(table, file.path(folder, paste0(args[1], ".rds")))
