#include "host/scenario/maps/density_raster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/base/input_error.hpp"
#include "host/scenario/maps/nodata.hpp"

namespace epigrid::host {
namespace {

/// Resampling leaves a chance a rounding error above 1.
constexpr float kMaxChance = 1.00001F;

std::optional<float> truth_of(std::string_view word) {
  const std::string lower = to_lower(word.substr(0, 6));
  return lower == "true"    ? std::optional(1.0F)
         : lower == "false" ? std::optional(0.0F)
                            : std::nullopt;
}

class DensityReader {
 public:
  DensityReader(Grid& grid, const DensityRules& rules)
      : grid_(grid), rules_(rules), values_(grid.values) {}

  Density read(InputPreview& preview) {
    read_words();
    read_colours();
    drop_nodata();
    const bool is_mask =
        white_ > level_ && largest_ == level_ && !rules_.full_at && rules_.takes_masks;
    if (is_mask) {
      white_ = level_;
      grid_.notes.emplace_back("it has only the levels 0 and 1, so 1 is full");
    }
    if (!rules_.full_at && white_ == 0 && largest_ > kMaxChance) refuse_counts();
    if (white_ > 0 && !is_mask && !rules_.invert) warn_of_white_sea();
    const double sum = to_chances();
    preview.facts = facts_of(grid_, nodata_);
    if (rules_.full_at) preview.facts.push_back({"counts", describe_counts()});
    preview.shade(grid_.width, grid_.height, values_);
    preview.caption = "Darker cells are denser, and white cells are empty.";
    return {std::move(values_), sum, is_mask};
  }

 private:
  void read_words() {
    const std::string missing = no_data_name(grid_);
    nodata_[missing] =
        std::ranges::count_if(values_, [](float value) { return std::isnan(value); });
    std::vector<std::uint64_t> counts(grid_.words.size());
    std::vector<float> meanings(grid_.words.size());
    for (std::uint64_t cell = 0; cell < grid_.tags.size(); ++cell) {
      if (grid_.tags[cell] == 0) continue;
      const std::size_t w = grid_.tags[cell] - 1;
      if (counts[w]++ == 0) {
        if (!is_nodata(grid_.words[w]) && !truth_of(grid_.words[w]))
          grid_.fail_at(cell, fmt::format("expected {}, found \"{}\"", expected(), grid_.words[w]));
        meanings[w] = truth_of(grid_.words[w]).value_or(Grid::kNoData);
      }
      values_[cell] = meanings[w];
    }
    for (std::size_t w = 0; w < counts.size(); ++w) {
      if (std::isnan(meanings[w])) nodata_['"' + grid_.words[w] + '"'] = counts[w];
    }
  }

  const char* expected() const { return rules_.full_at ? "a count" : "a chance from 0 to 1"; }

  void read_colours() {
    const bool by_index = rules_.palette == PaletteUse::kIndices ||
                          (rules_.palette == PaletteUse::kEither && grid_.palette_is_style);
    white_ = grid_.white;
    if (grid_.kind == Grid::Kind::kNumbers || (grid_.kind == Grid::Kind::kPalette && by_index))
      return;
    // Rec. 601 luma, in integers so that a grey keeps its level exactly.
    level_ = 1000;
    white_ = 255 * level_;
    bool coloured = false;
    for (std::uint64_t cell = 0; cell < values_.size(); ++cell) {
      if (std::isnan(values_[cell])) continue;
      const Colour colour = grid_.colour_at(cell);
      coloured = coloured || !is_grey(colour);
      values_[cell] = static_cast<float>(299 * channel(colour, 0) + 587 * channel(colour, 1) +
                                         114 * channel(colour, 2));
    }
    if (!coloured || rules_.palette == PaletteUse::kColours) return;
    grid_.diagnostics.push_back(warning(
        "density_from_colours", {grid_.name, ""},
        fmt::format("the picture has colours, and their brightness is taken as the density{}",
                    grid_.kind == Grid::Kind::kPalette
                        ? R"(; for the palette's indices, add lattice.palette = "indices")"
                        : "")));
  }

