#include "host/scenario/maps/compartment_raster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_map>

#include "host/base/input_error.hpp"
#include "host/io/raster/antialiasing.hpp"
#include "host/scenario/maps/nodata.hpp"

namespace epigrid::host {
namespace {

using Code = std::optional<std::uint8_t>;

std::string number_key(float value) { return fmt::format("{}", value + 0.0F); }
std::string colour_key(Colour colour) { return fmt::format("#{:06x}", colour); }

Code listed(const Legend& legend, const std::string& key) {
  const auto entry = legend.find(key);
  return entry == legend.end() ? std::nullopt : std::optional(entry->second);
}

/// `white` is the grey level that is white, or 0.
Code code_of_number(const MapRules& rules, float value, float white) {
  if (std::ranges::any_of(rules.no_data, [&](double mark) { return equals_nodata(value, mark); }))
    return kNodataCode;
  if (!rules.legend.empty()) {
    if (const Code code = listed(rules.legend, number_key(value))) return code;
    if (white > 0)
      return listed(rules.legend, colour_key(grey_of(std::lround(value / white * 255))));
    // A small one may be a class that the legend forgot.
    return is_common_nodata_value(value) && std::abs(value) > 999 ? Code(kNodataCode)
                                                                  : std::nullopt;
  }
  if (value >= 0 && value < static_cast<float>(rules.model.compartments.size()) &&
      value == std::floor(value))
    return static_cast<std::uint8_t>(value);
  return is_common_nodata_value(value) || value == white ? Code(kNodataCode) : std::nullopt;
}

Code code_of_word(const MapRules& rules, std::string_view word) {
  if (const Code code = listed(rules.legend, std::string(word))) return code;
  const std::vector<std::string>& names = rules.model.compartments;
  if (const auto named = std::ranges::find(names, word); named != names.end())
    return named - names.begin();
  return is_nodata(word) ? Code(kNodataCode) : std::nullopt;
}

class MapReader {
 public:
  MapReader(Grid& grid, const MapRules& rules)
      : grid_(grid),
        rules_(rules),
        colours_(compartment_colours(rules.model)),
        by_colour_(grid.kind == Grid::Kind::kColours ||
                   (grid.kind == Grid::Kind::kPalette && reads_palette_by_colour())),
        edges_(grid, inks()) {}

  std::vector<std::uint8_t> read(NodataTally& nodata) {
    std::vector<std::uint8_t> cells(grid_.values.size());
    Meaning missing{kNodataCode};
    std::vector<Meaning> words(grid_.words.size());
    std::array<Meaning, 256> small{};
    std::unordered_map<float, Meaning> others;
    for (std::uint64_t cell = 0; cell < cells.size(); ++cell) {
      const float value = grid_.values[cell];
      const bool is_word = !grid_.tags.empty() && grid_.tags[cell] != 0;
      const bool is_small =
          value >= 0 && value < 256 && value == static_cast<float>(static_cast<int>(value));
      Meaning& meaning = is_word             ? words[grid_.tags[cell] - 1]
                         : is_small          ? small[static_cast<int>(value)]
                         : std::isnan(value) ? missing
                                             : others[value];
      if (meaning.pixels++ == 0 && &meaning != &missing)
        meaning.code = is_word      ? of_word(cell)
                       : by_colour_ ? of_colour(grid_.colour_at(cell))
                                    : of_number(value);
      cells[cell] = meaning.code ? *meaning.code : of_edge(cell);
    }
    const auto tally = [&](const Meaning& meaning, const auto& name) {
      if (meaning.pixels > 0 && meaning.code == kNodataCode) nodata[name()] += meaning.pixels;
    };
    tally(missing, [&] { return no_data_name(grid_); });
    for (std::size_t w = 0; w < words.size(); ++w)
      tally(words[w], [&] { return '"' + grid_.words[w] + '"'; });
    for (std::size_t v = 0; v < small.size(); ++v)
      tally(small[v], [&] { return name_of(static_cast<float>(v)); });
    for (const auto& other : others) tally(other.second, [&] { return name_of(other.first); });
    if (antialiasing_ > 0) {
      grid_.notes.push_back(pluralize(static_cast<double>(antialiasing_), "pixel") +
                            " on smoothed edges got the colour that they have most of");
    }
    return cells;
  }

