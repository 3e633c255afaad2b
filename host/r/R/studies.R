#' Run each policy's ensemble, and compare the policies
#'
#' Simulates the scenario's replicates under each of its policies. All policies get the same random
#' numbers, so their differences are more precise than their means.
#'
#' @param scenario The path of a scenario file, or a nested list. See [epigrid_scenarios].
#' @param replicates The number of replicates of each policy, in place of the scenario's.
#' @param seed The seed, in place of the scenario's. [set.seed()] has no effect on epigrid.
#' @param ... Further options, such as `overrides`, `out` and `threads`. See [epigrid_options].
#' @return An [epigrid_result] with the data frames `replicates`, `series`, `flows`, `rt`,
#'   `comparison` and `survival`. It has `groups`, `zones` and `forecast` where they apply.
#' @examplesIf epigrid_available()
#' result <- epigrid_run(epigrid_example("spring"), replicates = 20, seed = 1)
#' result
#' head(result$series)
#' plot(result)
#' @export
epigrid_run <- function(scenario, replicates = NULL, seed = NULL, ...) {
  run_study("run", scenario, list(...), function(folder) {
    as_flags(replicates = replicates, seed = seed)
  })
}

#' Run a scenario over a grid or a sample of values
#'
#' Does what [epigrid_run()] does at each point of a parameter sweep, with the same random numbers.
#' A sample also gives a sensitivity analysis, by partial rank correlation coefficients.
#'
#' @inheritParams epigrid_run
#' @param vary A named list with the values of each key, as in
#'   `list(parameters.beta = c(0.2, 0.4, 0.6))`. Every combination is run. With `sample`, a key may
#'   have an [epigrid_range()] instead.
#' @param sample The number of points to take from a Sobol sequence, in place of every combination.
#' @param points In place of `vary`: a data frame, or the path of a table, with a row for each point
#'   and a column for each key.
#' @return An [epigrid_result] with the data frames `sweep` and `outbreaks`, and `sensitivity` for a
#'   sample or for listed points.
#' @examplesIf epigrid_available()
#' vary <- list(parameters.beta = c(0.4, 0.5, 0.6))
#' result <- epigrid_sweep(epigrid_example("town"), vary, replicates = 10)
#' plot(result)
#' @export
epigrid_sweep <- function(scenario, vary = NULL, replicates = NULL, seed = NULL, ...,
                          sample = NULL, points = NULL) {
  if (is.null(vary) == is.null(points)) abort("give either `vary` or `points`")
  run_study("sweep", scenario, list(...), function(folder) {
    c(
      vary_flags(vary, folder, takes_ranges = !is.null(sample)),
      as_flags(replicates = replicates, seed = seed, sample = sample),
      as_flags(points = table_path(points, "points", folder))
    )
  })
}

#' Fit a model to data
#'
#' Samples the posterior distribution of the scenario's `fit.priors`, given its `fit.data`. Heed the
#' warnings, which say when a fit cannot be trusted. Pass the result as `draws` or `from_fit` to
#' carry its uncertainty into a comparison of policies or a forecast.
#'
#' @inheritParams epigrid_run
#' @param model `"lattice"`, which is fitted with a particle filter, or `"ode"`.
#' @param effective_draws The effective sample size to reach.
#' @param max_simulations The rough number of simulations at which to give up.
#' @return An [epigrid_result] with the data frames `posterior`, whose draws have equal weights,
#'   `predictive`, `residuals` and `rt`, and `r0` if the model has one.
#' @examplesIf epigrid_available()
#' fit <- epigrid_fit(epigrid_example("school"), effective_draws = 200)
#' sapply(fit$posterior, quantile, c(0.025, 0.5, 0.975))
#' plot(fit)
#' @export
epigrid_fit <- function(scenario, seed = NULL, ..., model = "lattice", effective_draws = 1000,
                        max_simulations = 1e7) {
  run_study("fit", scenario, list(...), function(folder) {
    as_flags(
      seed = seed, model = model, effective_draws = effective_draws,
      max_simulations = max_simulations
    )
  })
}

