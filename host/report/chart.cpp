#include "host/report/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "host/io/text/json.hpp"
#include "host/io/text/text_table.hpp"
#include "host/report/markup.hpp"

namespace epigrid::host {
namespace {

constexpr double kPlotRight = kChartWidth - 22;
constexpr double kPlotHeight = 240;
constexpr double kLetterWidth = 7.4;  ///< A letter's mean width, at the size of the labels.

std::string stroke_of(const Style& style) {
  constexpr std::array kDashes{"", R"( stroke-dasharray="6 4")", R"( stroke-dasharray="1.5 3")"};
  return fmt::format(
      R"(fill="none" stroke="{}" stroke-width="{}" stroke-opacity="{}" stroke-linejoin="round"{})",
      css_colour(style.colour), style.size, style.opacity,
      kDashes.at(static_cast<std::size_t>(style.dash)));
}

std::string marker_shape(Marker marker, ChartPoint at, double r) {
  switch (marker) {
    case Marker::kNone: return "";
    case Marker::kSquare:
      return fmt::format(R"(<path d="M{0:.1f} {1:.1f}h{2:.1f}v{2:.1f}h-{2:.1f}z"/>)",
                         at.x - 0.9 * r, at.y - 0.9 * r, 1.8 * r);
    case Marker::kTriangle:
      return fmt::format(R"(<path d="M{:.1f} {:.1f}l{:.1f} {:.1f}h-{:.1f}z"/>)", at.x,
                         at.y - 1.3 * r, 1.2 * r, 2.1 * r, 2.4 * r);
    case Marker::kDiamond:
      return fmt::format(
          R"(<path d="M{0:.1f} {1:.1f}l{2:.1f} {2:.1f}l-{2:.1f} {2:.1f}l-{2:.1f} -{2:.1f}z"/>)",
          at.x, at.y - 1.3 * r, 1.3 * r);
    default: return fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", at.x, at.y, r);
  }
}

std::string marker_group(const Style& style, const std::string& shapes) {
  const bool hollow = style.marker == Marker::kRing;
  return fmt::format(R"(<g fill="{}" fill-opacity="{}" stroke="{}" stroke-width="{}">{}</g>)",
                     hollow ? "#fff" : css_colour(style.colour), style.opacity,
                     hollow ? css_colour(style.colour) : "#fff", style.opacity < 1 ? 0 : 1.2,
                     shapes);
}

/// Thins a long curve to the lowest and the highest of each run of points, so that no peak is lost.
Points thinned(const Points& points) {
  constexpr std::size_t kMaxRuns = 400;  // The plot's width in pixels.
  const std::size_t run = points.size() / kMaxRuns + 1;
  if (run <= 2) return points;
  Points kept{points.front()};
  for (std::size_t first = 0; first < points.size(); first += run) {
    const auto [low, high] = std::minmax_element(
        points.begin() + first, points.begin() + std::min(first + run, points.size()),
        [](ChartPoint a, ChartPoint b) { return a.y < b.y; });
    kept.insert(kept.end(), {*std::min(low, high), *std::max(low, high)});
  }
  kept.push_back(points.back());
  return kept;
}

/// Breaks a line wherever it is below a logarithmic axis, so that it does not run along the bottom.
Points without_values_below(const Points& points, const ChartAxis& y) {
  Points shown = points;
  const auto is_on_axis = [&](std::size_t i) { return i < points.size() && points[i].y >= y.low; };
  for (std::size_t i = 0; y.logarithmic && i < points.size(); ++i) {
    if (!is_on_axis(i - 1) && !is_on_axis(i) && !is_on_axis(i + 1)) shown[i].y = NAN;
  }
  return shown;
}

/// Returns points as a JSON array of x, y, x, y and so on. nlohmann::json would write every digit.
std::string points_json(const Points& points) {
  std::string json;
  for (const auto& [x, y] : points) {
    if (!json.empty()) json += ',';
    json += std::isfinite(x + y) ? fmt::format("{:.7g},{:.5g}", x, y) : "null,null";
  }
  return "[" + json + "]";
}

/// Describes an axis that runs from the pixel `first` to the pixel `last`.
Json axis_json(const ChartAxis& axis, double first, double last) {
  return {{"label", axis.label},     {"low", axis.low},
          {"high", axis.high},       {"fixed", axis.fixed},
          {"log", axis.logarithmic}, {"floored", axis.floored},
          {"names", axis.names},     {"days", axis.days ? Json(*axis.days) : Json()},
          {"first", first},          {"last", last}};
}

}  // namespace

Style Style::of_series(std::size_t index) {
  constexpr std::array<Colour, 7> kColours{0x555555, 0x0072B2, 0xD55E00, 0x009E73,
                                           0xCC79A7, 0xE69F00, 0x56B4E9};
  return {kColours.at(index % kColours.size()),
          index < kColours.size() ? Dash::kSolid : Dash::kDotted,
          static_cast<Marker>(1 + index % 4),
          Style().size,
          1,
          static_cast<int>(index)};
}

std::string with_unit(const std::string& label, const std::string& unit) {
  return fmt::format("{} ({})", label, unit.empty() ? "model time" : unit);
}

Chart::Chart(std::string title, ChartAxis x, ChartAxis y)
    : title_(std::move(title)), x_(std::move(x)), y_(std::move(y)) {}

void Chart::include(const Points& points) {
  for (const ChartPoint& point : points) {
    x_.include(point.x);
    if (point.x >= x_.low && point.x <= x_.high) y_.include(point.y);
  }
}

ChartPoint Chart::to_pixels(ChartPoint value) const {
  // Far outside the plot, which clips them, the numbers would only get long.
  const auto near = [](double fraction) { return std::clamp(fraction, -50.0, 50.0); };
  return {left_ + near(x_.fraction(value.x)) * (kPlotRight - left_),
          top_ + (1 - near(y_.fraction(value.y))) * kPlotHeight};
}

std::string Chart::path(const Points& points, bool continued) const {
  std::string data;
  ChartPoint last{-HUGE_VAL, 0};
  for (const ChartPoint& point : points) {
    const ChartPoint at = to_pixels(point);
    if (!std::isfinite(point.x + point.y)) {
      continued = false;
    } else if (!continued || std::hypot(at.x - last.x, at.y - last.y) > 0.7 ||
               &point == &points.back()) {
      data += fmt::format("{}{:.1f} {:.1f}", continued ? 'L' : 'M', at.x, at.y);
      continued = true;
      last = at;
    }
  }
  return data;
}

void Chart::line(const Points& points, const Style& style) {
  include(points);
  const Points kept = thinned(points);
  layers_.push_back({"line", style.series, kept, [this, kept, style] {
                       return fmt::format(R"(<path d="{}" {}/>)",
                                          path(without_values_below(kept, y_), false),
                                          stroke_of(style));
                     }});
  layers_.back().role = style.role;
}

void Chart::ode_line(const Points& points, const Style& of_series) {
  line(points, {of_series.colour, Dash::kDashed, Marker::kNone, 1.1, 1, of_series.series});
  layers_.back().kind = "ode";
}

void Chart::band(const Points& lower, const Points& upper, Colour colour, int series) {
  include(lower);
  include(upper);
  const Points out = thinned(lower);
  const Points top = thinned(upper);
  const auto svg = [this, out, back = Points(top.rbegin(), top.rend()), colour] {
    return fmt::format(R"(<path d="{}{}z" fill="{}" fill-opacity="0.22"/>)", path(out, false),
                       path(back, true), css_colour(colour));
  };
  layers_.push_back({"band", series, out, svg, top});
}

void Chart::area(const Points& outline, const Style& style) {
  band({{outline.front().x, 0}, {outline.back().x, 0}}, outline, style.colour, style.series);
  layers_.back().kind = "area";
}

void Chart::markers(const Points& points, const Style& style, double radius) {
  Points shown;
  std::ranges::copy_if(points, std::back_inserter(shown),
                       [](ChartPoint point) { return std::isfinite(point.x + point.y); });
  include(shown);
  layers_.push_back({"markers", style.series, shown, [this, shown, style, radius] {
                       std::string shapes;
                       for (const ChartPoint& point : shown)
                         shapes += marker_shape(style.marker, to_pixels(point), radius);
                       return marker_group(style, shapes);
                     }});
  layers_.back().role = style.role;
}

void Chart::mean_marker(ChartPoint mean, const Style& style) {
  Style rim = style;
  rim.colour = 0x111111;
  markers({mean}, rim, 8.5);
  layers_.back().kind = "rim";
  markers({mean}, style, 5.5);
  layers_.back().role = "mean";
}

void Chart::box(ChartPoint corner, ChartPoint opposite, Colour colour, int series) {
  include({corner, opposite});
  const auto svg = [this, corner, opposite, colour] {
    const ChartPoint a = to_pixels(corner);
    const ChartPoint b = to_pixels(opposite);
    return fmt::format(
        R"(<path d="M{0:.1f} {1:.1f}H{2:.1f}V{3:.1f}H{0:.1f}z" fill="{4}" shape-rendering="crispEdges"/>)",
        a.x, a.y, b.x, b.y, css_colour(colour));
  };
  layers_.push_back({"box", series, {corner, opposite}, svg});
}

void Chart::picture(const Image& image) {
  const auto svg = [this, address = png_address(encode_png(image))] {
    return fmt::format(
        R"(<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" style="image-rendering:pixelated" href="{}"/>)",
        left_, top_, kPlotRight - left_, kPlotHeight, address);
  };
  layers_.push_back({"picture", kNoSeries, {}, svg});
}

