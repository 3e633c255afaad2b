need_command()

test_that("a list gives the results of the same file", {
  file <- withr::local_tempfile(fileext = ".toml")
  writeLines(sir_toml, file)
  expect_silent(from_list <- epigrid_run(sir(), seed = 5))
  expect_same_tables(from_list, epigrid_run(file, seed = 5))
  expect_false(identical(from_list$replicates, epigrid_run(file, seed = 6)$replicates))

  policies <- data.frame(
    name = c(NA, "jab"), strategy = factor(c("none", "random")), doses = c(NA, 20), every = c(NA, 1)
  )
  expect_same_tables(epigrid_run(sir(policy = policies), seed = 5), from_list)
  rates <- c(beta = 0.8, gamma = 0.2)
  from_vector <- epigrid_run(sir(parameters = list(beta = rates["beta"])), seed = 5)
  expect_same_tables(from_vector, from_list)
  expect_same_tables(epigrid_run(sir(parameters = rates["beta"]), seed = 5), from_list)
})

test_that("numbers keep every digit, whatever R's options are", {
  withr::local_options(OutDec = ",", scipen = -10, digits = 3)
  expect_identical(
    format_number(c(1e5, 0.1, 1 / 3, -0, 2^53, 1e300, -Inf)),
    c("100000", "0.1", "0.33333333333333331", "0", "9007199254740992", "1e+300", "-inf")
  )
  expect_equal(epigrid_analyze(sir(), list(parameters.beta = 1 / 3))$r0, 5 / 3, tolerance = 1e-14)
  seed <- "18446744073709551615"
  expect_identical(epigrid_run(sir(), 1, seed)$summary$seed, seed)
})

test_that("text and paths reach the command as they are, with no shell", {
  withr::local_dir(withr::local_tempdir())
  names <- c("NA", "=1+1", "a \"b\", \\c; $(touch x) `touch y`", "S\u00e3o Jo\u00e3o", "007")
  policies <- lapply(names, function(name) list(name = name, strategy = "none"))
  out <- "-my results; $(touch z)"
  result <- epigrid_run(sir(policy = policies), 1, out = out, overrides = list(title = names[[3]]))
  expect_identical(result$replicates$policy, names)
  expect_identical(result$summary$title, names[[3]])
  expect_identical(list.files(), out)
  expect_same_tables(epigrid_read(out), result)
  writeLines(sir_toml, "--force")
  expect_identical(nrow(epigrid_run("--force")$replicates), 12L)
})

test_that("a list's paths are relative to the working directory", {
  withr::local_dir(withr::local_tempdir())
  write.table(heads, "heads.txt", row.names = FALSE, col.names = FALSE)
  from_file <- epigrid_run(sir(lattice = list(population = "heads.txt")))
  expect_same_tables(epigrid_run(sir(lattice = list(population = heads))), from_file)
})

test_that("a matrix keeps its orientation, and NA is no data", {
  map <- matrix(0, 3, 5)
  map[1, 4] <- 1
  map[3, 1] <- NA
  map[2, ] <- 2
  start_of <- function(grid) {
    scenario <- sir(lattice = list(map = grid), initial = NULL, policy = NULL)
    epigrid_snapshot(suppressWarnings(epigrid_run(scenario, overrides = list(run.snapshots = 0))))
  }
  expect_equal(start_of(map), map)
  expect_equal(start_of(matrix(c("S", "I", "R")[map + 1], 3)), map)

  counted <- epigrid_run(sir(lattice = list(population = heads)), overrides = c(run.snapshots = 3))
  cells <- epigrid_snapshot(counted, 3, "jab")
  expect_identical(dimnames(cells)[[3]], c("S", "I", "R"))
  expect_equal(unname(apply(cells, 1:2, sum)), heads)
})

test_that("an array of maps is indexed by y, x and time", {
  run_with <- function(map) {
    beta <- list(map = map, every = 10)
    epigrid_run(sir(lattice = list(population = heads), parameters = list(beta = beta)))
  }
  result <- run_with(array(c(heads / 100, heads * 0), c(4, 6, 2)))
  expect_same_tables(result, run_with(list(heads / 100, heads * 0)))
  cases <- subset(result$flows, flow == "cases")
  expect_identical(unique(cases$time[cases$mean > 0]), as.double(1:10))
})

test_that("a terra raster keeps its coordinates, and polygons are zones", {
  skip_if_not_installed("terra")
  extent <- terra::ext(500000, 506000, 4000000, 4004000)
  raster <- terra::rast(replace(heads, 2, NA), crs = "EPSG:32632", extent = extent)
  west <- terra::as.polygons(terra::ext(500000, 502000, 4000000, 4004000), crs = "EPSG:32632")
  west$name <- "west"
  scenario <- sir(lattice = list(population = raster), zones = list(map = west))
  result <- epigrid_run(scenario, overrides = list(run.maps = TRUE))

  zones <- list(map = ifelse(col(heads) <= 2, 0, NA), names = "west")
  plain <- sir(lattice = list(population = replace(heads, 2, NA)), zones = zones)
  expect_same_tables(result, epigrid_run(plain))
  risk <- epigrid_map(result, "arrival", "jab", raster = TRUE)
  expect_true(terra::compareGeom(risk, raster))
  expect_identical(terra::crs(risk, describe = TRUE)$code, "32632")
  cells <- epigrid_map(result, "arrival", "jab")
  expect_identical(which(is.na(cells)), 2L)
  expect_equal(terra::as.matrix(risk, wide = TRUE), cells, tolerance = 1e-6, ignore_attr = TRUE)

  levels(raster) <- data.frame(id = 40, cover = "forest")
  expect_error(epigrid_run(sir(lattice = list(map = raster))), "categories")
})

