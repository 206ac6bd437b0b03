# Writes the R files of the tests, from invented numbers. Run it in this folder: Rscript make.R
n <- c(3L, 0L, NA, 5L, 1L)
two <- cbind(north = n, south = c(1, 2, 0, 4, 4))
days <- as.Date("2020-02-27") + 0:4
vector <- n
monthly <- ts(n, start = c(2019, 11), frequency = 12)
weekly <- ts(n, start = c(2020, 51), frequency = 52)
yearly <- ts(n, start = 1990)
cyclic <- ts(n, start = c(1, 1), frequency = 7)
quarterly <- ts(two, start = c(2019, 4), frequency = 4)
matrix <- two
bare <- unname(two)
frame <- data.frame(date = days, two)
long <- data.frame(date = rep(days, 2), site = factor(rep(c("north", "south"), each = 5)), n = c(two))
hourly <- data.frame(time = as.POSIXct("2020-03-29 00:00", tz = "Europe/Berlin") + 3600 * 0:4, two)
nested <- list(title = "made up", observed = two)
zoo <- structure(two, index = days, class = "zoo")
tibble <- structure(frame, class = c("tbl_df", "tbl", "data.frame"))
setClass("counts", representation(observed = "matrix", freq = "numeric"))
formal <- new("counts", observed = two, freq = 52)
save(vector, monthly, weekly, yearly, cyclic, quarterly, matrix, bare, frame, long, hourly, nested,
     zoo, tibble, formal, file = "objects.RData", compress = "xz")
save(monthly, file = "monthly.rda", compress = "bzip2", version = 2)
saveRDS(frame, "frame.rds")
