fake_command <- function(script, envir = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = envir)
  writeLines(c("#!/bin/sh", script), path)
  Sys.chmod(path)
  withr::local_options(epigrid.command = path, .local_envir = envir)
}

test_that("a missing command is an error that says how to install it", {
  withr::local_envvar(EPIGRID_COMMAND = NA, PATH = withr::local_tempdir())
  withr::local_options(epigrid.command = NULL)
  expect_false(epigrid_available())
  expect_error(epigrid_run(sir()), "not on the PATH.*pip install", class = "epigrid_not_found")
  withr::local_options(epigrid.command = tempdir())
  expect_error(epigrid_ode(sir()), "no program at.*pip install", class = "epigrid_not_found")
})

test_that("a command that is too old, or that is killed, is named as the cause", {
  skip_on_os("windows")
  fake_command("echo 'error: unknown flag --json-messages' >&2; exit 2")
  expect_error(epigrid_run(sir()), "older than this package", class = "epigrid_not_found")
  fake_command("echo 'last words' >&2; kill -9 $$")
  expect_error(epigrid_run(sir()), "killed by signal 9\nlast words", class = "epigrid_failure")
})

need_command()

test_that("errors, warnings and notes are conditions with their codes", {
  error <- expect_error(epigrid_run(sir(lattice = list(widht = 3))), class = "epigrid_error")
  expect_identical(error$code, "bad_input")
  expect_match(conditionMessage(error), "widht.*width")

  for (study in list(epigrid_run, epigrid_ode, epigrid_analyze)) {
    unused <- list(policy.jab.radius = 2)
    warning <- expect_warning(study(sir(), overrides = unused), class = "epigrid_warning")
    expect_s3_class(warning, "epigrid_key_unused_by_strategy")
    expect_match(warning$key, "radius")
  }
  draws <- data.frame(beta = 0.8, lp__ = -3)
  expect_message(epigrid_run(sir(), draws = draws), "lp__", class = "epigrid_note")
})

test_that("a mistaken argument is refused before any work", {
  refuses <- function(call, pattern) expect_error(call, pattern, class = "epigrid_bad_input")
  refuses(epigrid_run(sir(), thread = 2), "has no `thread`.*threads")
  refuses(epigrid_fit(sir(), draws = "a.csv"), "has no `draws`")
  refuses(epigrid_run(sir(), 1:2), "`replicates` must be one value")
  refuses(epigrid_run(sir(), NA), "`replicates` must be one value")
  refuses(epigrid_run(sir(), 2.5), "replicates")
  refuses(epigrid_run(sir(), force = "no"), "TRUE or FALSE")
  refuses(epigrid_run(sir(), max_time = 5), "need `out`")
  refuses(epigrid_sweep(sir()), "`vary` or `points`")
  refuses(epigrid_read(withr::local_tempdir()), "no finished results")
})

test_that("progress goes to a function or to a bar", {
  watch <- function(done) if (done > 0) stop(errorCondition("enough", done = done))
  expect_lt(expect_error(long_run(progress = watch), "enough")$done, 1)

  bar_of <- function(progress) {
    display <- progress_display(progress)
    capture.output(type = "message", invisible(c(display$show(0.4), display$end(TRUE))))
  }
  expect_match(paste(bar_of(TRUE), collapse = ""), "40%.*100%")
  expect_length(bar_of(FALSE), 0)
})

test_that("a time limit stops a study, and says how to go on", {
  out <- withr::local_tempdir()
  expect_error(long_run(out = out, max_time = 0.2), "resume = TRUE", class = "epigrid_out_of_time")
})

test_that("an interrupt stops the command, whose work is then resumed", {
  skip_on_os("windows")
  out <- withr::local_tempdir()
  scenario <- sir(lattice = list(population = heads))
  press_ctrl_c <- function(done) if (done > 0) tools::pskill(Sys.getpid(), tools::SIGINT)
  once <- local({
    pressed <- FALSE
    function(done) if (!pressed) pressed <<- isTRUE(press_ctrl_c(done))
  })
  stopped <- tryCatch(
    epigrid_run(scenario, 10000, out = out, threads = 1, progress = once),
    interrupt = identity
  )
  expect_s3_class(stopped, "interrupt")
  expect_true(file.exists(file.path(out, "UNFINISHED.txt")))

  resumed <- epigrid_run(scenario, 10000, out = out, resume = TRUE)
  expect_lt(resumed$summary$cell_updates, resumed$summary$total_cell_updates)
  expect_same_tables(resumed, epigrid_run(scenario, 10000))
})

test_that("a handler that leaves early stops the command, and leaves no files", {
  before <- list.files(tempdir())
  code <- tryCatch(long_run(overrides = list(policy.jab.radius = 2)), warning = function(w) w$code)
  expect_identical(code, "key_unused_by_strategy")
  expect_identical(list.files(tempdir()), before)
})
