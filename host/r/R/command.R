#' Find the epigrid command
#'
#' The package runs the program that the option `epigrid.command` names, or else the environment
#' variable `EPIGRID_COMMAND`, or else `epigrid` on the `PATH`. To install the program, run
#' `pip install .` or `./dev build` in a checkout of epigrid, or `pip install` with one of its
#' wheels.
#'
#' @return `epigrid_command()` returns the program's path, and stops with advice if there is none.
#'   `epigrid_available()` returns whether there is one. `epigrid_version()` returns its version.
#' @examples
#' if (epigrid_available()) epigrid_version()
#' @export
epigrid_command <- function() {
  named <- getOption("epigrid.command", Sys.getenv("EPIGRID_COMMAND"))
  if (!is_string(named)) abort("the option epigrid.command must be one path")
  # Sys.which() would hand the name to a shell.
  candidates <- if (nzchar(named)) {
    path.expand(named)
  } else {
    file.path(strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]], "epigrid")
  }
  found <- candidates[utils::file_test("-f", candidates) & utils::file_test("-x", candidates)]
  if (length(found) == 0) {
    abort(
      if (nzchar(named)) paste("there is no program at", named) else "epigrid is not on the PATH",
      ".\n", how_to_install,
      code = "not_found"
    )
  }
  normalizePath(found[[1]])
}

#' @rdname epigrid_command
#' @export
epigrid_available <- function() {
  tryCatch(nzchar(epigrid_command()), epigrid_not_found = function(error) FALSE)
}

#' @rdname epigrid_command
#' @export
epigrid_version <- function() {
  words <- strsplit(processx::run(epigrid_command(), "--version")$stdout, " ", fixed = TRUE)[[1]]
  numeric_version(words[[2]])
}

how_to_install <- paste(
  "To install the epigrid command, run `pip install .` or `./dev build` in a checkout of epigrid,",
  "or `pip install` with one of its wheels.\nIf it is not on the PATH then, name it with",
  "options(epigrid.command = \"/path/to/epigrid\")."
)

# Runs a subcommand with no shell, and returns its standard output as one string. `input` is a file
# for its standard input, and `on_progress` gets the fraction that is done.
call_epigrid <- function(subcommand, arguments = NULL, input = NULL, on_progress = identity) {
  output <- tempfile("epigrid-output-")
  words <- as_utf8(c(subcommand, "--json-messages", arguments))
  Encoding(words) <- "unknown" # processx would convert marked text to the locale's encoding.
  process <- processx::process$new(
    epigrid_command(), words,
    stdin = input, stdout = output, stderr = "|", encoding = "UTF-8"
  )
  # An interrupt, or a handler that takes a warning, leaves this function early.
  on.exit({
    stop_process(process)
    unlink(output)
  })
  last_error <- NULL
  other_lines <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    for (line in process$read_error_lines()) {
      entry <- if (startsWith(line, "{\"type\":")) jsonlite::parse_json(line)
      switch(entry$type %||% "text",
        progress = on_progress(entry$done),
        warning = ,
        note = signal_diagnostic(entry),
        error = last_error <- entry,
        text = other_lines <- c(other_lines, line)
      )
    }
  }
  process$wait()
  if (process$get_exit_status() != 0) {
    abort_after_exit(last_error, other_lines, process$get_exit_status())
  }
  read_utf8(output)
}

read_utf8 <- function(path) {
  text <- readChar(path, file.size(path), useBytes = TRUE)
  Encoding(text) <- "UTF-8"
  text
}

# Asks the command to save its work and stop. A second interrupt kills it.
stop_process <- function(process) {
  on.exit(process$kill())
  process$interrupt()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    process$read_error()
  }
}

abort_after_exit <- function(error, other_lines, status) {
  if (!is.null(error)) {
    abort(in_r_terms(error$message), code = error$code)
  }
  if (any(grepl("--json-messages", other_lines, fixed = TRUE))) {
    abort(epigrid_command(), " is older than this package.\n", how_to_install, code = "not_found")
  }
  how <- if (status < 0) paste("was killed by signal", -status) else paste("failed with", status)
  abort(paste(c(paste("epigrid", how), other_lines), collapse = "\n"), code = "failure")
}

# Returns the flags for named values. NULL and FALSE give none, and `a_b = TRUE` gives --a-b.
as_flags <- function(...) {
  values <- list(...)
  unlist(Map(as_flag, names(values), values), use.names = FALSE)
}

is_one_value <- function(value) {
  is.atomic(value) && length(value) == 1 && !is.na(value) && nzchar(as.character(value))
}

as_flag <- function(name, value) {
  if (is.null(value) || isFALSE(value)) {
    return(NULL)
  }
  if (!is_one_value(value)) abort("`", name, "` must be one value that is neither NA nor empty")
  flag <- paste0("--", chartr("_", "-", name))
  if (isTRUE(value)) {
    return(flag)
  }
  # Joining them with "=" keeps a value that starts with a dash from being taken for a flag.
  paste0(flag, "=", if (is.numeric(value)) format_number(value) else as.character(value))
}

# Returns a path that the command cannot take for a flag.
as_path <- function(path, argument) {
  if (!is_string(path) || !nzchar(path)) abort("`", argument, "` must be one path")
  if (startsWith(path, "-")) file.path(".", path) else path.expand(path)
}
