// A chart as SVG, which stands alone as a file and also goes into a page.
#pragma once

#include <functional>
#include <string_view>

#include "host/io/image/colormaps.hpp"
#include "host/report/axis.hpp"
#include "host/report/svg.hpp"

namespace epigrid::host {

using Points = std::vector<ChartPoint>;

enum class Dash : std::uint8_t { kSolid, kDashed, kDotted };
enum class Marker : std::uint8_t { kNone, kCircle, kSquare, kTriangle, kDiamond, kRing };

/// A series is what one entry of a legend stands for, such as a policy, and readers can hide it.
/// This value marks an element that belongs to no series, such as a reference line.
inline constexpr int kNoSeries = -1;
/// The series of the legend's entry "ODE", which hides every line of `Chart::ode_line` at once.
inline constexpr int kOdeSeries = -2;

struct Style {
  Colour colour = 0x333333;
  Dash dash = Dash::kSolid;
  Marker marker = Marker::kNone;
  double size = 1.8;  ///< A line's width.
  double opacity = 1;
  int series = kNoSeries;
  /// What the element shows, such as "mean", for the values that a reader points at or saves.
  std::string_view role{};

  /// Returns the style of an error bar that belongs to the same series.
  Style whisker(Colour own_colour, double width = 1) const {
    return {own_colour, Dash::kSolid, Marker::kNone, width, 1, series, "95 % confidence interval"};
  }

  /// Returns the style of the policy or series at `index`. Colours are safe for colour-blind
  /// readers, and markers differ too.
  static Style of_series(std::size_t index);
};

struct Figure {
  std::string name;   ///< The name of the figure's file.
  std::string bytes;  ///< The file's content: SVG, or GIF for an animation.
  std::string caption{};
  std::string data{};  ///< For a chart, its axes and values as JSON, which chart.js reads.
};

/// A chart that is drawn as SVG. It takes plain text, and draws its layers in the order in which
/// they are added.
class Chart {
 public:
  Chart(std::string title, ChartAxis x, ChartAxis y);

  /// Adds a line through the points. A point that is not finite breaks the line.
  void line(const Points& points, const Style& style);
  /// Adds the dashed line of a series' ODE.
  void ode_line(const Points& points, const Style& of_series);
  void band(const Points& lower, const Points& upper, Colour colour, int series = kNoSeries);
  /// Shades the area between an outline and y = 0.
  void area(const Points& outline, const Style& style);
  void markers(const Points& points, const Style& style, double radius);
  /// Adds a large marker with a dark rim, which stands out from the replicates around it.
  void mean_marker(ChartPoint mean, const Style& style);
  void box(ChartPoint corner, ChartPoint opposite, Colour colour, int series = kNoSeries);
  /// Adds an image that fills the plot area.
  void picture(const Image& image);
  void note(ChartPoint at, const std::string& text, Colour colour, int series = kNoSeries);

  /// Adds an entry with a line and a marker to the legend.
  void key(const std::string& label, const Style& style);
  /// Adds an entry with a patch of colour to the legend.
  void swatch(const std::string& label, Colour colour, double opacity = 1, int series = kNoSeries);
  /// Adds the colour bar of a heat map whose values run from `low` to `high`.
  void colour_bar(const std::string& label, double low, double high);

  bool has_band() const;
  bool has_ode() const;
  /// Returns a new series for an element that is not a policy's, so that readers can hide it too.
  int unused_series() const;

  /// Draws the finished chart. The figure's file is `name` with ".svg" added.
  Figure figure(const std::string& name, const std::string& caption);

 private:
  struct Key {
    std::string label;
    int series;
    std::function<std::string(ChartPoint)> sample;  ///< Draws the entry's symbol at a pixel.
  };
  /// One element of the plot.
  struct Layer {
    std::string_view kind;  ///< The name by which chart.js knows how to redraw it.
    int series;
    Points points;
    std::function<std::string()> svg;  ///< Draws the element, once the axes are settled.
    Points upper{};                    ///< A band's upper edge. `points` has its lower one.
    std::string_view role{};
  };

  void include(const Points& points);
  ChartPoint to_pixels(ChartPoint value) const;
  /// Returns SVG path data through the points, which joins the path before it if `continued`.
  std::string path(const Points& points, bool continued) const;
  /// Returns the legend's SVG, and sets the plot's top edge.
  std::string legend();
  /// Returns the SVG of the axes and the grid, and sets the plot's left edge.
  std::string frame();
  std::string as_json() const;

  std::string title_;
  ChartAxis x_;
  ChartAxis y_;
  std::vector<Layer> layers_;
  std::vector<Key> keys_;
  std::string colour_bar_;
  double left_ = 0;
  double top_ = 0;
};

/// Returns a label with its unit, as in "Time (years)". An empty unit is shown as "model time".
std::string with_unit(const std::string& label, const std::string& unit);

}  // namespace epigrid::host