  void drop_nodata() {
    const std::vector<double> named = rules_.no_data.value_or(std::vector<double>());
    std::map<float, std::uint64_t> dropped;
    float second = 0;
    std::uint64_t at_largest = 0;
    for (std::uint64_t cell = 0; cell < values_.size(); ++cell) {
      float& value = values_[cell];
      if (std::isnan(value)) continue;
      const bool is_named = std::ranges::any_of(
          named, [&](double mark) { return equals_nodata(value / level_, mark); });
      if (is_named || value < 0 || value >= 1e18F) {
        if (!is_named && !dropped.contains(value) &&
            (!is_common_nodata_value(value) || dropped.size() > 20)) {
          grid_.fail_at(
              cell, fmt::format(
                        "expected {0}, found {1}; if that means no data, add lattice.no_data = {1}",
                        expected(), value));
        }
        ++dropped[std::exchange(value, Grid::kNoData)];
      } else if (value > largest_) {
        second = std::exchange(largest_, value);
        at_largest = 1;
      } else if (value == largest_) {
        ++at_largest;
      } else {
        second = std::max(second, value);
      }
    }
    if (white_ == 0 && !rules_.no_data && second > 0 && is_common_nodata_value(largest_) &&
        is_nodata_among(second, at_largest)) {
      std::ranges::replace(values_, largest_, Grid::kNoData);
      dropped[std::exchange(largest_, second)] = at_largest;
    }
    for (const auto& [value, count] : dropped) nodata_[value_name(value / level_)] += count;
  }

  /// Whether the largest value, which is a usual mark, is one here.
  bool is_nodata_among(float second, std::uint64_t at_largest) {
    if (!rules_.full_at) return second <= kMaxChance;
    if (largest_ > 999 && largest_ > 4 * second && at_largest > 1) return true;
    if (at_largest > std::max<std::uint64_t>(values_.size() / 100, 1) || largest_ > 4 * second) {
      grid_.diagnostics.push_back(
          warning("possible_nodata_value", {grid_.name, ""},
                  fmt::format("{0} is the count of {1}, and often marks no data. If it does here, "
                              "add lattice.no_data "
                              "= {0}, and if not, lattice.no_data = []",
                              largest_, pluralize(static_cast<double>(at_largest), "pixel"))));
    }
    return false;
  }

  [[noreturn]] void refuse_counts() const {
    constexpr std::size_t kSampled = 100'000;
    constexpr double kComfortableCells = 0x1p32;
    double total = 0;
    std::vector<float> sample;
    for (std::uint64_t cell = 0, seen = 0; cell < values_.size(); ++cell) {
      if (!(values_[cell] > 0)) continue;
      total += values_[cell];
      if (seen++ % (values_.size() / kSampled + 1) == 0) sample.push_back(values_[cell]);
    }
    std::ranges::sort(sample);
    const double most = std::ceil(sample[sample.size() * 9 / 10]);
    const double zoom = std::ceil(std::sqrt(largest_));
    std::string advice = fmt::format(R"(lattice.full_at = "max", which is {})", largest_);
    if (most < largest_)
      advice += fmt::format(", or {}, which fills a tenth of the inhabited pixels", most);
    if (zoom <= 1000 && zoom * zoom * static_cast<double>(values_.size()) <= kComfortableCells)
      advice += fmt::format("; or, for one cell per individual, zoom = {} and full_at = {}", zoom,
                            zoom * zoom);
    if (is_common_nodata_value(largest_))
      advice += fmt::format(". If {0} means no data, add lattice.no_data = {0}", largest_);
    const auto first =
        std::ranges::find_if(values_, [](float value) { return value > kMaxChance; });
    grid_.fail_at(
        first - values_.begin(),
        fmt::format("expected a chance from 0 to 1, found {}. If these are head counts, "
                    "{} in all, give the grid as lattice.population in place of the density. "
                    "To keep one individual a cell, say at what count a pixel is full: {}",
                    *first, format_fixed(total), advice));
  }

