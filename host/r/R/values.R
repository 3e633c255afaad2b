# Turns R's values into those that toml_value() can write. Grids and data frames are saved in a
# folder, and become their paths. A `key` is a value's whole key, or NULL for a whole scenario.

grid_keys <- paste0(
  "^(lattice[.](map|density|population)|groups[.](map|counts([.].+)?)|initial[.].+[.]counts|",
  "zones[.]map|parameters[.][^.]+[.]map|(policy|import)[.].*area)$"
)
# The keys that a file writes in double brackets, since they hold a list of tables.
repeated_keys <- "^(transition|patch|policy|import|fit[.]observe|policy([.].+)?[.]action)$"
# The keys that hold a table with names of the user's choice, or with several settings.
table_keys <- paste0(
  "^(model|parameters|lattice|initial|outcomes|run|analysis|groups[.](shares|counts))$|",
  "[.](stages|legend|by_group|where|jumps|movement|ring|disease_free|priors)$"
)
# The keys that hold a number, or in its place a table by time as { table = FILE }.
timed_keys <- "^parameters[.][^.]+([.]by_group[.][^.]+)?$|[.]doses$|^import.*[.]count$"
csv_file_keys <- "[.]table$|^fit[.]data$"

prepare_value <- function(value, key, folder) {
  if (is.data.frame(value)) {
    return(prepare_data_frame(value, key, folder))
  }
  if (isS4(value) || length(dim(value)) > 1) {
    return(prepare_grid(value, key, folder))
  }
  if (inherits(value, c("factor", "Date", "POSIXt"))) {
    value <- structure(as_text(value), names = names(value))
  }
  if (!is.list(value)) {
    prepare_vector(value, key, folder)
  } else if (isTRUE(grepl(repeated_keys, key))) {
    lapply(as_entries(Filter(Negate(is.null), value), key), prepare_list, key, folder)
  } else {
    prepare_list(value, key, folder)
  }
}

# Returns an unnamed list of the tables under a repeated key, such as the policies.
as_entries <- function(value, key) {
  if (!all(vapply(value, is.list, TRUE)) || identical(names(value), "action")) {
    return(list(value))
  }
  named <- function(entry, name) {
    takes_name <- nzchar(name) && !key %in% c("patch", "fit.observe")
    if (takes_name && is.null(entry[["name"]])) c(entry, name = name) else entry
  }
  unname(Map(named, value, names(value) %||% character(length(value))))
}

prepare_vector <- function(value, key, folder) {
  is_plain <- typeof(value) %in% c("logical", "integer", "double", "character")
  if (!is_plain || inherits(value, c("difftime", "integer64"))) {
    abort(key, ": a scenario cannot hold a value of class ", class(value)[[1]])
  }
  if (anyNA(value)) abort(key, ": the value is NA")
  if (has_stray_names(value, key)) value <- unname(value)
  if (length(value) == 1 && is.null(names(value))) {
    return(as.vector(value))
  }
  prepare_list(as.list(value), key, folder)
}

# Returns whether a vector's names are left over, as that of rates["beta"] is, and are no keys, as
# those of `initial = c(I = 0.01)` are.
has_stray_names <- function(value, key) {
  (length(value) == 1 || is.character(value)) && !grepl(table_keys, key) &&
    !identical(names(value), "count")
}

prepare_list <- function(values, key, folder) {
  values <- Filter(Negate(is.null), unclass(values))
  if (is.null(names(values))) {
    return(lapply(values, prepare_value, key, folder))
  }
  require_names(values, key %||% "`scenario`")
  keys <- if (is.null(key)) names(values) else paste(key, names(values), sep = ".")
  Map(prepare_value, values, keys, folder)
}

prepare_data_frame <- function(frame, key, folder) {
  if (grepl(repeated_keys, key)) {
    row_as_list <- function(row) {
      Filter(function(value) !identical(is.na(unname(value)), TRUE), lapply(frame, `[[`, row))
    }
    prepare_value(lapply(seq_len(nrow(frame)), row_as_list), key, folder)
  } else if (grepl(timed_keys, key)) {
    list(table = save_table(frame, key, folder))
  } else if (grepl(csv_file_keys, key) || grepl(grid_keys, key)) {
    save_table(frame, key, folder)
  } else {
    prepare_grid(as.matrix(frame), key, folder)
  }
}

prepare_grid <- function(value, key, folder) {
  if (grepl(grid_keys, key)) {
    save_grid(value, key, folder)
  } else if (key %in% c("groups.contacts", "age.contact_file") && is.matrix(value)) {
    save_matrix_as_csv(value, key, folder, labelled = TRUE)
  } else if (is.matrix(value) && is.null(dimnames(value)) && !startsWith(key, "parameters.")) {
    prepare_list(lapply(seq_len(nrow(value)), function(row) value[row, ]), key, folder)
  } else {
    hint <- if (grepl("^parameters[.][^.]+$", key)) "; for a raster, write list(map = ...)"
    abort(key, ": this key cannot hold a value of class ", class(value)[[1]], hint)
  }
}
