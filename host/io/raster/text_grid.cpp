#include "host/io/raster/text_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/io/text/text_file.hpp"

namespace epigrid::host {

void FieldStore::store(std::uint64_t cell, std::string_view field) {
  if (field.empty()) {
    if (!std::exchange(met_blank_, true)) grid_.nodata_names.insert("blank");
    grid_.values[cell] = Grid::kNoData;
    return;
  }
  const bool is_percentage = field.back() == '%';
  const std::optional<double> number = read_number(
      is_percentage ? trimmed(field.substr(0, field.size() - 1)) : field, delimiter_, mark_);
  if (!number) return store_word(cell, field);
  if (no_data_ && equals_nodata(*number, *no_data_)) return grid_.set(cell, Grid::kNoData);
  grid_.set(cell, is_percentage ? *number / 100 : *number);
}

void FieldStore::store_word(std::uint64_t cell, std::string_view word) {
  constexpr std::size_t kMaxWords = 255;
  constexpr std::size_t kMaxWordLength = 1000;
  if (word.size() > kMaxWordLength)
    grid_.fail_at(cell, fmt::format("the field has more than {} characters", kMaxWordLength));
  const std::size_t index = std::ranges::find(grid_.words, word) - grid_.words.begin();
  if (index == kMaxWords) {
    grid_.fail_at(cell,
                  fmt::format(R"(more than {} different fields are not numbers, such as "{}")",
                              kMaxWords, word));
  }
  if (index == grid_.words.size()) grid_.words.emplace_back(word);
  grid_.tags.resize(grid_.values.size());
  grid_.tags[cell] = index + 1;
  grid_.values[cell] = 0;
}

DecimalMark decimal_mark_of(Lines lines, char delimiter, const Grid& grid) {
  if (grid.options.decimal != DecimalMark::kEither || !grid.options.holds_counts)
    return grid.options.decimal;
  const DecimalEvidence evidence(lines, delimiter);
  if (evidence.mark() != DecimalMark::kEither) return evidence.mark();
  grid.fail(fmt::format(R"(line {}: "{}" may have decimals or thousands; name the decimal mark, )"
                        R"(with lattice.decimal = "." or ",")",
                        evidence.line, evidence.ambiguous));
}

void read_text_grid(std::string_view text, Grid& grid) {
  if (!read_esri_ascii(text, grid)) read_csv_matrix(text, grid);
}

}  // namespace epigrid::host
