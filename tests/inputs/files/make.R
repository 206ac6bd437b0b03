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

# Objects that are easily misread. These need the package xts.
xts <- xts::xts(two, days)
xts_hours <- xts::xts(two, hourly$time)
xts_months <- xts::xts(two, zoo::as.yearmon(2020 + 0:4 / 12))
zoo_quarters <- zoo::zoo(two, zoo::as.yearqtr(2020 + 0:4 / 4))
with_matrix <- data.frame(date = days); with_matrix$by <- two
with_frame <- data.frame(date = days); with_frame$by <- data.frame(two)
with_list <- frame; with_list$notes <- list(1, "a", 1:3, NULL, sum)
with_clock <- frame; with_clock$date <- as.POSIXlt(days)
twins <- list(n = two[, 1], n = two[, 2])
tabled <- table(rep(days, two[, 2] + 1)) - 1L
crossed <- xtabs(n ~ date + site, long, na.action = na.pass); names(dimnames(crossed)) <- c("", "")
cube <- array(1:24, 2:4)
save(xts, xts_hours, xts_months, zoo_quarters, with_matrix, with_frame, with_list, with_clock, twins, tabled,
     crossed, cube, file = "odd.RData", compress = "xz")
helper <- function(x) x
save(frame, helper, cube, file = "cluttered.RData")
saveRDS(as.raw(1:9), "raw.rds")
saveRDS(1:2e9, "sequence.rds")
