#' Scenarios
#'
#' A scenario is the path of a TOML file, or a nested list that is laid out like that file. The
#' manual's page `scenario.md` lists the keys. Paths in a file are relative to that file, and paths
#' in a list to the working directory.
#'
#' * A table, such as `[lattice]`, is a named list or a named vector. `NULL` leaves a key out.
#' * `[[transition]]`, `[[policy]]` and the like are lists of named lists, whose own names, if
#'   any, are their `name`s. They may also be data frames with a row for each, in which `NA` leaves
#'   a key out. A single one needs no list around it.
#' * A date is a `Date`.
#' * A grid, such as `lattice.population`, is a matrix whose first row is the top, or a terra
#'   `SpatRaster`, which keeps its coordinates. `NA` is no data.
#' * A parameter's `map` that changes in time is a list of grids, a raster with several layers, or
#'   an array indexed `[y, x, time]`.
#' * Polygons, in `zones.map`, `groups.map` or `area`, are a terra `SpatVector` in the coordinate
#'   system of the lattice's raster.
#' * A table by time, in a parameter, `doses`, `table` or `fit.data`, is a data frame with a column
#'   of times or dates.
#' * `groups.contacts` is a matrix. Row and column names that are the groups' decide the order.
#'
#' `overrides` changes keys of either kind of scenario. It is a list of such values, named by the
#' whole key, as in `list(parameters.beta = 2, policy.ring.doses = 100)`. A table such as
#' `lattice = list(width = 30)` changes only the keys that it has, unless it is wrapped in [I()],
#' which replaces the whole table.
#'
#' Cells and replicates are numbered from 0, as in the files. A seed above 2^53 must be a string,
#' since R's numbers cannot hold it.
#'
#' @name epigrid_scenarios
#' @examplesIf epigrid_available()
#' scenario <- list(
#'   model = list(compartments = c("S", "I", "R"), infected = "I"),
#'   transition = list(
#'     list(from = "S", to = "I", rate = 0.4, contact = "I"),
#'     list(from = "I", to = "R", rate = 0.1)
#'   ),
#'   lattice = list(population = matrix(50, nrow = 10, ncol = 20)),
#'   initial = c(I = 0.01),
#'   run = list(dt = 0.25, duration = 100)
#' )
#' epigrid_run(scenario, replicates = 10, overrides = list(transition.2.rate = 0.2))
NULL

#' Built-in scenarios
#'
#' @param name The name of an example, such as `"town"`.
#' @return `epigrid_example()` saves the example in a temporary file, and returns its path, which is
#'   a scenario. `epigrid_examples()` returns a data frame with each example's `name`, and the
#'   `question` that it answers.
#' @examplesIf epigrid_available()
#' head(epigrid_examples())
#' writeLines(readLines(epigrid_example("school")))
#' @export
epigrid_example <- function(name) {
  if (!is_string(name) || !grepl("^[[:alnum:]]", name)) {
    abort("`name` must be the name of one of epigrid_examples()")
  }
  text <- call_epigrid("example", name)
  path <- file.path(tempdir(check = TRUE), paste0("epigrid-", name, ".toml"))
  writeLines(text, path, sep = "", useBytes = TRUE)
  path
}

#' @rdname epigrid_example
#' @export
epigrid_examples <- function() {
  lines <- strsplit(call_epigrid("example"), "\n", fixed = TRUE)[[1]]
  utils::strcapture("^ *(\\S+) +(.*)$", lines, data.frame(name = "", question = ""))
}

# Runs a subcommand on a scenario. `flags_for` makes any further flags, and is given the folder in
# which to save the files that they name.
call_with_scenario <- function(subcommand, scenario, overrides, flags_for, ...) {
  folder <- tempfile("epigrid-inputs-", tempdir(check = TRUE))
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  input <- NULL
  if (is_string(scenario)) {
    file <- as_path(scenario, "scenario")
  } else if (is.list(scenario) && !is.data.frame(scenario) && !is.null(names(scenario))) {
    # From standard input, the scenario's paths are relative to the working directory.
    file <- "-"
    input <- file.path(folder, "scenario.toml")
    tables <- prepare_value(Filter(length, scenario), NULL, folder)
    writeLines(toml_pairs(tables), input, useBytes = TRUE)
  } else {
    abort("`scenario` must be one path or a named list; see ?epigrid_scenarios")
  }
  arguments <- c(file, override_flags(overrides, folder), flags_for(folder))
  call_epigrid(subcommand, arguments, input, ...)
}

override_flags <- function(overrides, folder) {
  overrides <- flat_overrides(as.list(overrides), NULL)
  values <- Map(prepare_value, overrides, names(overrides), folder)
  sprintf("--set=%s=%s", as_utf8(as.character(names(values))), vapply(values, toml_value, ""))
}

# Turns `lattice = list(width = 30)` into `lattice.width = 30`, so that the table's other keys stay.
flat_overrides <- function(overrides, prefix) {
  require_names(overrides, "`overrides`")
  merged_keys <- "^([a-z]+|lattice[.](jumps|movement)|fit[.]priors|(policy|transition)[.][^.]+)$"
  flatten <- function(value, name) {
    key <- paste(c(prefix, name), collapse = ".")
    if (is.null(value)) abort(key, ": the override is NULL; give a value, such as the default")
    is_merged <- grepl(merged_keys, key) && is.vector(value) && !is.null(names(value))
    if (is_merged) flat_overrides(as.list(value), key) else structure(list(value), names = key)
  }
  do.call(c, unname(Map(flatten, overrides, names(overrides))))
}
