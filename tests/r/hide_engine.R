# Leaves this R session with every package but randomForestSRC, wherever that is installed.
local({
  dir.create(library <- tempfile())
  packages <- list.dirs(.libPaths(), recursive = FALSE)
  shown <- packages[basename(packages) != "randomForestSRC" & !duplicated(basename(packages))]
  file.symlink(shown, library)
  assign(".lib.loc", library, envir = environment(.libPaths))
})
