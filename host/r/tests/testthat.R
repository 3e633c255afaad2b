library(testthat)
library(epigrid)

test_check("epigrid")
