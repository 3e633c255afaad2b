#include "host/report/svg.hpp"

#include <fmt/format.h>

#include "host/report/markup.hpp"

namespace epigrid::host {

std::string svg_text(ChartPoint at, const std::string& text, const char* anchor,
                     const std::string& more) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}"{}>{}</text>)", at.x, at.y,
                     anchor, more, escaped(text));
}

std::string svg_figure(const std::string& title, double height, const std::string& body) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222"><title>{2}</title>)"
      R"(<rect width="{0}" height="{1}" fill="#fff"/>{3}{4}</svg>)"
      "\n",
      kChartWidth, height, escaped(title),
      svg_text({8, 19}, shortened(title, 54), "start", R"( font-size="15" font-weight="bold")"),
      body);
}

std::string svg_colour_bar(const std::string& label, std::span<const Tick> ticks,
                           const std::function<Colour(double)>& shade) {
  constexpr int kShades = 50;
  constexpr double kLeft = 250;
  constexpr double kWidth = 200;
  std::string svg = svg_text({8, 41}, shortened(label, 34), "start");
  for (int i = 0; i < kShades; ++i) {
    svg += fmt::format(R"(<path d="M{} 30h4.5v12h-4.5z" fill="{}"/>)", kLeft + kWidth * i / kShades,
                       css_colour(shade((i + 0.5) / kShades)));
  }
  for (const auto& [fraction, text] : ticks) {
    const double x = kLeft + kWidth * fraction;
    svg += fmt::format(R"(<path d="M{:.1f} 42v4" stroke="#555"/>)", x) +
           svg_text({x, 57}, text, "middle", R"( font-size="11")");
  }
  return svg;
}

std::vector<Tick> colour_bar_ticks(double low, double high) {
  constexpr std::size_t kMaxCharacters = 22;
  if (!(high > low)) return {{0, tick_label(low)}};
  ChartAxis axis = ChartAxis::between("", low, high);
  axis.settle();
  std::size_t characters = 0;
  for (const Tick& tick : axis.ticks) characters += tick.label.size();
  std::vector<Tick> ticks;
  for (std::size_t i = 0; i<axis.ticks.size(); i += characters> kMaxCharacters ? 2 : 1)
    ticks.push_back({axis.fraction(axis.ticks[i].value), axis.ticks[i].label});
  return ticks;
}

}  // namespace epigrid::host
