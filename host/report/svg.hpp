// The parts that charts and maps share as SVG: the titled figure, text, and colour bars.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "host/io/image/image.hpp"
#include "host/report/axis.hpp"

namespace epigrid::host {

struct ChartPoint {
  double x = 0;
  double y = 0;
};

inline constexpr double kChartWidth = 480;

/// Wraps `body` in a titled SVG element, which stands alone as a file.
std::string svg_figure(const std::string& title, double height, const std::string& body);
/// Returns an SVG text element. `anchor` is "start", "middle" or "end", and `more` has any further
/// attributes.
std::string svg_text(ChartPoint at, const std::string& text, const char* anchor,
                     const std::string& more = "");
/// Returns a labelled colour bar, placed under a figure's title. Positions along the bar run from 0
/// to 1: `shade` gives the colour at a position, and each tick's `value` is its position.
std::string svg_colour_bar(const std::string& label, std::span<const Tick> ticks,
                           const std::function<Colour(double)>& shade);
/// Returns the ticks of a colour bar at round values from `low` to `high`.
std::vector<Tick> colour_bar_ticks(double low, double high);

}  // namespace epigrid::host
