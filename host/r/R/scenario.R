#' Scenarios
#'
#' A scenario is the path of a TOML file, or a nested list that is laid out like that file. The
#' manual's page `scenario.md` lists the keys. Paths in a file are relative to that file, and paths
#' in a list to the working directory.
#'
#' * A table, such as `[lattice]`, is a named list or a named vector. `NULL` leaves a key out.
#' * `[[transition]]`, `[[policy]]` and the like are lists of named lists. They may also be data
#'   frames with a row for each, in which `NA` leaves a key out.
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
#' whole key, as in `list(parameters.beta = 2, policy.ring.doses = 100)`. A seed above 2^53 must be
#' a string, since R's numbers cannot hold it.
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
    tables <- plain_value(Filter(length, scenario), NULL, folder)
    writeLines(toml_pairs(tables), input, useBytes = TRUE)
  } else {
    abort("`scenario` must be one path or a named list; see ?epigrid_scenarios")
  }
  arguments <- c(file, override_flags(overrides, folder), flags_for(folder))
  call_epigrid(subcommand, arguments, input, ...)
}

override_flags <- function(overrides, folder) {
  overrides <- Filter(Negate(is.null), as.list(overrides))
  require_names(overrides, "`overrides`")
  values <- Map(plain_value, overrides, names(overrides), folder)
  sprintf("--set=%s=%s", as_utf8(as.character(names(values))), vapply(values, toml_value, ""))
}

require_names <- function(values, what) {
  keys <- names(values) %||% character(length(values))
  if (anyNA(keys) || !all(nzchar(keys))) abort(what, ": every element needs a name")
  if (anyDuplicated(keys)) abort(what, ": \"", keys[anyDuplicated(keys)], "\" is given twice")
}

grid_keys <- paste0(
  "^(lattice[.](map|density|population)|groups[.](map|counts([.].+)?)|initial[.].+[.]counts|",
  "zones[.]map|parameters[.][^.]+[.]map|(policy|import)[.].*area)$"
)

# Returns a value that toml_value() can write. Grids and data frames are saved in `folder`, and
# become their paths. `key` is the value's whole key, or NULL for a whole scenario.
plain_value <- function(value, key, folder) {
  if (is.data.frame(value)) {
    return(plain_data_frame(value, key, folder))
  }
  if (isS4(value) || length(dim(value)) > 1) {
    return(plain_grid(value, key, folder))
  }
  if (inherits(value, c("factor", "Date", "POSIXt"))) {
    value <- structure(as_text(value), names = names(value))
  }
  if (is.list(value)) plain_list(value, key, folder) else plain_vector(value, key, folder)
}

plain_vector <- function(value, key, folder) {
  is_plain <- typeof(value) %in% c("logical", "integer", "double", "character")
  if (!is_plain || inherits(value, c("difftime", "integer64"))) {
    abort(key, ": a scenario cannot hold a value of class ", class(value)[[1]])
  }
  if (anyNA(value)) abort(key, ": the value is NA; give one, or leave the key out with NULL")
  # A value taken from a named vector, as in rates["beta"], keeps its name.
  if (length(value) == 1 && !names_a_key(value, key)) {
    return(as.vector(value))
  }
  plain_list(as.list(value), key, folder)
}

# Returns whether a vector of one named element is a table, as `initial = c(I = 0.01)` is.
names_a_key <- function(value, key) {
  tables <- paste0(
    "^(model|parameters|lattice|initial|outcomes|run|analysis|groups[.]shares|fit[.]priors)$|",
    "[.](stages|legend|by_group|where|jumps|movement|ring|disease_free)$"
  )
  !is.null(names(value)) && (grepl(tables, key) || identical(names(value), "count"))
}

plain_list <- function(values, key, folder) {
  values <- Filter(Negate(is.null), values)
  if (is.null(names(values))) {
    return(lapply(values, plain_value, key, folder))
  }
  require_names(values, key %||% "`scenario`")
  keys <- if (is.null(key)) names(values) else paste(key, names(values), sep = ".")
  Map(plain_value, values, keys, folder)
}

plain_data_frame <- function(frame, key, folder) {
  if (grepl("^(transition|patch|policy|import|fit[.]observe|policy([.].+)?[.]action)$", key)) {
    row_as_list <- function(row) {
      Filter(function(value) !identical(is.na(unname(value)), TRUE), lapply(frame, `[[`, row))
    }
    plain_list(lapply(seq_len(nrow(frame)), row_as_list), key, folder)
  } else if (grepl("^parameters[.][^.]+([.]by_group[.][^.]+)?$|[.]doses$|^import.*count$", key)) {
    list(table = save_table(frame, key, folder))
  } else if (grepl("[.]table$|^fit[.]data$", key) || grepl(grid_keys, key)) {
    save_table(frame, key, folder)
  } else {
    plain_grid(as.matrix(frame), key, folder)
  }
}

plain_grid <- function(value, key, folder) {
  if (grepl(grid_keys, key)) {
    save_grid(value, key, folder)
  } else if (key %in% c("groups.contacts", "age.contact_file") && is.matrix(value)) {
    save_matrix_as_csv(value, folder, labelled = TRUE)
  } else if (is.matrix(value) && is.null(dimnames(value)) && !startsWith(key, "parameters.")) {
    plain_list(lapply(seq_len(nrow(value)), function(row) value[row, ]), key, folder)
  } else {
    hint <- if (grepl("^parameters[.][^.]+$", key)) "; for a raster, write list(map = ...)"
    abort(key, ": this key cannot hold a value of class ", class(value)[[1]], hint)
  }
}
