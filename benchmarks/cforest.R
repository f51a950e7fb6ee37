# The peer of cforest.py: Rscript cforest.R TRAIN.csv TEST.csv TREES SEED OUT.json
suppressMessages(library(party))
given <- commandArgs(trailingOnly = TRUE)
train <- read.csv(given[1])
test <- read.csv(given[2])
train$failed <- factor(train$failed)
controls <- cforest_unbiased(ntree = as.integer(given[3]), mtry = 5)
cpu <- function(timing) timing[["user.self"]] + timing[["sys.self"]]

set.seed(as.integer(given[4]))
fitting <- system.time(forest <- cforest(failed ~ ., data = train, controls = controls))
# In blocks, since party holds a weight for every pair of a test row and a training row.
blocks <- split(test, (seq_len(nrow(test)) - 1) %/% 2000)
chances <- function(block) vapply(treeresponse(forest, newdata = block), `[`, numeric(1), 2)
scoring <- system.time(pd <- unlist(lapply(blocks, chances), use.names = FALSE))

result <- list(fit = cpu(fitting), predict = cpu(scoring), pd = pd)
jsonlite::write_json(result, given[5], auto_unbox = TRUE, digits = NA)
