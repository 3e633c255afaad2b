#include "host/scenario/landscape/number_raster.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/maps/nodata.hpp"

namespace epigrid::host {

void NumberRules::set_options(GridOptions& options) const {
  options.is_exact = true;
  options.knows_word = is_nodata;
  options.band = band;
  options.takes_stack = takes_stack;
}

std::vector<double> numbers_without_preview(const Grid& grid, const NumberRules& rules,
                                            NodataTally& nodata) {
  if (grid.kind == Grid::Kind::kColours ||
      (grid.kind == Grid::Kind::kPalette && !grid.palette_is_style)) {
    grid.fail(
        "this is a picture in colours, which gives no numbers; export those as a GeoTIFF, an ESRI "
        "ASCII grid or CSV");
  }
  std::uint64_t& missing = nodata[no_data_name(grid)];
  std::vector<double> numbers(grid.values.size(), NAN);
  for (std::uint64_t cell = 0; cell < numbers.size(); ++cell) {
    const double value = grid.exact_at(cell);
    const auto is_it = [&](double mark) { return equals_nodata(value, mark); };
    if (!grid.tags.empty() && grid.tags[cell] != 0) {
      const std::string& word = grid.words[grid.tags[cell] - 1];
      if (!is_nodata(word))
        grid.fail_at(cell, fmt::format("expected a number, found \"{}\"", word));
      ++nodata['"' + word + '"'];
    } else if (std::isnan(value)) {
      ++missing;
    } else if (((value <= -999 || value >= 1e18) && is_common_nodata_value(grid.values[cell])) ||
               std::ranges::any_of(rules.no_data, is_it)) {
      ++nodata[value_name(grid.values[cell])];
    } else if (std::isinf(value)) {
      grid.fail_at(cell, "expected a finite number");
    } else {
      numbers[cell] = value;
    }
  }
  return numbers;
}

std::vector<double> numbers_of(Grid& grid, const NumberRules& rules, InputPreview& preview) {
  NodataTally nodata;
  std::vector<double> numbers = numbers_without_preview(grid, rules, nodata);
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const double number : numbers) {
    lowest = std::min(lowest, number);
    highest = std::max(highest, number);
  }
  preview.facts = facts_of(grid, nodata);
  if (lowest > highest) return numbers;
  preview.facts.push_back({"values", fmt::format("from {:.6g} to {:.6g}", lowest, highest)});
  for (std::size_t cell = 0; cell < numbers.size(); ++cell)
    grid.values[cell] =
        std::isnan(numbers[cell]) ? 0 : to_float(numbers[cell] - std::min(lowest, 0.0));
  preview.shade(grid.width, grid.height, grid.values);
  preview.caption = "Darker cells have higher values.";
  return numbers;
}

std::vector<double> Resampling::zoomed(std::vector<double> pixels) const {
  if (zoom == 1) return pixels;
  std::vector<double> split;
  split.reserve(pixels.size() * zoom * zoom);
  for (std::uint64_t y = 0; y < merge.pixel_rows; ++y) {
    for (std::uint32_t x = 0; x < merge.pixel_columns; ++x)
      split.push_back(pixels[y / zoom * (merge.pixel_columns / zoom) + x / zoom]);
  }
  return split;
}

std::vector<double> Resampling::combined(std::vector<double> pixels, bool sums) const {
  if (zoom == 1 && merge.side == 1) return pixels;
  pixels = zoomed(std::move(pixels));
  std::vector<double> cells = merge.sums(pixels);
  for (double& number : pixels) number = std::isnan(number) ? 0 : 1;
  const std::vector<double> with_data = merge.sums(std::move(pixels));
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    cells[cell] /= sums ? 1.0 * zoom * zoom : with_data[cell];
  return cells;
}

std::vector<double> Resampling::commonest(std::vector<double> pixels) const {
  pixels = zoomed(std::move(pixels));
  if (merge.side == 1) return pixels;
  std::vector<double> cells;
  for (std::uint64_t top = 0; top < merge.pixel_rows; top += merge.side) {
    for (std::uint64_t left = 0; left < merge.pixel_columns; left += merge.side) {
      std::map<double, std::uint64_t> votes;
      for (auto y = top; y < std::min<std::uint64_t>(top + merge.side, merge.pixel_rows); ++y) {
        for (auto x = left; x < std::min<std::uint64_t>(left + merge.side, merge.pixel_columns);
             ++x) {
          if (const double number = pixels[y * merge.pixel_columns + x]; !std::isnan(number))
            ++votes[number];
        }
      }
      const auto winner =
          std::ranges::max_element(votes, {}, [](const auto& one) { return one.second; });
      cells.push_back(votes.empty() ? NAN : winner->first);
    }
  }
  return cells;
}

}  // namespace epigrid::host
