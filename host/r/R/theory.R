#' Find R0 and the equilibria
#'
#' Analyses the scenario's mean-field model, which is the ODE of a well-mixed population. A model
#' that has no basic reproduction number is an error that says why.
#'
#' @inheritParams epigrid_run
#' @inheritParams epigrid_options
#' @return A list with `r0`, `r0_spatial`, `herd_immunity_threshold`, `final_size`, `equilibria` and
#'   the other keys that the manual's page `analysis.md` describes.
#' @examplesIf epigrid_available()
#' epigrid_analyze(epigrid_example("seir"))$r0
#' @export
epigrid_analyze <- function(scenario, overrides = NULL) {
  parse_summary(call_with_scenario("analyze", scenario, overrides, function(folder) "--json"))
}

#' Solve the mean-field ODE
#'
#' @inheritParams epigrid_run
#' @inheritParams epigrid_options
#' @param policy The name of the policy whose actions apply. The default is the first.
#' @param discrete Whether to use the discrete map, with the scenario's scheme and time step.
#' @param counts Whether to give numbers of individuals rather than shares.
#' @param pairs Whether to use the pair approximation, which allows for local depletion.
#' @param triangles Whether to use the pair approximation that allows for clustering.
#' @return A data frame with the column `time`, one for each compartment, and with a
#'   `start_date` the column `date`.
#' @examplesIf epigrid_available()
#' trajectory <- epigrid_ode(epigrid_example("seir"), counts = TRUE)
#' plot(I ~ time, trajectory, type = "l")
#' @export
epigrid_ode <- function(scenario, policy = NULL, discrete = FALSE, counts = FALSE, pairs = FALSE,
                        triangles = FALSE, overrides = NULL) {
  text <- call_with_scenario("ode", scenario, overrides, function(folder) {
    as_flags(
      policy = policy, discrete = discrete, counts = counts, pairs = pairs, triangles = triangles
    )
  })
  trajectory <- utils::read.csv(text = text, check.names = FALSE)
  trajectory[] <- lapply(trajectory, function(values) {
    if (are_dates(values)) as.Date(values) else as.double(values)
  })
  structure(trajectory, names = without_apostrophe(names(trajectory)))
}