  /// Maps are drawn dark on white, and a density is white where it is full.
  void warn_of_white_sea() {
    double border = 0;
    double white_border = 0;
    double shown = 0;
    double white = 0;
    for (std::uint64_t y = 0; y < grid_.height; ++y) {
      for (std::uint64_t x = 0; x < grid_.width; ++x) {
        const float value = values_[y * grid_.width + x];
        const double is_white = value >= 0.95F * white_ ? 1 : 0;
        white += is_white;
        shown += std::isnan(value) ? 0 : 1;
        if (x != 0 && y != 0 && x + 1 != grid_.width && y + 1 != grid_.height) continue;
        ++border;
        white_border += is_white;
      }
    }
    const auto pixels = static_cast<double>(values_.size());
    const bool on_white =
        white_border >= 0.6 * border && shown - white > 1.5 * pixels * (1 - white_border / border);
    const bool on_nothing =
        shown > 0 && shown < pixels && largest_ < 0.1F * white_ && !rules_.full_at;
    if (!on_white && !on_nothing) return;
    grid_.diagnostics.push_back(warning(
        "density_may_be_inverted", {grid_.name, ""},
        fmt::format(
            "the picture is dark on a {} ground, but in a density white is full and black is "
            "empty, so "
            "{}. If the dark is the land, add lattice.invert = true, and if not, lattice.invert = "
            "false",
            on_white ? "white" : "transparent",
            on_white ? "the people live in the white sea around it"
                     : "hardly anyone lives on it")));
  }

  /// Returns their sum.
  double to_chances() {
    full_at_ = rules_.full_at ? *rules_.full_at * level_ : white_ > 0 ? white_ : 1;
    if (full_at_ == DensityRules::kAtLargest) full_at_ = largest_ > 0 ? largest_ : 1;
    const bool inverts = rules_.invert.value_or(false);
    if (inverts) grid_.notes.emplace_back("it is inverted, so 0 is full");
    double sum = 0;
    std::uint64_t empty = 0;
    for (float& value : values_) {
      if (std::isnan(value)) {
        value = 0;
        continue;
      }
      const double counted_part = std::min<double>(value, full_at_);
      total_ += value;
      beyond_ += value - counted_part;
      value = static_cast<float>((inverts ? full_at_ - counted_part : counted_part) / full_at_);
      sum += value;
      empty += value == 0 ? 1 : 0;
    }
    nodata_[white_ > 0 ? (inverts ? "white" : "black")
                       : value_name(inverts ? to_float(full_at_) : 0)] += empty;
    return sum;
  }

  std::string describe_counts() const {
    return fmt::format("{} in all, and at most {:.6g} in a pixel, which is full at {:.6g}{}",
                       format_fixed(total_ / level_), largest_ / level_, full_at_ / level_,
                       beyond_ > 0 ? fmt::format("; {:.3g} % of them are beyond that, and left out",
                                                 100 * beyond_ / total_)
                                   : "");
  }

  Grid& grid_;
  const DensityRules& rules_;
  std::vector<float>& values_;
  NodataTally nodata_;
  float white_ = 0;  ///< The value of white in a picture, or 0 in any other grid.
  float level_ = 1;  ///< The size of one grey level in `values_`.
  float largest_ = 0;
  double full_at_ = 1;
  double total_ = 0;
  double beyond_ = 0;
};

}  // namespace

void DensityRules::set_options(GridOptions& options) const {
  options.holds_counts = full_at.has_value();
  options.knows_word = [](std::string_view word) { return is_nodata(word) || truth_of(word); };
  options.knows_number = [counts = options.holds_counts](double number) {
    return counts || (number >= 0 && number <= 1) || is_common_nodata_value(to_float(number));
  };
}

Density density_of(Grid& grid, const DensityRules& rules, InputPreview& preview) {
  return DensityReader(grid, rules).read(preview);
}

}  // namespace epigrid::host
