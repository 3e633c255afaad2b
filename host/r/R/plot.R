#' Plot a result
#'
#' Draws one chart of a result with base graphics. For any other chart, use the data frames.
#'
#' * Of a run, `what` may be a compartment or a flow, for each policy's mean over time with 95 % of
#'   the replicates. The default is `I`, or else the new infections. Another column of `replicates`
#'   gives its distribution under each policy.
#' * Of a forecast, it may also be a column of the data, and the first is the default.
#' * Of a sweep or a search, it is a metric, whose means are drawn with their 95 % confidence
#'   intervals. The default is the objective.
#' * Of a fit, it may be a column of the data, which is drawn within its posterior predictive
#'   intervals. A parameter or `"r0"` gives its posterior distribution.
#' * Of a run or a fit, `"rt"` gives the effective reproduction number.
#' * A threshold has one chart, of the estimates from ever longer runs.
#'
#' @param x A result.
#' @param what The name of what to draw.
#' @param against For a sweep or a search, the varied key on the horizontal axis. The default is the
#'   first.
#' @param ode Whether to add the mean-field ODE to a run's curves, as dashed lines.
#' @param ... Graphical parameters, such as `main`, `ylim`, `log`, or `col` with a colour for each
#'   line.
#' @return The rows that were drawn, as a data frame, invisibly.
#' @examplesIf epigrid_available()
#' result <- epigrid_run(epigrid_example("spring"), replicates = 20)
#' plot(result, "I", ode = TRUE)
#' plot(result, "peak_infected")
#' @export
plot.epigrid_result <- function(x, what = NULL, against = NULL, ode = FALSE, ...) {
  style <- list(...)
  drawn <- if (!is.null(x$sweep) || !is.null(x$candidates)) {
    plot_means(x, what, against, style)
  } else if (!is.null(against)) {
    abort("`against` is for a sweep or a search, which vary keys")
  } else if (!is.null(x$posterior)) {
    plot_fit(x, what, style)
  } else if (!is.null(x$levels)) {
    plot_threshold(x, style)
  } else {
    plot_run(x, what, ode, style)
  }
  invisible(drawn)
}

rows_with <- function(table, column, value) table[table[[column]] == value, , drop = FALSE]

time_label <- function(result) {
  unit <- result$summary$time_unit %||% ""
  if (nzchar(unit)) paste0("Time (", unit, ")") else "Time"
}

# Draws columns of a table by time, with a line for each policy. `columns` names those of the line,
# and of any band.
plot_over_time <- function(result, rows, columns, label, title, style, dashed = NULL,
                           as_points = FALSE) {
  # A date is only the day in which a time lies, so it cannot place several times in one day.
  by_date <- inherits(rows$date, "Date") && !anyDuplicated(rows$date[!duplicated(rows$time)])
  chart <- list(
    x = if (by_date) rows$date else rows$time, line = rows$policy, y = rows[[columns[1]]],
    low = rows[[columns[2]]], high = rows[[columns[3]]], dashed = dashed
  )
  labels <- list(xlab = if (by_date) "Date" else time_label(result), ylab = label, main = title)
  draw_curves(chart, labels, style, as_points)
  rows
}

plot_rt <- function(result, style) {
  columns <- c("rt", "q025", "q975")
  plot_over_time(result, result$rt, columns, "Rt", "Effective reproduction number", style)
  graphics::abline(h = 1, lty = "dotted")
  result$rt
}

