need_command()

test_that("a run's tables have their types, and agree with its summary", {
  outcomes <- list(cost = "2 * infections", date = "infections / 4")
  result <- epigrid_run(sir(outcomes = outcomes), replicates = 5)
  expect_named(result, c("replicates", "series", "comparison", "survival", "flows", "rt"))
  types <- vapply(result$replicates, class, "")
  expect_identical(
    unname(types[c("policy", "replicate", "final_R", "total_cases", "extinction_time")]),
    c("character", "integer", "integer", "integer", "numeric")
  )
  expect_identical(result$replicates$cost, 2 * result$replicates$infections)
  expect_identical(result$replicates$date, result$replicates$infections / 4)
  expect_true(all(is.na(result$replicates$extinction_time)))
  jab <- subset(result$replicates, policy == "jab")
  expect_equal(result$summary$policies[[2]]$infections$mean, mean(jab$infections))
  expect_identical(summary(result), result$summary)
  expect_identical(result[["summary"]], result$summary)
  expect_null(result$rep)
  expect_output(print(result), "Which policy wins.*Data frames: [$]replicates")
})

test_that("counts beyond R's integers stay exact", {
  scenario <- sir(lattice = list(population = matrix(1e9, 2, 2)), policy = NULL)
  last <- epigrid_run(scenario, 1)$replicates
  expect_gt(last$final_R, .Machine$integer.max)
  expect_identical(last$final_S + last$final_I + last$final_R, 4e9)
})

test_that("a result outlives its folder, and says what it then lacks", {
  out <- withr::local_tempdir()
  result <- epigrid_run(sir(), out = out)
  expect_false(file.exists(file.path(out, "report.html")))
  expect_match(read_utf8(epigrid_report(result)), "<svg")
  expect_identical(capture.output(epigrid_read(out)), capture.output(result))
  expect_error(epigrid_run(sir(), out = out), "`force = TRUE`", class = "epigrid_bad_input")
  epigrid_run(sir(), seed = 2, out = out, force = TRUE)
  expect_error(epigrid_report(result), "written over")
  expect_same_tables(unserialize(serialize(result, NULL)), epigrid_run(sir()))
})

test_that("a sweep's points are the runs at those values", {
  vary <- list(parameters.beta = c(0.5, 0.9), lattice.boundary = c("closed", "periodic"))
  expect_silent(swept <- epigrid_sweep(sir(), vary, seed = 3))
  expect_identical(unique(swept$sweep$lattice.boundary), vary$lattice.boundary)
  one <- epigrid_run(sir(), seed = 3, overrides = lapply(vary, `[`, 2))$replicates
  expect_equal(tail(swept$sweep$infections_mean, 1), mean(one$infections[one$policy == "jab"]))
  points <- rev(expand.grid(rev(vary)))
  listed <- epigrid_sweep(sir(), points = points, seed = 3)
  expect_identical(listed$sweep$infections_mean, swept$sweep$infections_mean)
})

test_that("a range is sampled, and two values are not taken for one", {
  ranged <- list(parameters.beta = epigrid_range(0.5, 0.9))
  sampled <- epigrid_sweep(sir(), ranged, sample = 16)
  expect_length(unique(sampled$sweep$parameters.beta), 16)
  expect_s3_class(sampled$sensitivity, "data.frame")
  expect_error(epigrid_sweep(sir(), ranged), "needs `sample`")
  expect_warning(
    two <- epigrid_sweep(sir(), list(parameters.beta = c(0.5, 0.9)), sample = 16),
    class = "epigrid_two_values_not_a_range"
  )
  expect_setequal(two$sweep$parameters.beta, c(0.5, 0.9))
})

test_that("each replicate takes its row of the draws", {
  draws <- data.frame(beta = c(0, 0.8, 0))
  result <- epigrid_run(sir(policy = NULL), 3, draws = draws)
  expect_identical(result$replicates$infections > 0, c(FALSE, TRUE, FALSE))
  expect_same_tables(epigrid_run(sir(policy = NULL), 3, draws = as.matrix(draws)), result)
})

