# Writes heart.csv, the table of the worked example, from the data that randomForestSRC ships.
data(peakVO2, package = "randomForestSRC")

# Of a patient who was last seen alive before two years had passed, the outcome is unknown.
known <- subset(peakVO2, died == 1 | ttodead >= 2)
heart <- known[setdiff(names(known), c("died", "ttodead"))]
heart$died <- ifelse(known$ttodead < 2, "yes", "no")
write.csv(heart, "heart.csv", row.names = FALSE)
