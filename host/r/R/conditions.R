#' Errors, warnings and notes
#'
#' The command's errors, warnings and notes become R conditions. Each has a `code`, which never
#' changes, and is also part of its class. A warning or a note has the scenario's `key` at fault, or
#' `NULL` if no single key is.
#'
#' | Class | Signalled for |
#' |---|---|
#' | `epigrid_error` | Every error. The next six are its subclasses |
#' | `epigrid_bad_input` | A mistake in a scenario, a file or an argument |
#' | `epigrid_not_found` | A command that is missing or too old. See [epigrid_command()] |
#' | `epigrid_out_of_time` | A study that reached `max_time`, and can be resumed |
#' | `epigrid_interrupted` | A study that another program stopped with a signal |
#' | `epigrid_out_of_memory`, `epigrid_failure` | Any other failure, such as a full disk |
#' | `epigrid_warning` | Every warning, with a subclass such as `epigrid_coarse_time_step` |
#' | `epigrid_note` | Every note. Notes are messages |
#'
#' The manual's page `warnings.md` lists the codes of warnings. Ctrl-C, or Esc in RStudio, stops the
#' command and is an ordinary R interrupt. A study with `out` saves its work first.
#'
#' @name epigrid_conditions
#' @examplesIf epigrid_available()
#' tryCatch(
#'   epigrid_run(epigrid_example("outbreak"), overrides = list(patch = list())),
#'   epigrid_no_initial_infection = conditionMessage
#' )
NULL

new_condition <- function(kind, code, message, key = NULL) {
  base <- c(error = "error", warning = "warning", note = "message")[[kind]]
  structure(
    list(message = message, call = NULL, code = code, key = key),
    class = c(paste0("epigrid_", c(code, kind)), base, "condition")
  )
}

# Stops with the pasted arguments as the message.
abort <- function(..., code = "bad_input") {
  stop(new_condition("error", code, paste0(...)))
}

# Signals a warning or a note from one of the command's JSON messages.
signal_diagnostic <- function(entry) {
  entry$message <- in_r_terms(entry$message)
  if (entry$type == "warning") {
    warning(new_condition("warning", entry$code, entry$message, entry$key))
  } else {
    message(new_condition("note", entry$code, paste0("Note: ", entry$message, "\n"), entry$key))
  }
}

# Rewrites one of the command's messages for an R user, who gave arguments and data frames, and has
# seen neither the flags nor the files that were made of them.
in_r_terms <- function(text) {
  for (name in c("force", "resume")) {
    text <- gsub(paste0(" --", name, "\\b"), paste0(" `", name, " = TRUE`"), text)
  }
  text <- gsub(" --max-time\\b", " `max_time`", text)
  text <- sub("run the command again", "call the function again", text, fixed = TRUE)
  text <- gsub("\\bscenario:[0-9]+: ", "", text)
  text <- gsub(file.path(tempdir(), "epigrid-inputs-"), "epigrid-inputs-", text, fixed = TRUE)
  saved <- "epigrid-inputs-[0-9a-f]+/([A-Za-z0-9_.]+)-[0-9a-f]{12}[.][a-z]+"
  if (grepl(saved, text) && grepl("gdalwarp|ogr2ogr", text)) {
    text <- paste0(text, "\nIn R, terra::project() does the same.")
  }
  text <- gsub(paste0(saved, ":([0-9]+)"), "`\\1`, line \\2 (its header is line 1)", text)
  gsub(saved, "`\\1`", text)
}
