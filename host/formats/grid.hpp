// A file with a value for each cell, before the values are given a meaning.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "host/formats/image.hpp"

namespace epigrid::host {

struct Grid {
  enum class Kind : std::uint8_t { kNumbers, kColours, kPalette };
  static constexpr float kNoData = std::numeric_limits<float>::quiet_NaN();

  std::string name;  ///< Of its file.
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  Kind kind = Kind::kNumbers;
  /// By row, from the top. A float holds any 24-bit colour exactly.
  std::vector<float> values;
  std::vector<Colour> palette;  ///< What the values index, for that kind.
  float white = 0;              ///< Of a grey picture, and otherwise 0.

  /// Text that is no number. A cell's tag is its word's place from 1, or 0. Empty if there is none.
  std::vector<std::string> words;
  std::vector<std::uint8_t> tags;

  /// Makes room for the values, if there is the memory.
  void resize(std::uint64_t columns, std::uint64_t rows);

  /// Both throw InputError.
  [[noreturn]] void fail(std::string_view problem) const;
  [[noreturn]] void fail_at(std::uint64_t cell, std::string_view problem) const;
};

/// Beyond a float's range, it is infinite.
inline float to_float(double value) {
  return static_cast<float>(std::abs(value) > 3e38 ? value * HUGE_VAL : value);
}

/// Tells the format from the content: PNG, NumPy, ESRI ASCII grid or delimited text.
Grid parse_grid(const std::string& bytes, const std::string& name,
                std::vector<std::string>& warnings);

void read_png_grid(std::string_view bytes, Grid& grid);
void read_npy_grid(std::string_view bytes, Grid& grid);
void read_text_grid(std::string_view text, Grid& grid);

}  // namespace epigrid::host
