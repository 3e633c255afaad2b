# Checks and conversions of the values that users pass.

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

is_switch <- function(value) isTRUE(value) || isFALSE(value)

# Returns text in UTF-8. Under LANG=C, R knows no encoding for a script's strings, and enc2utf8()
# would replace their bytes.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(is_unmarked)) Encoding(text[is_unmarked]) <- "UTF-8"
  enc2utf8(text)
}

require_terra <- function() {
  if (!requireNamespace("terra", quietly = TRUE)) {
    abort("this needs the package terra; run install.packages(\"terra\")", code = "not_found")
  }
}

# Returns `wanted`, or the first choice if it is NULL.
choose_one <- function(wanted, choices, argument) {
  if (is.null(wanted)) {
    return(choices[[1]])
  }
  if (length(wanted) != 1 || !wanted %in% choices) {
    abort("`", argument, "` is ", deparse1(wanted), ", but must be one of: ", toString(choices))
  }
  wanted
}

require_names <- function(values, what) {
  keys <- names(values) %||% character(length(values))
  if (anyNA(keys) || !all(nzchar(keys))) abort(what, ": every element needs a name")
  if (anyDuplicated(keys)) abort(what, ": \"", keys[anyDuplicated(keys)], "\" is given twice")
}
