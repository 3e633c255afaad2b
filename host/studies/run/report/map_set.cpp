#include "host/studies/run/report/map_set.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/image/colormaps.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/markup.hpp"
#include "host/scenario/landscape/map_units.hpp"

namespace epigrid::host {
namespace {

/// Where a map lies in its figure.
struct Frame {
  double left;
  double top;
  double width;
  double height;
};

Frame frame_for(const LatticeSettings& lattice) {
  constexpr double kTop = 68;
  constexpr double kMaxHeight = 440;
  constexpr double kMinSide = 12;
  const double left = lattice.georeference ? 26 : 8;
  const kernels::Geometry& geometry = lattice.geometry;
  const double cell =
      std::min((kChartWidth - left - 8) / geometry.width, kMaxHeight / geometry.height);
  return {left, kTop, std::max(std::round(cell * geometry.width), kMinSide),
          std::max(std::round(cell * geometry.height), kMinSide)};
}

/// Returns ticks of the raster's coordinates along the map's bottom and left edges.
std::string coordinates(const LatticeSettings& lattice, const Frame& frame) {
  constexpr double kMinGap = 70;
  if (!lattice.georeference || !lattice.georeference->is_upright()) return "";
  const Georeference& grid = *lattice.georeference;
  const Georeference::Coordinates far = grid.at(lattice.geometry.width, lattice.geometry.height);
  const std::string small = R"( font-size="10" fill="#555")";
  std::string svg;
  for (const std::size_t dimension : {0, 1}) {
    const double start = grid.corner.at(dimension);
    const double end = far.at(dimension);
    ChartAxis axis = ChartAxis::between("", std::min(start, end), std::max(start, end));
    axis.settle();
    const double length = dimension == 0 ? frame.width : frame.height;
    double last = -HUGE_VAL;
    for (const Tick& tick : axis.ticks) {
      const double at = (tick.value - start) / (end - start) * length;
      if (std::abs(at - last) < kMinGap || at < 10 || at > length - 16) continue;
      last = at;
      const std::string label =
          fmt::format("{:.10g}{}", tick.value + 0.0, grid.is_geographic() ? "°" : "");
      const ChartPoint edge = dimension == 0 ? ChartPoint{frame.left + at, frame.top + frame.height}
                                             : ChartPoint{frame.left, frame.top + at};
      svg += fmt::format(R"(<path d="M{:.1f} {:.1f}{}" stroke="#555"/>)", edge.x, edge.y,
                         dimension == 0 ? "v4" : "h-4");
      svg += dimension == 0
                 ? svg_text({edge.x, edge.y + 15}, label, "middle", small)
                 : svg_text({edge.x - 8, edge.y}, label, "middle",
                            small + fmt::format(R"svg( transform="rotate(-90 {:.1f} {:.1f})")svg",
                                                edge.x - 8, edge.y));
    }
  }
  return svg;
}

/// Returns a bar of a round length, in metres or kilometres if those are known, and else in cells.
std::string scale_bar(const LatticeSettings& lattice, const Frame& frame, double y) {
  const std::optional<double> metres = cell_width_in_metres(lattice);
  const double width = lattice.geometry.width * metres.value_or(1);
  const double rough = metres ? width / 4 : std::max(width / 4, 1.0);
  const double decade = std::pow(10.0, std::floor(std::log10(rough)));
  const double length = decade * (rough >= 5 * decade ? 5 : rough >= 2 * decade ? 2 : 1);
  const std::string label = !metres         ? pluralize(length, "cell")
                            : length < 1000 ? tick_label(length) + " m"
                                            : tick_label(length / 1000) + " km";
  const double end = frame.left + length / width * frame.width;
  const int epsg = lattice.georeference ? lattice.georeference->epsg_code() : 0;
  return fmt::format(
             R"(<path d="M{} {}v5H{:.1f}v-5" fill="none" stroke="#222" stroke-width="1.5"/>)",
             frame.left, y - 6, end) +
         svg_text({end + 6, y}, label, "start", R"( font-size="12")") +
         (epsg == 0 ? ""
                    : svg_text({kChartWidth - 8, y}, fmt::format("EPSG:{}", epsg), "end",
                               R"( font-size="10" fill="#555")"));
}

/// Returns the map at the frame's size, with a line wherever two zones meet.
Image with_zone_outlines(const Image& map, std::uint32_t block, const LatticeSettings& lattice,
                         const Frame& frame) {
  constexpr Colour kDarkOutline = 0x444444;
  constexpr Colour kLightOutline = 0xBBBBBB;
  const kernels::Geometry& geometry = lattice.geometry;
  const kernels::ZoneView zones = lattice.landscape.tables.zones.view();
  Image image(static_cast<std::uint32_t>(frame.width), static_cast<std::uint32_t>(frame.height));
  const auto cell_of = [](std::uint64_t pixel, std::uint32_t pixels, std::uint32_t cells) {
    return static_cast<std::uint32_t>(
        std::min<std::uint64_t>((2 * pixel + 1) * cells / (2 * pixels), cells - 1));
  };
  const auto zone_at = [&](std::uint32_t column, std::uint32_t row) {
    return zones.zone_at(cell_of(row, image.height, geometry.height) * geometry.width +
                         cell_of(column, image.width, geometry.width));
  };
  for (std::uint32_t y = 0; y < image.height; ++y) {
    const std::size_t row = cell_of(y, image.height, geometry.height) / block;
    for (std::uint32_t x = 0; x < image.width; ++x) {
      const bool is_edge = zone_at(x, y) != zone_at(x + 1, y) || zone_at(x, y) != zone_at(x, y + 1);
      const Colour colour =
          map.pixels[row * map.width + cell_of(x, image.width, geometry.width) / block];
      const bool is_dark = channel(colour, 1) < 0x70;
      image.at(x, y) = !is_edge ? colour : is_dark ? kLightOutline : kDarkOutline;
    }
  }
  return image;
}

/// Returns the labels in dark letters with a white halo, so that they show on any colour.
std::string labels_of(const MapSet& set, const kernels::Geometry& geometry, const Frame& frame) {
  std::string svg;
  for (const auto& [cell, name] : set.labels) {
    svg += svg_text({frame.left + cell.x / geometry.width * frame.width,
                     frame.top + cell.y / geometry.height * frame.height + 4},
                    shortened(name, 14), "middle",
                    R"( font-size="12" stroke="#fff" stroke-width="3" paint-order="stroke")");
  }
  return svg;
}

/// Returns the colour at a fraction of the way along a scale's colour bar.
Colour shade_along(ColourScale scale, double fraction) {
  return scale == ColourScale::kDiverging ? signed_shade(2 * fraction - 1) : map_shade(fraction);
}

/// Returns where a value lies on the colour bar, if the largest value is `top`.
double fraction_of(ColourScale scale, double value, double top) {
  return scale == ColourScale::kSquareRoot  ? std::sqrt(value / top)
         : scale == ColourScale::kDiverging ? (1 + value / top) / 2
                                            : value / top;
}

std::vector<Tick> ticks_of(ColourScale scale, double top) {
  constexpr double kMinGap = 0.13;
  if (scale != ColourScale::kSquareRoot)
    return colour_bar_ticks(scale == ColourScale::kDiverging ? -top : 0, top);
  std::vector<Tick> ticks{{0, "0"}};
  const double decade = std::pow(10.0, std::floor(std::log10(top) + 1e-9));
  for (const double part : {0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0}) {
    const double at = fraction_of(scale, part * decade, top);
    if (at <= 1 + 1e-9 && at >= ticks.back().value + kMinGap)
      ticks.push_back({at, tick_label(part * decade)});
  }
  return ticks;
}

}  // namespace

std::vector<Figure> figures_of(const MapSet& set, const Scenario& scenario) {
  const LatticeSettings& lattice = *scenario.lattice;
  const std::vector<std::string> stems = distinct_stems(scenario.policy_names());
  double top = 0;
  for (const CoarseMap& map : set.maps) top = std::max(top, map.largest());
  if (top == 0) top = 1;
  const Frame frame = frame_for(lattice);
  const double bottom = frame.top + frame.height + (lattice.georeference ? 36 : 22);
  const std::string margins =
      svg_colour_bar(set.label, ticks_of(set.scale, top * set.factor),
                     [&](double fraction) { return shade_along(set.scale, fraction); }) +
      coordinates(lattice, frame) + scale_bar(lattice, frame, bottom);
  std::vector<Figure> figures;
  for (std::size_t p = 0; p < set.maps.size(); ++p) {
    const CoarseMap& map = set.maps[p];
    if (map.values.empty()) continue;
    Image image = map.draw(
        [&](double value) { return shade_along(set.scale, fraction_of(set.scale, value, top)); });
    // The last squares may reach past the lattice, and the inner svg element clips them.
    ChartPoint size{frame.width * map.width * map.block / lattice.geometry.width,
                    frame.height * map.height * map.block / lattice.geometry.height};
    if (!lattice.landscape.zone_names.empty()) {
      image = with_zone_outlines(image, map.block, lattice, frame);
      size = {frame.width, frame.height};
    }
    const std::string box = fmt::format(R"(x="{}" y="{}" width="{}" height="{}")", frame.left,
                                        frame.top, frame.width, frame.height);
    const std::string picture = fmt::format(
        R"(<svg {0}><image width="{1:.1f}" height="{2:.1f}" preserveAspectRatio="none"{4} href="{3}"/></svg><rect {0} fill="none" stroke="#999"/>)",
        box, size.x, size.y, png_address(encode_png(image)),
        // Without smoothing, a shrunken picture would lose some of its outlines.
        lattice.landscape.zone_names.empty() ? R"( style="image-rendering:pixelated")" : "");
    figures.push_back(
        {fmt::format("map-{}-{}.svg", set.name, stems[p]),
         svg_figure(fmt::format("{}, policy “{}”", set.title, scenario.policies[p].name),
                    bottom + 8, margins + picture + labels_of(set, lattice.geometry, frame))});
  }
  return figures;
}

std::uint32_t readable_block(const LatticeSettings& lattice, std::uint32_t least) {
  constexpr double kMaxBesideEmpty = 0.15;
  constexpr std::uint32_t kMinSquares = 24;
  const kernels::Geometry& geometry = lattice.geometry;
  if (!lattice.has_empty_cells && !lattice.counts) return least;
  const auto is_speckled = [&](std::uint32_t block) {
    double inhabited = 0;
    double beside_empty = 0;
    for (std::uint32_t row = 0; row < kernels::divide_up(geometry.height, block); ++row) {
      bool was_inhabited = false;
      for (std::uint32_t column = 0; column < kernels::divide_up(geometry.width, block); ++column) {
        const bool is_inhabited =
            lattice.habitable_cells_in(square_at(geometry, block, column, row)) != 0;
        inhabited += is_inhabited ? 1 : 0;
        beside_empty += was_inhabited && !is_inhabited ? 1 : 0;
        was_inhabited = is_inhabited;
      }
    }
    return beside_empty > kMaxBesideEmpty * inhabited;
  };
  std::uint32_t block = least;
  while (std::max(geometry.width, geometry.height) / (block + least) >= kMinSquares &&
         is_speckled(block))
    block += least;
  return block;
}

}  // namespace epigrid::host
