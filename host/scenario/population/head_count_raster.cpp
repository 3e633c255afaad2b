#include "host/scenario/population/head_count_raster.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/input_error.hpp"
#include "host/scenario/maps/nodata.hpp"
#include "kernels/counts/view.hpp"

namespace epigrid::host {
namespace {

/// Returns whether a number can only be a mark of no data. A small negative one may be a mistake.
bool is_plain_mark(double value) {
  return (value < -9 || value >= 1e18) && is_common_nodata_value(to_float(value));
}

/// Deals with a largest count that is a usual mark of no data and stands far above the others. In
/// many pixels it would make up most of the population, so it is refused.
void question_largest(Grid& grid, const std::vector<double>& counts, double largest) {
  if (!is_common_nodata_value(to_float(largest))) return;
  double second = 0;
  for (const double count : counts) second = count < largest ? std::max(second, count) : second;
  const auto pixels = static_cast<std::size_t>(std::ranges::count(counts, largest));
  if (second == 0 || largest <= 4 * second || pixels == 1) return;
  const std::string doubt = fmt::format(
      "{0} is the count of {1}, and often marks no data. If it does here, add lattice.no_data = "
      "{0}, and if not, lattice.no_data = []",
      largest, pluralize(static_cast<double>(pixels), "pixel"));
  if (pixels > 10 && pixels > counts.size() / 100) grid.fail(doubt);
  grid.diagnostics.push_back(warning("possible_nodata_value", {grid.name, ""}, doubt));
}

double count_at(const Grid& grid, std::uint64_t cell, const HeadCountRules& rules,
                NodataTally& nodata) {
  if (!grid.tags.empty() && grid.tags[cell] != 0) {
    const std::string& word = grid.words[grid.tags[cell] - 1];
    if (!is_nodata(word)) grid.fail_at(cell, fmt::format("expected a count, found \"{}\"", word));
    ++nodata['"' + word + '"'];
    return NAN;
  }
  const double value = grid.exact_at(cell);
  const auto is_it = [&](double mark) { return equals_nodata(value, mark); };
  if (is_plain_mark(value) || (rules.no_data && std::ranges::any_of(*rules.no_data, is_it))) {
    ++nodata[value_name(grid.values[cell])];
    return NAN;
  }
  if (value < 0 || value > kernels::kMaxHeadsPerCell) {
    grid.fail_at(cell,
                 fmt::format("expected a count from 0 to {1}, found {0:.10g}; if that means no "
                             "data, add lattice.no_data = {0:.10g}",
                             value, kernels::kMaxHeadsPerCell));
  }
  return value;
}

}  // namespace

void HeadCountRules::set_options(GridOptions& options) const {
  options.holds_counts = options.is_exact = true;
  options.knows_word = is_nodata;
  options.band = band;
}

std::vector<double> head_counts_of(Grid& grid, const HeadCountRules& rules, InputPreview& preview) {
  if (grid.kind == Grid::Kind::kColours ||
      (grid.kind == Grid::Kind::kPalette && !grid.palette_is_style)) {
    grid.fail(
        "this is a picture in colours, which gives no head counts; export the numbers as a "
        "GeoTIFF, "
        "an ESRI ASCII grid or CSV");
  }
  NodataTally nodata;
  std::uint64_t& missing = nodata[no_data_name(grid)];
  std::vector<double> counts(grid.values.size(), NAN);
  double total = 0;
  double largest = 0;
  std::uint64_t filled = 0;
  for (std::uint64_t cell = 0; cell < counts.size(); ++cell) {
    if (std::isnan(grid.values[cell])) {
      ++missing;
    } else {
      counts[cell] = count_at(grid, cell, rules, nodata);
    }
    const double count = counts[cell] > 0 ? counts[cell] : 0;
    total += count;
    largest = std::max(largest, count);
    filled += count > 0 ? 1 : 0;
    grid.values[cell] = static_cast<float>(count);
  }
  if (!rules.no_data) question_largest(grid, counts, largest);
  preview.facts = facts_of(grid, nodata);
  preview.facts.push_back(
      {"counts", fmt::format("{} in {}, and at most {:.7g} in one", format_fixed(total),
                             pluralize(static_cast<double>(filled), "pixel"), largest)});
  preview.shade(grid.width, grid.height, grid.values);
  preview.caption = "Darker cells hold more individuals, and white cells are empty.";
  return counts;
}

}  // namespace epigrid::host