void Chart::note(ChartPoint at, const std::string& text, Colour colour, int series) {
  const auto svg = [this, at, text, colour] {
    const ChartPoint spot = to_pixels(at);
    return svg_text({spot.x, spot.y + 4}, text, "middle",
                    fmt::format(R"( font-size="11.5" fill="{}")", css_colour(colour)));
  };
  layers_.push_back({"note", series, {at}, svg});
}

void Chart::key(const std::string& label, const Style& style) {
  const auto sample = [style](ChartPoint at) {
    const std::string stroke =
        style.size > 0 ? fmt::format(R"(<path d="M{} {}h20" {}/>)", at.x, at.y, stroke_of(style))
                       : "";
    return stroke + marker_group(style, marker_shape(style.marker, {at.x + 10, at.y}, 4.5));
  };
  keys_.push_back({label, style.series, sample});
}

void Chart::swatch(const std::string& label, Colour colour, double opacity, int series) {
  const auto sample = [colour, opacity](ChartPoint at) {
    return fmt::format(R"(<path d="M{} {}h20v11h-20z" fill="{}" fill-opacity="{}"/>)", at.x,
                       at.y - 5.5, css_colour(colour), opacity);
  };
  keys_.push_back({label, series, sample});
}

void Chart::colour_bar(const std::string& label, double low, double high) {
  colour_bar_ = svg_colour_bar(label, colour_bar_ticks(low, high), heat_colour);
}

