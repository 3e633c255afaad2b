#' @description
#' epigrid simulates epidemics on a lattice, with one individual or a whole town in each cell. This
#' package drives the `epigrid` command, so a seed gives the same numbers here as on the command
#' line or in Python. `vignette("epigrid")` is the way in.
#'
#' * [epigrid_run()] compares policies, and [epigrid_sweep()] does so over a range of values.
#' * [epigrid_fit()] fits a model to case counts.
#' * [epigrid_optimize()] searches for a policy's best settings.
#' * [epigrid_threshold()] measures the lattice's epidemic threshold.
#' * [epigrid_analyze()] and [epigrid_ode()] give R0 and the mean-field trajectory.
#' * [epigrid_scenarios], [epigrid_result] and [epigrid_conditions] describe what goes in, what
#'   comes out, and what can go wrong.
#' @keywords internal
"_PACKAGE"
