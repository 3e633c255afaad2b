#' A range of values
#'
#' In the `vary` of [epigrid_optimize()], or of [epigrid_sweep()] with `sample`, a range stands for
#' every value between two ends. A vector such as `c(1, 6)` stands for only the values in it.
#'
#' @param from,to The ends of the range.
#' @return The two ends, with the class `epigrid_range`.
#' @examples
#' list(radius = epigrid_range(1, 6), every = c(1, 2, 7))
#' @export
epigrid_range <- function(from, to) {
  ends <- c(from, to)
  if (!is.numeric(ends) || length(ends) != 2 || !all(is.finite(ends))) {
    abort("the ends of a range must be two finite numbers")
  }
  structure(unname(ends), class = "epigrid_range")
}

vary_flags <- function(vary, folder, takes_ranges) {
  if (!is.null(vary) && (!is.list(vary) || is.data.frame(vary))) {
    abort("`vary` must be a named list, as in list(parameters.beta = 1:3); a table is `points`")
  }
  require_names(vary, "`vary`")
  values <- Map(varied_values_text, vary, names(vary), folder, takes_ranges)
  sprintf("--vary=%s=%s", as_utf8(as.character(names(vary))), as.character(values))
}

# Returns a key's values as they stand after `--vary KEY=`.
varied_values_text <- function(values, key, folder, takes_ranges) {
  if (inherits(values, "epigrid_range")) {
    if (!takes_ranges) abort(key, ": a range needs `sample`; or list the values, as with seq()")
    return(paste(format_number(values), collapse = ":"))
  }
  if (isS4(values) || length(dim(values)) > 1) {
    abort(key, ": to vary a grid or a table, put the alternatives in a list()")
  }
  if (takes_ranges) warn_of_two_values(values, key)
  texts <- vapply(unname(as.list(values)), function(one) {
    toml_value(prepare_value(one, key, folder))
  }, "")
  # Plain words and dates go without quotes, which would otherwise show in the sweep's table.
  paste(sub("^\"([A-Za-z][A-Za-z-]*|[0-9]{4}-[0-9]{2}-[0-9]{2})\"$", "\\1", texts), collapse = ",")
}

warn_of_two_values <- function(values, key) {
  if (!is.double(values) || !is.numeric(values) || length(values) != 2) {
    return()
  }
  ends <- toString(values)
  warning(new_condition("warning", "two_values_not_a_range", key = key, sprintf(
    "%s: c(%s) is two values. Write epigrid_range(%s) for all between, or list(%s) for those two",
    key, ends, ends, ends
  )))
}

limit_flags <- function(limits) {
  if (is.numeric(unlist(limits))) {
    require_names(limits, "`limits`")
    limits <- paste0(names(limits), "<=", format_number(unlist(limits)))
  }
  unlist(lapply(limits, as_flag, name = "limit"), use.names = FALSE)
}
