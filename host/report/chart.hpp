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

/// A series is what one entry of a legend stands for, such as a policy. Readers can hide it.
inline constexpr int kNoSeries = -1;
/// The series of all ODE curves, each of which also belongs to a series of its own.
inline constexpr int kOdeSeries = -2;

struct Style {
  Colour colour = 0x333333;
  Dash dash = Dash::kSolid;
  Marker marker = Marker::kNone;
  double size = 1.8;  ///< A line's width.
  double opacity = 1;
  int series = kNoSeries;

  /// Returns the style of a thin line that belongs to the same series, such as an error bar.
  Style whisker(Colour own_colour, double width = 1) const {
    return {own_colour, Dash::kSolid, Marker::kNone, width, 1, series};
  }

  /// Returns the style of the policy or series at `index`. Colours are safe for colour-blind
  /// readers, and markers differ too.
  static Style of_series(std::size_t index);
};

struct Figure {
  std::string name;  ///< The name of the figure's file.
  std::string bytes;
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
  /// Adds a colour bar that labels `heat_colour` at 0 as `low`, and at 1 as `high`.
  void colour_bar(const std::string& label, double low, double high);

  bool has_band() const;
  bool has_ode() const;
  /// Returns a series that no policy and no entry of the legend has.
  int unused_series() const;

  Figure figure(const std::string& name, const std::string& caption);

 private:
  struct Key {
    std::string label;
    int series;
    std::function<std::string(ChartPoint)> sample;
  };
  /// One element of the plot.
  struct Layer {
    std::string_view kind;  ///< The name by which chart.js knows how to redraw it.
    int series;
    Points points;
    std::function<std::string()> svg;  ///< Draws the element, once the axes are settled.
    Points upper{};                    ///< A band's upper edge. `points` has its lower one.
  };

  void include(const Points& points);
  ChartPoint to_pixels(ChartPoint value) const;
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
