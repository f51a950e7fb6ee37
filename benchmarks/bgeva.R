# Times mgcv::bam(discrete = TRUE) on a CSV file whose last column is the label.
# Usage: Rscript bgeva.R FILE.csv REPEATS. Starting R and reading the file are not timed.
suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
smooths <- sprintf("s(%s, bs = 'tp', k = 20)", head(names(rows), -1))
formula <- reformulate(smooths, tail(names(rows), 1))
wall <- cpu <- Inf
for (run in seq_len(as.integer(arguments[2]))) {
  took <- system.time(
    fit <- suppressWarnings(bam(formula, family = binomial, data = rows, discrete = TRUE))
  )
  wall <- min(wall, took[["elapsed"]])
  cpu <- min(cpu, took[["user.self"]] + took[["sys.self"]])
}
cat(sprintf('{"wall": %f, "cpu": %f, "deviance": %f}\n', wall, cpu, deviance(fit)))