 private:
  struct Meaning {
    Code code{};
    std::uint64_t pixels = 0;
  };

  bool has_colour_legend() const {
    return std::ranges::any_of(rules_.legend,
                               [](const auto& entry) { return entry.first.starts_with('#'); });
  }

  bool reads_palette_by_colour() {
    if (rules_.palette != PaletteUse::kEither) return rules_.palette == PaletteUse::kColours;
    if (has_colour_legend()) return true;
    std::vector<bool> used(grid_.palette.size());
    for (const float value : grid_.values) {
      if (!std::isnan(value)) used[static_cast<std::size_t>(value)] = true;
    }
    bool colours_fit = true;
    bool indices_fit = true;
    bool has_own_colour = false;
    std::optional<std::size_t> disputed;
    for (std::size_t i = 0; i < used.size(); ++i) {
      if (!used[i]) continue;
      const Code by_colour = of_colour(grid_.palette[i]);
      const Code by_index = of_number(static_cast<float>(i));
      colours_fit = colours_fit && by_colour;
      indices_fit = indices_fit && by_index;
      has_own_colour = has_own_colour || (by_colour && !is_grey(grid_.palette[i]));
      if (by_colour != by_index && !disputed) disputed = i;
    }
    if (!colours_fit || !indices_fit) return colours_fit || (has_own_colour && !indices_fit);
    if (!disputed || has_own_colour) return true;
    if (grid_.palette_is_style) return false;
    grid_.diagnostics.push_back(warning(
        "ambiguous_palette", {grid_.name, ""},
        fmt::format(
            R"(the palette's entry {} is {} by its index, but {} by its colour, {}. The colours were )"
            R"(taken; say which is meant, with lattice.palette = "indices" or "colours")",
            *disputed, meaning_of(*of_number(static_cast<float>(*disputed))),
            meaning_of(*of_colour(grid_.palette[*disputed])),
            colour_key(grid_.palette[*disputed]))));
    return true;
  }

  /// The colours between which edges may have been smoothed. Grey levels that number the
  /// compartments are not among them.
  std::vector<Colour> inks() const {
    std::vector<Colour> all;
    if (rules_.legend.empty() && by_colour_) {
      all = colours_;
      all.push_back(kNodataColour);
    }
    for (const auto& [key, code] : rules_.legend) {
      const double level = parse_number(key).value_or(-1);
      if (key.size() == 7 && key[0] == '#' &&
          key.find_first_not_of("0123456789abcdef", 1) == std::string::npos) {
        all.push_back(std::stoul(key.substr(1), nullptr, 16));
      } else if (level >= 0 && level <= 255 && (grid_.white == 255 || by_colour_)) {
        all.push_back(grey_of(std::lround(level)));
      }
    }
    return by_colour_ || grid_.white > 0 ? all : std::vector<Colour>();
  }

  Code of_number(float value) const { return code_of_number(rules_, value, grid_.white); }

  Code of_colour(Colour colour) const {
    if (const Code code = listed(rules_.legend, colour_key(colour))) return code;
    const auto own = std::ranges::find(colours_, colour);
    if (rules_.legend.empty() && own != colours_.end()) return own - colours_.begin();
    return is_grey(colour) ? of_number(static_cast<float>(colour & 0xFFU)) : std::nullopt;
  }

  Code of_word(std::uint64_t cell) const {
    const std::string& word = grid_.words[grid_.tags[cell] - 1];
    if (const Code code = code_of_word(rules_, word)) return code;
    grid_.fail_at(cell, fmt::format("\"{}\" is not a known {}{}", word, rules_.kind,
                                    suggest(word, rules_.model.compartments)));
  }

  std::uint8_t of_edge(std::uint64_t cell) {
    const std::optional<Colour> ink = edges_.main_ink(cell);
    const Code code = ink ? of_colour(*ink) : std::nullopt;
    if (!code) refuse(cell);
    ++antialiasing_;
    return *code;
  }

