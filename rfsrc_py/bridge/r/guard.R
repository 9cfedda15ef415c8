# Every call from Python passes through guarded(), which leaves the session as it
# found it, keeps the console silent and hands conditions back as values. Only the call
# itself can be interrupted.
#
# In a worker, what the call prints goes to the file `log`, and it cannot be interrupted at
# all. The engine prints its progress from its own threads, and at every hundredth print R
# looks for an interrupt, through a callback that would wait there for ever for rpy2's lock.

guarded <- function(request, log = NULL) suspendInterrupts({
  user_seed <- globalenv()$.Random.seed
  user_kind <- RNGkind()
  user_options <- options(rf.cores = as.integer(request$threads), warn = 0, OutDec = ".")
  console <- if (is.null(log)) textConnection(NULL, "w") else file(log, "w")
  sink(console)

  warned <- NULL
  error <- NULL
  value <- tryCatch(
    withCallingHandlers(
      {
        load_engine()
        set.seed(request$seed, "Mersenne-Twister", "Inversion", "Rejection")
        run <- if (is.null(log)) allowInterrupts else identity
        run(do.call(request$name, request$arguments))
      },
      warning = function(condition) {
        warned <<- union(warned, conditionMessage(condition))
        invokeRestart("muffleWarning")
      },
      message = function(condition) invokeRestart("muffleMessage")
    ),
    interrupt = function(condition) error <<- "R was interrupted.",
    error = function(condition) {
      # The native code prints the real cause and then raises a generic error.
      printed <- if (is.null(log)) textConnectionValue(console) else readLines(log, warn = FALSE)
      error <<- c(
        if (!inherits(condition, "set_up_error")) "R reported:", conditionMessage(condition),
        utils::tail(grep("Time Remaining|%", printed, invert = TRUE, value = TRUE), 8),
        other_version(request$arguments$forest)
      )
      NULL
    },
    finally = {
      sink()
      close(console)
      options(user_options)
      suppressWarnings(do.call(RNGkind, as.list(user_kind)))
      if (is.null(user_seed)) {
        rm(".Random.seed", envir = globalenv())
      } else {
        assign(".Random.seed", user_seed, envir = globalenv())
      }
    }
  )
  list(value = value, warnings = warned, error = error, engine = engine_version())
})

engine_version <- function() {
  if (isNamespaceLoaded("randomForestSRC")) unname(getNamespaceVersion("randomForestSRC"))
}

# A sentence for an error about a forest that another version of the engine grew.
other_version <- function(forest) {
  if (is.list(forest) && !identical(forest$forest$version, engine_version())) {
    sprintf(
      "The forest was grown by randomForestSRC %s, and %s is installed.",
      c(forest$forest$version, "of an unknown version")[1], engine_version()
    )
  }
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

versions <- function() list(R = as.character(getRversion()), randomForestSRC = engine_version())

native_library <- function() getLoadedDLLs()[["randomForestSRC"]][["path"]]