#' Search for a policy's best settings
#'
#' Finds the values of a policy's keys that minimise the mean of the scenario's objective.
#'
#' @inheritParams epigrid_run
#' @param vary A named list with the values to try for each of the policy's keys, or an
#'   [epigrid_range()], as in `list(radius = 1:6, every = c(1, 2, 7))`.
#' @param policy The name of the policy whose keys vary, if the scenario leaves a doubt.
#' @param limits Bounds on means, such as `"doses<=2000"`. Named numbers, as in `c(doses = 2000)`,
#'   are upper bounds.
#' @return An [epigrid_result] with the data frame `candidates`, whose first row is the best. Its
#'   `best` is the path of the scenario with the best values, or `NULL` if none met the limits.
#' @examplesIf epigrid_available()
#' search <- epigrid_optimize(epigrid_example("town"), list(radius = 1:4), replicates = 40)
#' search$candidates
#' epigrid_run(search$best, replicates = 20, seed = 2)
#' @export
epigrid_optimize <- function(scenario, vary, replicates = NULL, seed = NULL, ..., policy = NULL,
                             limits = NULL) {
  run_study("optimize", scenario, list(...), function(folder) {
    c(
      vary_flags(vary, folder, takes_ranges = TRUE),
      limit_flags(limits),
      as_flags(replicates = replicates, seed = seed, policy = policy)
    )
  })
}

#' Measure the lattice's epidemic threshold
#'
#' Finds the critical value of a key, at which one case can start an unending chain of infection. On
#' a lattice that is not where the well-mixed R0 is 1.
#'
#' @inheritParams epigrid_run
#' @param vary A list of one key, with the two ends of a range that holds its threshold, as in
#'   `list(parameters.beta = c(0.1, 2))`.
#' @param policy The name of a policy whose actions apply. By default none does.
#' @param precision The half-width of the 95 % interval to reach, as a fraction of the value.
#' @param max_updates The rough number of cell updates at which to stop.
#' @param measure Where immunity wanes: `"invasion"`, `"persistence"`, or `"auto"` to choose by how
#'   long immunity lasts.
#' @return An [epigrid_result] with the data frames `levels` and `probes`. The answer is in its
#'   `summary`, as `value`, `ci_low` and `ci_high`, beside the ODE's `mean_field`.
#' @examplesIf epigrid_available()
#' vary <- list(parameters.beta = c(0.1, 2))
#' found <- epigrid_threshold(epigrid_example("outbreak"), vary, precision = 0.05)
#' found$summary[c("value", "ci_low", "ci_high")]
#' @export
epigrid_threshold <- function(scenario, vary, seed = NULL, ..., policy = NULL, precision = 0.002,
                              max_updates = 1e13, measure = "auto") {
  if (!is.list(vary) || length(vary) != 1 || length(vary[[1]]) != 2) {
    abort("`vary` must be a list of one key with its range, as in list(parameters.beta = c(1, 9))")
  }
  vary[[1]] <- epigrid_range(vary[[1]][[1]], vary[[1]][[2]])
  run_study("threshold", scenario, list(...), function(folder) {
    c(
      vary_flags(vary, folder, takes_ranges = TRUE),
      as_flags(seed = seed, policy = policy, precision = precision, max_updates = max_updates),
      as_flags(measure = measure)
    )
  })
}

# Runs one of the five studies. `given` has its options, and `flags_for` makes its own flags.
run_study <- function(subcommand, scenario, given, flags_for) {
  options <- checked_options(given, subcommand)
  display <- progress_display(options$progress)
  out <- as_path(options$out %||% tempfile("epigrid-results-", tempdir(check = TRUE)), "out")
  text <- NULL
  on.exit({
    display$end(!is.null(text))
    if (is.null(text) && is.null(options$out)) unlink(out, recursive = TRUE)
  })
  all_flags <- function(folder) {
    c(as_flags(out = out), flags_for(folder), option_flags(options, folder))
  }
  text <- call_with_scenario(
    subcommand, scenario, options$overrides, all_flags,
    on_progress = display$show
  )
  read_result(out, text)
}