test_that("data frames are tables by time, with their dates", {
  start <- as.Date("2024-02-26")
  run <- list(dt = 0.125, start_date = start, duration = start + 6, record_every = 1)
  campaign <- data.frame(date = start + c(2, 4), doses = c(30, 50))
  result <- epigrid_run(sir(
    run = run, parameters = list(beta = data.frame(date = start + c(0, 3), beta = c(0.8, 0))),
    policy = list(list(strategy = "random", doses = campaign))
  ))
  expect_identical(result$replicates$doses, 80L)
  cases <- subset(result$flows, flow == "cases")
  expect_identical(cases$date, start + 0:6)
  expect_identical(max(cases$date[cases$mean > 0]), as.Date("2024-02-29"))
})

test_that("a contact matrix is ordered by its names", {
  contacts <- matrix(c(2, 0.5, 1.5, 1), 2, dimnames = rep(list(c("young", "old")), 2))
  r0_with <- function(contacts) {
    groups <- list(names = c("young", "old"), shares = c(0.25, 0.75), contacts = contacts)
    suppressWarnings(epigrid_analyze(sir(groups = groups)))[c("r0", "final_size")]
  }
  expect_equal(r0_with(contacts)$r0, 4 * max(eigen(contacts)$values))
  expect_identical(r0_with(contacts[2:1, 2:1]), r0_with(unname(contacts)))
  expect_false(identical(r0_with(unname(contacts[2:1, 2:1])), r0_with(contacts)))
})

test_that("a value that no scenario can hold is refused by its key", {
  refuses <- function(scenario, pattern) {
    expect_error(epigrid_run(scenario), pattern, class = "epigrid_bad_input")
  }
  refuses(sir(parameters = list(beta = NA)), "parameters.beta: the value is NA")
  refuses(sir(parameters = list(beta = mean)), "parameters.beta: .*function")
  refuses(sir(run = list(dt = 1, duration = as.difftime(2, units = "weeks"))), "difftime")
  refuses(sir(parameters = list(beta = heads)), "list[(]map = ")
  refuses(sir(lattice = list(width = 3, 4)), "lattice: every element needs a name")
  refuses(sir(lattice = list(width = 3, width = 4)), "given twice")
  refuses(c("a.toml", "b.toml"), "one path or a named list")
  refuses("missing.toml", "missing.toml")
})

test_that("policies and transitions may be written in R's usual ways", {
  jab <- list(strategy = "random", doses = 20, every = 1)
  expected <- epigrid_run(sir())
  expect_same_tables(epigrid_run(sir(policy = list(list(strategy = "none"), jab = jab))), expected)
  expect_same_tables(epigrid_run(sir(policy = jab)), epigrid_run(sir(policy = list(jab))))
  model <- list(compartments = c(healthy = "S", ill = "I", immune = "R"), infected = "I")
  expect_same_tables(epigrid_run(sir(model = model)), expected)
})

test_that("a nested override keeps its table's other keys, and NULL is refused", {
  wide <- sir(lattice = list(width = 30, height = 20, radius = 2))
  run_with <- function(...) epigrid_run(wide, overrides = list(...))
  expect_same_tables(
    run_with(lattice = list(width = 40), policy = list(jab = list(doses = 5))),
    run_with(lattice.width = 40, policy.jab.doses = 5)
  )
  expect_same_tables(run_with(lattice = I(list(width = 30, height = 20))), epigrid_run(sir()))
  expect_error(run_with(parameters.beta = NULL), "parameters.beta: the override is NULL")
})

test_that("dates stay dates in the ODE, in a sweep and for a snapshot", {
  start <- as.Date("2024-02-26")
  run <- list(dt = 0.125, start_date = start, duration = 6, record_every = 1)
  scenario <- sir(run = run)
  expect_identical(epigrid_ode(scenario)$date, start + 0:6)
  swept <- epigrid_sweep(scenario, list(policy.jab.start = start + 2:3), 2)
  expect_identical(unique(swept$sweep$policy.jab.start), start + 2:3)
  result <- epigrid_run(scenario, overrides = list(run.snapshots = 1:2))
  expect_identical(epigrid_snapshot(result, start + 2), epigrid_snapshot(result, 2))
})

test_that("a fault in a data frame is told by its key, and not by a temporary file", {
  run_with <- function(time) epigrid_run(sir(parameters = list(beta = data.frame(time, beta = 1))))
  expect_error(run_with(as.difftime(0:2, units = "weeks")), "parameters.beta: a difftime")
  error <- expect_error(run_with(c("0", "soon", "2")), "`parameters.beta`, line 3")
  expect_false(grepl("epigrid-inputs|scenario:", conditionMessage(error)))
})
