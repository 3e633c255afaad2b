#' Options of all studies
#'
#' [epigrid_run()], [epigrid_sweep()], [epigrid_fit()], [epigrid_optimize()] and
#' [epigrid_threshold()] take these in `...`, by name.
#'
#' @param overrides A named list of keys to change, as in `list(parameters.beta = 2)`. See
#'   [epigrid_scenarios].
#' @param out The folder for the results. By default they go to a temporary folder, which lasts
#'   until R ends.
#' @param force Whether to replace results that are in `out` already.
#' @param resume Whether to go on from the work that is saved in `out`, as after an interrupt.
#' @param report Whether to write `report.html` now. [epigrid_report()] can write it later.
#' @param progress Whether to show a progress bar, or a function that is called about ten times a
#'   second with the fraction of the work that is done. By default the bar shows in an interactive
#'   session.
#' @param backend `"auto"`, `"cpu"`, `"cuda"` or `"reference"`. All give the same numbers.
#' @param threads The number of CPU threads. The default is every core.
#' @param devices The numbers of the GPUs to use, from 0, or `"all"`.
#' @param checkpoint_every The seconds between saves of the work in `out`. The default is 60.
#' @param max_time The seconds after which to save the work in `out`, and stop with an error of
#'   class `epigrid_out_of_time`. It may also be a string such as `"90m"`.
#' @param draws For a run, a sweep or a search: a table with each replicate's parameters, as a data
#'   frame, a path, or the result of [epigrid_fit()]. Replicate r takes row r, cyclically.
#' @param resample_draws Whether to spread the replicates over all the draws instead.
#' @param weights The name of the column of `draws` by which to resample them.
#' @param from_fit For a run, a sweep or a search: the result of [epigrid_fit()], or its folder. The
#'   study is then a forecast, which goes on from the fit's states at the last observation.
#' @name epigrid_options
#' @usage NULL
study_options <- function(overrides = NULL, out = NULL, force = FALSE, resume = FALSE,
                          report = FALSE, progress = interactive(), backend = NULL, threads = NULL,
                          devices = NULL, checkpoint_every = NULL, max_time = NULL, draws = NULL,
                          resample_draws = FALSE, weights = NULL, from_fit = NULL) {
  as.list(environment())
}

# Returns all the options of a study, from those that the user gave.
checked_options <- function(given, subcommand) {
  require_names(given, "the options in `...`")
  known <- names(formals(study_options))
  if (subcommand %in% c("fit", "threshold")) {
    known <- setdiff(known, c("draws", "resample_draws", "weights", "from_fit"))
  }
  for (name in setdiff(names(given), known)) {
    abort("epigrid_", subcommand, "() has no `", name, "`; its options are ", toString(known))
  }
  options <- do.call(study_options, given)
  for (name in c("force", "resume", "report", "resample_draws")) {
    if (!is_switch(options[[name]])) abort("`", name, "` must be TRUE or FALSE")
  }
  if (is.null(options$out) && (options$resume || !is.null(options$max_time))) {
    abort("`resume` and `max_time` need `out`, the folder in which the work is saved")
  }
  options
}

option_flags <- function(options, folder) {
  from_fit <- options$from_fit
  if (inherits(from_fit, "epigrid_result")) from_fit <- stored_folder(from_fit)
  flags <- c(
    options[c("force", "resume", "backend", "threads", "checkpoint_every", "max_time")],
    options[c("resample_draws", "weights")],
    list(
      no_report = !options$report,
      # R may itself have been started by mpirun or srun, with other work on each rank.
      no_mpi = TRUE,
      devices = if (!is.null(options$devices)) paste(options$devices, collapse = ","),
      draws = table_path(options$draws, "draws", folder),
      from_fit = if (!is.null(from_fit)) as_path(from_fit, "from_fit")
    )
  )
  do.call(as_flags, flags)
}

# Returns the path of a table that is given as a path, a data frame, a matrix, a list of columns or
# a fit's result.
table_path <- function(table, argument, folder) {
  if (is.null(table)) {
    return(NULL)
  }
  if (inherits(table, "epigrid_result")) {
    table <- table$posterior %||% abort("`", argument, "` is a result, but not that of a fit")
  }
  if (!is.list(table) && !is.matrix(table)) {
    return(as_path(table, argument))
  }
  if (is.matrix(table)) {
    table <- as.data.frame(unclass(table))
  }
  require_names(table, paste0("the columns of `", argument, "`"))
  if (length(unique(lengths(table))) != 1) abort("`", argument, "` needs columns of one length")
  save_table(table, argument, folder)
}

# Returns the functions that show a study's progress, and that end the display.
progress_display <- function(progress) {
  if (is.function(progress)) {
    return(list(show = progress, end = invisible))
  }
  if (!is_switch(progress)) abort("`progress` must be TRUE, FALSE or a function")
  # The bar appears with the first report, so a study that ends at once shows none.
  bar <- NULL
  show <- function(done) {
    if (progress && is.null(bar)) bar <<- utils::txtProgressBar(style = 3, file = stderr())
    if (progress) utils::setTxtProgressBar(bar, done)
  }
  end <- function(finished) {
    if (is.null(bar)) {
      return()
    }
    if (finished) show(1)
    close(bar)
  }
  list(show = show, end = end)
}