test_that("a fit to a data frame finds the rate, and feeds a forecast and a search", {
  truth <- epigrid_run(sir(policy = NULL), 1, seed = 11)
  cases <- subset(truth$flows, flow == "cases" & time %in% 1:8)
  scenario <- sir(fit = list(
    data = data.frame(time = cases$time, reported = cases$mean),
    priors = list(beta = list(uniform = c(0.1, 3))),
    observe = list(list(column = "reported", mean = "new_cases", noise = "poisson"))
  ))
  fit <- epigrid_fit(scenario, effective_draws = 200)
  interval <- quantile(fit$posterior$beta, c(0.001, 0.999), names = FALSE)
  expect_true(interval[[1]] < 0.8 && 0.8 < interval[[2]] && diff(interval) < 1)
  expect_identical(fit$predictive$observed, cases$mean)

  forecast <- suppressWarnings(epigrid_run(scenario, 20, from_fit = fit))
  expect_identical(min(forecast$forecast$time), 9)
  expect_warning(
    search <- epigrid_optimize(scenario, list(doses = c(5, 20, 80)), 20, draws = fit),
    "upper edge"
  )
  expect_equal(search$candidates$policy.jab.doses[[1]], 80)

  withr::local_pdf(NULL)
  expect_identical(plot(fit)$observed, cases$mean)
  expect_identical(plot(fit, "beta"), fit$posterior["beta"])
  expect_identical(plot(fit, "rt"), fit$rt)
  expect_identical(plot(forecast), forecast$forecast)
})

test_that("a search keeps to its limits, and its best scenario runs", {
  vary <- list(doses = c(2, 5, 40))
  search <- epigrid_optimize(sir(), vary, 20, policy = "jab", limits = "doses<=100")
  expect_equal(search$candidates$policy.jab.doses[[1]], 5)
  expect_same_tables(epigrid_optimize(sir(), vary, 20, limits = c(doses = 100)), search)
  expect_identical(max(epigrid_run(search$best)$replicates$doses), 100L)
  withr::local_pdf(NULL)
  expect_identical(plot(search, "doses"), search$candidates)
})

test_that("the threshold of bond percolation is one half", {
  scenario <- list(
    model = list(compartments = c("S", "I", "R"), infected = "I"),
    parameters = list(p = 0.6),
    transition = data.frame(
      from = c("S", "I"), to = c("I", "R"), rate = c("-4 * log(1 - p)", "1000"),
      contact = c("I", NA)
    ),
    lattice = list(width = 101, height = 101, neighbourhood = "von-neumann"),
    initial = list(I = c(count = 1)),
    run = list(dt = 1, duration = 200)
  )
  found <- epigrid_threshold(scenario, list(parameters.p = c(0.1, 0.9)), precision = 0.02)
  expect_equal(found$summary$value, 0.5, tolerance = 0.02)
  withr::local_pdf(NULL)
  expect_identical(plot(found), found$levels)
})

test_that("the analysis and the ODE give SIR's known values", {
  scenario <- sir(policy = NULL, run = list(dt = 0.125, duration = 200))
  expect_equal(epigrid_analyze(scenario)$r0, 4)
  left <- uniroot(function(s) s - 0.95 * exp(-4 * (1 - s)), c(0, 0.5), tol = 1e-12)$root
  trajectory <- epigrid_ode(scenario, counts = TRUE)
  expect_named(trajectory, c("time", "S", "I", "R"))
  expect_equal(tail(trajectory$S, 1), 600 * left, tolerance = 1e-6)
})

test_that("every listed example can be saved", {
  examples <- epigrid_examples()
  expect_true(all(c("school", "town") %in% examples$name))
  expect_true(all(file.size(vapply(examples$name, epigrid_example, "")) > 100))
  expect_error(epigrid_example("twon"), "town", class = "epigrid_bad_input")
})
