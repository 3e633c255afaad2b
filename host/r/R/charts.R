# The kinds of chart that plot() draws. A chart is a list of vectors of one length: `x` and `y`, and
# optionally the ends `low` and `high` of intervals, the name of each point's `line`, and the
# heights of a `dashed` line beside it. `marks` are the heights of any horizontal lines.

# The report's colours, which colour-blind readers can tell apart.
line_colours <- c("#555555", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
line_types <- c("solid", "dotted", "dotdash")
symbols <- c(19, 17, 15)

# Returns each line's rows and look, in the order in which the lines first appear. `style` has the
# user's graphical parameters.
lines_of <- function(chart, style) {
  names <- chart$line %||% character(length(chart$x))
  rows <- split(seq_along(names), factor(names, unique(names)))
  limit <- length(line_colours) * length(line_types)
  if (length(rows) > limit) {
    abort("that is ", length(rows), " lines, and the limit is ", limit, "; plot the data frame")
  }
  list(
    rows = rows, colour = rep_len(style[["col"]] %||% line_colours, length(rows)),
    type = rep_len(style[["lty"]] %||% rep(line_types, each = length(line_colours)), length(rows)),
    symbol = rep_len(style[["pch"]] %||% rep(symbols, each = length(line_colours)), length(rows)),
    width = style[["lwd"]] %||% 2
  )
}

# Draws the axes and the titles, with room at the top for a legend of `entries` lines. Whatever
# `style` has replaces the `labels`.
draw_frame <- function(chart, labels, entries, style) {
  is_log <- grepl("y", style[["log"]] %||% "")
  heights <- unlist(chart[c("y", "low", "high", "dashed", "marks")])
  heights <- heights[is.finite(heights) & (heights > 0 | !is_log)]
  if (length(heights) == 0) abort("there are no values to plot")
  ends <- if (is_log) log(range(heights)) else range(heights)
  if (entries > 1) {
    share <- min(0.5, (entries + 0.5) * graphics::par("csi") / graphics::par("pin")[[2]])
    ends[[2]] <- ends[[1]] + diff(ends) / (1 - share)
  }
  frame <- c(list(x = range(chart$x), y = if (is_log) exp(ends) else ends, type = "n"), labels)
  do.call(plot, utils::modifyList(frame, style))
}

draw_legend <- function(lines, ...) {
  if (length(lines$rows) > 1) {
    graphics::legend("topright", legend = names(lines$rows), bty = "n", ...)
  }
}

draw_curves <- function(chart, labels, style, as_points) {
  lines <- lines_of(chart, style)
  draw_frame(chart, labels, length(lines$rows), style)
  fills <- grDevices::adjustcolor(lines$colour, alpha.f = 0.2)
  for (i in seq_along(lines$rows)) {
    part <- lapply(chart, `[`, lines$rows[[i]])
    known <- is.finite(part$low + part$high)
    if (any(known)) {
      edge <- c(part$low[known], rev(part$high[known]))
      graphics::polygon(c(part$x[known], rev(part$x[known])), edge, col = fills[i], border = NA)
    }
    if (!as_points) {
      graphics::lines(part$x, part$y, col = lines$colour[i], lty = lines$type[i], lwd = lines$width)
    }
    if (!is.null(part$dashed)) graphics::lines(part$x, part$dashed, col = lines$colour[i], lty = 2)
  }
  if (as_points) {
    graphics::points(chart$x, chart$y, pch = 19)
    draw_legend(lines, fill = fills, border = NA)
  } else {
    draw_legend(lines, col = lines$colour, lty = lines$type, lwd = lines$width)
  }
}

draw_intervals <- function(chart, labels, joined, style) {
  words <- if (is.character(chart$x)) unique(chart$x)
  if (!is.null(words)) {
    chart$x <- match(chart$x, words)
    labels <- c(labels, list(xaxt = "n", xlim = c(0.5, length(words) + 0.5)))
  }
  lines <- lines_of(chart, style)
  draw_frame(chart, labels, length(lines$rows), style)
  if (!is.null(words)) graphics::axis(1, seq_along(words), words)
  for (i in seq_along(lines$rows)) {
    rows <- lines$rows[[i]]
    part <- lapply(chart, `[`, rows[order(chart$x[rows])])
    graphics::segments(part$x, part$low, y1 = part$high, col = lines$colour[i])
    type <- if (joined && is.null(words)) "o" else "p"
    graphics::points(part$x, part$y, type = type, pch = lines$symbol[i], col = lines$colour[i])
  }
  graphics::abline(h = chart$marks, lty = "dotted")
  draw_legend(lines, col = lines$colour, pch = lines$symbol)
}

draw_boxes <- function(values, policies, label, style) {
  if (all(is.na(values))) abort("no replicate has a value of ", label)
  boxes <- split(values, factor(policies, unique(policies)))
  missing <- vapply(boxes, function(own) sum(is.na(own)), 0)
  names(boxes) <- paste0(names(boxes), ifelse(missing > 0, paste0(" (", missing, " NA)"), ""))
  labels <- list(xlab = "Policy", ylab = label, main = "Distribution over replicates")
  do.call(graphics::boxplot, c(list(boxes), utils::modifyList(labels, style)))
}
