need_command <- function() testthat::skip_if_not(epigrid_available(), "epigrid is not installed")

# SIR on a lattice that is not square, so that a transposed grid is noticed.
sir <- function(...) {
  scenario <- list(
    model = list(compartments = c("S", "I", "R"), infected = "I"),
    parameters = list(beta = 0.8),
    transition = list(
      list(name = "cases", from = "S", to = "I", rate = "beta", contact = "I"),
      list(from = "I", to = "R", rate = 0.2)
    ),
    lattice = list(width = 30, height = 20),
    initial = c(I = 0.05),
    run = list(dt = 0.125, duration = 20, record_every = 1, replicates = 6),
    policy = list(
      list(strategy = "none"),
      list(name = "jab", strategy = "random", doses = 20, every = 1)
    )
  )
  changes <- list(...)
  scenario[names(changes)] <- changes
  scenario
}

sir_toml <- '
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = 0.8 }
transition = [
  { name = "cases", from = "S", to = "I", rate = "beta", contact = "I" },
  { from = "I", to = "R", rate = 0.2 },
]
lattice = { width = 30, height = 20 }
initial = { I = 0.05 }
run = { dt = 0.125, duration = 20, record_every = 1, replicates = 6 }
policy = [{ strategy = "none" }, { name = "jab", strategy = "random", doses = 20, every = 1 }]
'

tables_of <- function(result) unclass(result)[names(result)]

expect_same_tables <- function(found, expected) {
  testthat::expect_identical(tables_of(found), tables_of(expected))
}

# Many seconds of work, for a test to stop.
long_run <- function(...) epigrid_run(sir(), replicates = 2e5, threads = 1, ...)

heads <- matrix(seq(40, by = 3, length.out = 24), nrow = 4, ncol = 6)
