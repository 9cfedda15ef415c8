cat(format(utils::packageVersion("randomForestSRC")))
