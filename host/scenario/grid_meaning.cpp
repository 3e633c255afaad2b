#include "host/scenario/grid_meaning.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>

#include "host/base/input_error.hpp"
#include "host/formats/delimited.hpp"

namespace epigrid::host {
namespace {

bool means_nobody(const std::string& word) {
  constexpr std::array kWords{"na",   "nan",    "n/a",   "#n/a", "null",
                              "none", "nodata", "empty", "-",    "."};
  return std::find(kWords.begin(), kWords.end(), to_lower(word)) != kWords.end();
}

bool is_grey(Colour colour) { return colour == (colour & 0xFFU) * 0x010101U; }

std::string number_key(float value) { return fmt::format("{}", value + 0.0F); }
std::string colour_key(Colour colour) { return fmt::format("#{:06x}", colour); }

class MapReader {
 public:
  MapReader(const Grid& grid, const analysis::Model& model, const Legend& legend)
      : grid_(grid), model_(model), legend_(legend), colours_(compartment_colours(model)) {
    // A palette is read by its colours if all that are used mean something, and else by its
    // indices.
    by_colour_ = grid.kind == Grid::Kind::kColours;
    if (grid.kind != Grid::Kind::kPalette) return;
    std::vector<bool> used(grid.palette.size());
    for (const float value : grid.values) {
      if (!std::isnan(value)) used[static_cast<std::size_t>(value)] = true;
    }
    by_colour_ = true;
    for (std::size_t i = 0; i < used.size(); ++i)
      by_colour_ = by_colour_ && (!used[i] || of_colour(grid.palette[i]));
    by_colour_ = by_colour_ || (!legend.empty() && legend.begin()->first.starts_with('#'));
  }

  std::uint8_t at(std::uint64_t cell) {
    if (!grid_.tags.empty() && grid_.tags[cell] != 0)
      return of_word(cell, grid_.words[grid_.tags[cell] - 1]);
    const float value = grid_.values[cell];
    if (std::isnan(value)) return kNobodyCode;
    if (const auto known = known_.find(value); known != known_.end()) return known->second;
    const auto colour = static_cast<Colour>(by_colour_ ? value : 0);
    const Colour shown =
        by_colour_ && grid_.kind == Grid::Kind::kPalette ? grid_.palette[colour] : colour;
    const std::optional<std::uint8_t> code = by_colour_ ? of_colour(shown) : of_number(value);
    if (!code)
      refuse(cell,
             by_colour_ ? "the colour " + colour_key(shown) : "the value " + number_key(value));
    return known_[value] = *code;
  }

 private:
  std::optional<std::uint8_t> listed(const std::string& key) const {
    const auto entry = legend_.find(key);
    return entry == legend_.end() ? std::nullopt : std::optional(entry->second);
  }

  std::optional<std::uint8_t> of_number(float value) const {
    if (!legend_.empty()) {
      const std::optional<std::uint8_t> code = listed(number_key(value));
      if (code || grid_.white == 0) return code;
      return listed(
          colour_key(static_cast<Colour>(std::lround(value / grid_.white * 255)) * 0x010101U));
    }
    if (value >= 0 && value < static_cast<float>(model_.compartments.size()) &&
        value == std::floor(value))
      return static_cast<std::uint8_t>(value);
    if (value == -1 || value == kNobodyCode || value == grid_.white) return kNobodyCode;
    return std::nullopt;
  }

  std::optional<std::uint8_t> of_colour(Colour colour) const {
    if (const std::optional<std::uint8_t> code = listed(colour_key(colour))) return code;
    const auto own = std::find(colours_.begin(), colours_.end(), colour);
    if (legend_.empty() && own != colours_.end()) return own - colours_.begin();
    return is_grey(colour) ? of_number(static_cast<float>(colour & 0xFFU)) : std::nullopt;
  }

  std::uint8_t of_word(std::uint64_t cell, const std::string& word) const {
    if (const std::optional<std::uint8_t> code = listed(word)) return *code;
    const auto named = std::find(model_.compartments.begin(), model_.compartments.end(), word);
    if (named != model_.compartments.end()) return named - model_.compartments.begin();
    if (!means_nobody(word))
      grid_.fail_at(cell, fmt::format("\"{}\" is no compartment{}", word,
                                      suggest(word, model_.compartments)));
    return kNobodyCode;
  }

  [[noreturn]] void refuse(std::uint64_t cell, const std::string& what) const {
    if (!legend_.empty()) grid_.fail_at(cell, what + " is not in lattice.legend");
    std::string known;
    for (std::size_t c = 0; c < colours_.size(); ++c) {
      known += fmt::format("{} is {}, ", by_colour_ ? colour_key(colours_[c]) : std::to_string(c),
                           model_.compartments[c]);
    }
    grid_.fail_at(
        cell,
        fmt::format("{} means nothing: {}and {} is nobody. For other values, add lattice.legend",
                    what, known, by_colour_ || grid_.white > 0 ? "white" : "-1"));
  }

  const Grid& grid_;
  const analysis::Model& model_;
  const Legend& legend_;
  std::vector<Colour> colours_;
  bool by_colour_;
  std::unordered_map<float, std::uint8_t> known_;
};

}  // namespace

std::string legend_key(const std::string& value) {
  if (value.starts_with('#')) return to_lower(value);
  const std::optional<double> number = parse_number(value);
  return number ? number_key(to_float(*number)) : value;
}

std::vector<std::uint8_t> compartments_of(const Grid& grid, const analysis::Model& model,
                                          const Legend& legend) {
  MapReader reader(grid, model, legend);
  std::vector<std::uint8_t> cells(grid.values.size());
  for (std::uint64_t cell = 0; cell < cells.size(); ++cell) cells[cell] = reader.at(cell);
  return cells;
}

std::vector<float> chances_of(Grid grid, std::vector<std::string>& warnings) {
  bool coloured = false;
  for (std::uint64_t cell = 0; cell < grid.values.size(); ++cell) {
    float& value = grid.values[cell];
    if (!grid.tags.empty() && grid.tags[cell] != 0) {
      const std::string& word = grid.words[grid.tags[cell] - 1];
      if (!means_nobody(word))
        grid.fail_at(
            cell,
            fmt::format("expected a chance from 0 to 1, such as 0.05 for 5 %, found \"{}\"", word));
    } else if (std::isnan(value)) {
      value = 0;
    } else if (grid.kind != Grid::Kind::kNumbers) {
      const Colour colour = grid.kind == Grid::Kind::kPalette
                                ? grid.palette[static_cast<std::size_t>(value)]
                                : static_cast<Colour>(value);
      coloured = coloured || !is_grey(colour);
      // Rec. 601 luma, in integers so that a grey keeps its level exactly.
      value = static_cast<float>(299 * channel(colour, 0) + 587 * channel(colour, 1) +
                                 114 * channel(colour, 2)) /
              255'000;
    } else if (grid.white > 0) {
      value /= grid.white;
    } else if (value < 0 || value > 1) {
      grid.fail_at(cell, fmt::format("expected a chance from 0 to 1, found {}{}", value,
                                     value > 1 ? "; divide counts of people by the largest" : ""));
    }
  }
  if (coloured)
    warnings.push_back(grid.name +
                       ": the picture has colours, and their brightness is taken as the density");
  return std::move(grid.values);
}

}  // namespace epigrid::host
