# Writes plain R values as TOML. Debian's RcppTOML only reads it.

# Returns text that reads back as the same numbers. R has 100 as a double, but TOML keys such as
# `width` need an integer, so whole numbers get neither a point nor an exponent.
format_number <- function(numbers) {
  numbers <- as.double(numbers)
  short <- sprintf("%.15g", numbers)
  known <- is.finite(numbers)
  inexact <- known
  inexact[known] <- as.double(short[known]) != numbers[known]
  whole <- known & numbers == round(numbers) & abs(numbers) <= 2^53
  short[inexact] <- sprintf("%.17g", numbers[inexact])
  short[whole] <- sprintf("%.0f", numbers[whole] + 0) # The sum turns -0 into 0.
  short[is.infinite(numbers)] <- tolower(short[is.infinite(numbers)])
  short
}

toml_string <- function(text) {
  codes <- utf8ToInt(as_utf8(text))
  if (anyNA(codes)) abort("the text ", deparse1(text), " is not valid in its encoding")
  characters <- intToUtf8(codes, multiple = TRUE)
  special <- codes < 32 | codes == 127 | characters %in% c("\"", "\\")
  characters[special] <- sprintf("\\u%04X", codes[special])
  paste0("\"", paste(characters, collapse = ""), "\"")
}

# Returns `name = value` for each element of a named list.
toml_pairs <- function(table) {
  sprintf("%s = %s", vapply(names(table), toml_string, ""), vapply(table, toml_value, ""))
}

# Returns a value on one line. It is a string, a number, TRUE or FALSE, or a list of values.
toml_value <- function(value) {
  if (is.list(value) && !is.null(names(value))) {
    paste0("{ ", toString(toml_pairs(value)), " }")
  } else if (is.list(value)) {
    paste0("[", toString(vapply(value, toml_value, "")), "]")
  } else if (is.character(value)) {
    toml_string(value)
  } else if (is.logical(value)) {
    tolower(value)
  } else {
    format_number(value)
  }
}