  std::string name_of(float value) const {
    if (!by_colour_) return value_name(value);
    const auto number = static_cast<Colour>(value);
    return "the colour " +
           colour_key(grid_.kind == Grid::Kind::kPalette ? grid_.palette[number] : number);
  }

  std::string meaning_of(std::uint8_t code) const {
    return code == kNodataCode ? "empty" : rules_.model.compartments[code];
  }

  [[noreturn]] void refuse(std::uint64_t cell) const {
    const std::string what = name_of(grid_.values[cell]);
    const std::string or_bands =
        grid_.colours_may_be_bands
            ? fmt::format(". If the file's 3 bands are not colours, choose one, as in {} = 1",
                          grid_.options.band_key)
            : "";
    if (!rules_.legend.empty()) grid_.fail_at(cell, what + " is not in lattice.legend" + or_bands);
    std::string known;
    for (std::size_t c = 0; c < colours_.size(); ++c)
      known += fmt::format("{} is {}, ", by_colour_ ? colour_key(colours_[c]) : std::to_string(c),
                           meaning_of(c));
    grid_.fail_at(
        cell, fmt::format("{} has no meaning in this map: {}and {} is an empty cell. For other "
                          "values, add lattice.legend{}",
                          what, known, by_colour_ || grid_.white > 0 ? "white" : "-1", or_bands));
  }

  Grid& grid_;
  const MapRules& rules_;
  std::vector<Colour> colours_;
  bool by_colour_;
  Antialiasing edges_;
  std::uint64_t antialiasing_ = 0;
};

void draw_map(const Grid& grid, const std::vector<std::uint8_t>& cells,
              const analysis::Model& model, InputPreview& preview) {
  std::array<std::uint64_t, 256> counts{};
  for (const std::uint8_t code : cells) ++counts[code];
  const std::vector<Colour> colours = compartment_colours(model);
  std::vector<std::string> parts;
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    if (counts[c] > 0)
      parts.push_back(model.compartments[c] + " in " +
                      format_fixed(static_cast<double>(counts[c])));
  }
  preview.facts.push_back({"pixels", join_names(parts)});
  preview.caption = "In the colours of the lattice, with white for empty cells.";
  preview.draw(
      grid.width, grid.height,
      [&](InputPreview::Samples samples) {
        Colour mean = 0;
        for (int i = 0; i < 3; ++i) {
          std::size_t sum = 0;
          for (const std::uint64_t cell : samples)
            sum += channel(
                cells[cell] == kNodataCode ? kNodataColour : colours[cells[cell] % colours.size()],
                i);
          mean = (mean << 8U) | (sum / samples.size());
        }
        return mean;
      },
      [&](InputPreview::Samples samples) {
        // The rarest, so that a few infected show.
        const std::uint8_t code = cells[std::ranges::min(samples, {}, [&](std::uint64_t cell) {
          return cells[cell] == kNodataCode ? UINT64_MAX : counts[cells[cell]];
        })];
        if (code == kNodataCode) return ' ';
        const char initial = model.compartments[code].front();
        return initial > ' ' && initial <= '~' ? initial : "0123456789abcdef"[code];
      });
}

}  // namespace

std::string legend_key(const std::string& value) {
  if (value.starts_with('#')) return to_lower(value);
  const std::optional<double> number = parse_number(value);
  return number ? number_key(to_float(*number)) : value;
}

void MapRules::set_options(GridOptions& options) const {
  options.knows_word = [this](std::string_view word) {
    return code_of_word(*this, word).has_value();
  };
  options.knows_number = [this](double number) {
    return code_of_number(*this, to_float(number), 0).has_value();
  };
  options.takes_colours = true;
}

std::vector<std::uint8_t> compartments_of(Grid& grid, const MapRules& rules,
                                          InputPreview& preview) {
  NodataTally nodata;
  std::vector<std::uint8_t> cells = MapReader(grid, rules).read(nodata);
  preview.facts = facts_of(grid, nodata);
  draw_map(grid, cells, rules.model, preview);
  return cells;
}

}  // namespace epigrid::host
