#' Results
#'
#' A study's result is a list of data frames, named as the CSV files that the manual's page
#' `outputs.md` describes. `names(result)` lists them. Counts are integers, unless a column has one
#' above 2^31 - 1. With a `start_date`, tables by time have a column `date` of class `Date`. A value
#' that does not exist is `NA`. Replicates are numbered from 0, as in the files.
#'
#' `$` and `[[` also give these, which are not elements of the list:
#'
#' * `summary` is `summary.json` as a list, with the `verdict` and the `diagnostics`.
#' * `folder` is the folder that has the result's files.
#' * `best`, of a search, is the path of the scenario with the best values.
#'
#' [saveRDS()] keeps the tables and the summary. Maps, the report, `best` and `from_fit` need the
#' folder, so give the study an `out` to have those in a later session.
#'
#' @param folder The folder of a finished study, which R, Python or the command may have written.
#' @param x,object A result.
#' @param name The name of a table, or `summary`, `folder` or `best`.
#' @param ... Not used.
#' @return `epigrid_read()` returns the result in a folder. `epigrid_report()` writes the report, an
#'   HTML file that needs no network, and returns its path.
#' @seealso [plot.epigrid_result()], [epigrid_map()]
#' @name epigrid_result
#' @examplesIf epigrid_available()
#' result <- epigrid_run(epigrid_example("spring"), replicates = 20)
#' aggregate(infections ~ policy, result$replicates, median)
#' result$summary$verdict$summary
#' report <- epigrid_report(result)
#' if (interactive()) browseURL(report)
NULL

#' @rdname epigrid_result
#' @export
epigrid_read <- function(folder) {
  folder <- as_path(folder, "folder")
  read_result(folder, call_epigrid("show", folder))
}

#' @rdname epigrid_result
#' @export
epigrid_report <- function(x) {
  call_epigrid("report", stored_folder(x))
  file.path(x$folder, "report.html")
}

#' @rdname epigrid_result
#' @export
print.epigrid_result <- function(x, ...) {
  cat(attr(x, "text"), "\nData frames: ", toString(paste0("$", names(x))), "\n", sep = "")
  invisible(x)
}

#' @rdname epigrid_result
#' @export
summary.epigrid_result <- function(object, ...) attr(object, "summary")

#' @rdname epigrid_result
#' @export
`$.epigrid_result` <- function(x, name) x[[name]]

#' @rdname epigrid_result
#' @export
`[[.epigrid_result` <- function(x, name, ...) {
  if (identical(name, "summary") || identical(name, "folder")) {
    attr(x, name, exact = TRUE)
  } else if (identical(name, "best")) {
    has_best <- "candidates" %in% names(x) && !is.null(summary(x)[["best"]])
    if (has_best) file.path(stored_folder(x), "best.toml")
  } else {
    .subset2(x, name)
  }
}

# Reads a folder of results. `text` is the summary that the command printed.
read_result <- function(folder, text) {
  schemas <- jsonlite::fromJSON(call_epigrid("show", c(folder, "--schema")))
  summary_file <- file.path(folder, "summary.json")
  structure(
    Map(read_table, schemas, file.path(folder, paste0(names(schemas), ".csv"))),
    summary = parse_summary(read_utf8(summary_file)),
    summary_md5 = unname(tools::md5sum(summary_file)),
    folder = normalizePath(folder), text = text, class = "epigrid_result"
  )
}

# Arrays of JSON objects, such as the policies, stay lists and do not become nested data frames.
parse_summary <- function(text) {
  # R's numbers would round a seed of 16 digits or more, so it becomes a string.
  text <- sub("\n  \"seed\": ([0-9]{16,})", "\n  \"seed\": \"\\1\"", text)
  jsonlite::fromJSON(text, simplifyDataFrame = FALSE, simplifyMatrix = FALSE)
}

read_table <- function(schema, path) {
  is_text <- schema$type %in% c("text", "date")
  # A policy or a zone may be named NA.
  table <- utils::read.csv(
    path,
    colClasses = ifelse(is_text, "character", "numeric"), na.strings = character(),
    check.names = FALSE, encoding = "UTF-8"
  )
  names(table) <- schema$name
  # A varied key, whose name has a point, is listed as text if its values are dates.
  is_varied_date <- grepl(".", schema$name, fixed = TRUE) & vapply(table, are_dates, TRUE)
  table[] <- Map(as_column, table, replace(schema$type, is_varied_date, "date"))
  table
}

are_dates <- function(values) {
  is.character(values) && all(grepl("^[0-9]{4}-[0-9]{2}-[0-9]{2}$", values))
}

as_column <- function(values, type) {
  fits_integer <- function() all(abs(values) <= .Machine$integer.max, na.rm = TRUE)
  switch(type,
    text = without_apostrophe(values),
    date = as.Date(values, "%Y-%m-%d"),
    integer = if (fits_integer()) as.integer(values) else values,
    values
  )
}

# The files have an apostrophe before a name that a spreadsheet would run as a formula.
without_apostrophe <- function(text) sub("^'([-=+@])", "\\1", text)

# Returns a result's folder, which must still hold that result.
stored_folder <- function(result) {
  if (!inherits(result, "epigrid_result")) abort("expected the result of a study")
  now <- unname(tools::md5sum(file.path(result$folder, "summary.json")))
  if (!identical(now, attr(result, "summary_md5"))) {
    abort(
      "this needs the result's files, but ", result$folder, " has been removed or written over. ",
      "To keep them, give the study a folder of its own with `out`"
    )
  }
  result$folder
}