bool Chart::has_band() const { return std::ranges::count(layers_, "band", &Layer::kind) != 0; }
bool Chart::has_ode() const { return std::ranges::count(layers_, "ode", &Layer::kind) != 0; }

int Chart::unused_series() const {
  constexpr int kPastEveryPolicy = 1'000'000;
  return kPastEveryPolicy + static_cast<int>(keys_.size());
}

std::string Chart::legend() {
  std::string svg;
  ChartPoint at{8, colour_bar_.empty() ? 40.0 : 72.0};
  for (const Key& key : keys_) {
    const std::string label = shortened(key.label, 40);
    const double width = 38 + kLetterWidth * static_cast<double>(characters_in(label));
    if (at.x + width > kChartWidth + 10) at = {8, at.y + 18};
    svg += R"(<g class="key">)" + key.sample(at) +
           svg_text({at.x + 25, at.y + 4.5}, label, "start") + "</g>";
    at.x += width;
  }
  top_ = keys_.empty() ? at.y - 2 : at.y + 20;
  return colour_bar_ + svg;
}

std::string Chart::frame() {
  std::size_t longest = 5;  // Room for the ticks of a scale that the reader may choose.
  for (const Tick& tick : y_.ticks) longest = std::max(longest, characters_in(tick.label));
  left_ = std::round(32 + kLetterWidth * static_cast<double>(longest));
  const double bottom = top_ + kPlotHeight;
  std::string up;
  std::string across;
  for (const auto& [value, label] : y_.ticks) {
    const double y = to_pixels({x_.low, value}).y;
    up += fmt::format(R"(<path d="M{} {:.1f}H{}" stroke="#e4e4e4"/>)", left_, y, kPlotRight) +
          svg_text({left_ - 7, y + 4.5}, label, "end");
  }
  for (const auto& [value, label] : x_.ticks) {
    const double x = to_pixels({value, y_.low}).x;
    const double rightmost =
        kChartWidth - 0.6 * kLetterWidth * static_cast<double>(characters_in(label));
    across += fmt::format(R"(<path d="M{:.1f} {}v5" stroke="#555"/>)", x, bottom) +
              svg_text({std::min(x, rightmost), bottom + 19}, label, "middle");
  }
  const ChartPoint side{14, top_ + kPlotHeight / 2};
  return fmt::format(
             R"(<g class="ticks-y">{}</g><g class="ticks-x">{}</g><path d="M{} {}V{}H{}" fill="none" stroke="#555"/>)",
             up, across, left_, top_, bottom, kPlotRight) +
         svg_text({(left_ + kPlotRight) / 2, bottom + 39}, shortened(x_.label, 52), "middle",
                  R"( class="label-x")") +
         svg_text(side, shortened(y_.label, 42), "middle",
                  fmt::format(R"svg( class="label-y" transform="rotate(-90 {} {})")svg", side.x,
                              side.y));
}

std::string Chart::as_json() const {
  Json keys = Json::array();
  for (const Key& key : keys_) keys.push_back(key.series == kNoSeries ? Json() : Json(key.label));
  std::string layers;
  for (const Layer& layer : layers_) {
    const auto key = std::ranges::find(keys_, layer.series, &Key::series);
    const bool has_key = layer.series != kNoSeries && key != keys_.end();
    layers += fmt::format(R"({}{{"kind":"{}","role":"{}","key":{},"points":{},"upper":{}}})",
                          layers.empty() ? "" : ",", layer.kind, layer.role,
                          has_key ? key - keys_.begin() : -1, points_json(layer.points),
                          points_json(layer.upper));
  }
  std::string json = format_json_line(
      {{"x", axis_json(x_, left_, kPlotRight)},
       {"y", axis_json(y_, top_ + kPlotHeight, top_)},
       {"keys", keys},
       {"ode_key", std::ranges::find(keys_, kOdeSeries, &Key::series) - keys_.begin()}});
  return json.insert(1, R"("layers":[)" + layers + "],");
}

Figure Chart::figure(const std::string& name, const std::string& caption) {
  constexpr double kOverhang = 9;  // So that a marker on the edge is whole.
  x_.settle();
  y_.settle();
  std::string body = legend();
  body += frame();
  // An inner svg element clips, and needs no identifier that could clash within a page.
  body += fmt::format(R"(<svg x="{0}" y="{1}" width="{2}" height="{3}" viewBox="{0} {1} {2} {3}">)",
                      left_ - kOverhang, top_ - kOverhang, kPlotRight - left_ + 2 * kOverhang,
                      kPlotHeight + 2 * kOverhang);
  for (const Layer& layer : layers_) body += layer.svg();
  return {name + ".svg", svg_figure(title_, top_ + kPlotHeight + 48, body + "</svg>"), caption,
          as_json()};
}

}  // namespace epigrid::host