plot_run <- function(result, what, ode, style) {
  observed <- result$forecast$column
  compartments <- result$series$compartment
  flows <- result$flows$flow
  metrics <- setdiff(names(result$replicates), c("policy", "replicate"))
  default <- if ("I" %in% compartments) "I" else utils::head(flows, 1)
  rt <- intersect("rt", names(result))
  what <- choose_one(what, unique(c(observed, default, compartments, flows, metrics, rt)), "what")
  curves <- function(rows, label) {
    title <- paste0("Mean, and 95 % of replicates", if (ode) "; the ODE is dashed")
    columns <- c("mean", "q025", "q975")
    plot_over_time(result, rows, columns, label, title, style, dashed = if (ode) rows$ode)
  }
  if (what %in% observed) {
    rows <- rows_with(result$forecast, "column", what)
    title <- "Median, and 95 % prediction interval"
    plot_over_time(result, rows, c("q500", "q025", "q975"), what, title, style)
  } else if (what %in% compartments) {
    curves(rows_with(result$series, "compartment", what), paste("Individuals in", what))
  } else if (what %in% flows) {
    curves(rows_with(result$flows, "flow", what), paste(what, "in each recorded interval"))
  } else if (what %in% metrics) {
    draw_boxes(result$replicates[[what]], result$replicates$policy, what, style)
    result$replicates[c("policy", "replicate", what)]
  } else {
    plot_rt(result, style)
  }
}

plot_means <- function(result, what, against, style) {
  rows <- result$sweep %||% result$candidates
  about <- result$summary
  keys <- if (is.null(result$sweep)) about$keys else names(about$vary)
  against <- choose_one(against, keys, "against")
  metrics <- sub("_ci_low$", "", grep("_ci_low$", names(rows), value = TRUE))
  default <- intersect(c(about$objective, "infections"), metrics)
  what <- choose_one(what, unique(c(default, metrics)), "what")
  is_grid <- !is.null(result$sweep) && !isTRUE(about$points_are_listed)
  line <- rows[["policy"]] %||% rows[["status"]]
  other_keys <- if (is_grid) setdiff(keys, against)
  for (key in other_keys) line <- paste0(line, ", ", key, " = ", rows[[key]])
  chart <- list(
    x = rows[[against]], line = line, y = rows[[paste0(what, "_mean")]] %||% rows[[what]],
    low = rows[[paste0(what, "_ci_low")]], high = rows[[paste0(what, "_ci_high")]]
  )
  labels <- list(xlab = against, ylab = what, main = "Mean, and 95 % confidence interval")
  draw_intervals(chart, labels, joined = is_grid, style)
  rows
}

plot_fit <- function(result, what, style) {
  draws <- c(result$posterior, result$r0)
  choices <- unique(c(result$predictive$column, names(draws), intersect("rt", names(result))))
  what <- choose_one(what, choices, "what")
  if (what %in% result$predictive$column) {
    rows <- rows_with(result$predictive, "column", what)
    # Each of the two intervals is drawn as a policy's band would be.
    bands <- data.frame(
      policy = rep(c("A new outbreak", "This outbreak"), each = nrow(rows)),
      rows[rep(seq_len(nrow(rows)), 2), intersect(c("time", "date"), names(rows)), drop = FALSE],
      y = rows$observed, low = c(rows$new_q025, rows$fitted_q025),
      high = c(rows$new_q975, rows$fitted_q975)
    )
    title <- "Data, and 95 % posterior predictive intervals"
    plot_over_time(result, bands, c("y", "low", "high"), what, title, style, as_points = TRUE)
    rows
  } else if (what %in% names(draws)) {
    labels <- list(xlab = what, ylab = "Draws", main = "Posterior distribution", breaks = 30)
    do.call(graphics::hist, c(list(draws[[what]]), utils::modifyList(labels, style)))
    data.frame(draws[what], check.names = FALSE)
  } else {
    plot_rt(result, style)
  }
}

plot_threshold <- function(result, style) {
  rows <- result$levels
  chart <- list(
    x = rows$duration, y = rows$value, low = rows$ci_low, high = rows$ci_high,
    marks = c(result$summary$ci_low, result$summary$ci_high)
  )
  labels <- list(
    xlab = paste(time_label(result), "for which the runs lasted"), ylab = result$summary$key,
    main = "Estimates, and the answer's 95 % interval (dotted)", log = "x"
  )
  draw_intervals(chart, labels, joined = FALSE, style)
  rows
}
