# Every call from Python passes through guarded(), which leaves the session as it
# found it, keeps the console silent and hands conditions back as values.

guarded <- function(request) {
  user_seed <- globalenv()$.Random.seed
  user_kind <- RNGkind()
  user_options <- options(rf.cores = as.integer(request$threads), warn = 0, OutDec = ".")
  console <- textConnection(NULL, "w")
  sink(console)
  on.exit({
    sink()
    close(console)
    options(user_options)
    suppressWarnings(do.call(RNGkind, as.list(user_kind)))
    if (is.null(user_seed)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", user_seed, envir = globalenv())
    }
  })

  warned <- NULL
  error <- NULL
  value <- tryCatch(
    withCallingHandlers(
      {
        load_engine()
        set.seed(request$seed, "Mersenne-Twister", "Inversion", "Rejection")
        do.call(request$name, request$arguments)
      },
      warning = function(condition) {
        warned <<- union(warned, conditionMessage(condition))
        invokeRestart("muffleWarning")
      },
      message = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) {
      # The native code prints the real cause and then raises a generic error.
      error <<- c(
        if (!inherits(condition, "set_up_error")) "R reported:",
        conditionMessage(condition), utils::tail(textConnectionValue(console), 8)
      )
      NULL
    }
  )
  list(value = value, warnings = warned, error = error)
}

load_engine <- function() {
  if (!requireNamespace("randomForestSRC", quietly = TRUE)) {
    stop(errorCondition(
      "The R package randomForestSRC is not installed. Run: rfsrc-py doctor --install",
      class = "set_up_error"
    ))
  }
}

# Marks an object that Python should hold by reference rather than copy.
kept_in_r <- function(object) structure(list(object), kept_in_r = TRUE)

versions <- function() {
  list(
    R = as.character(getRversion()),
    randomForestSRC = as.character(utils::packageVersion("randomForestSRC"))
  )
}

native_library <- function() getLoadedDLLs()[["randomForestSRC"]][["path"]]
