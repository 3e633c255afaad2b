// NumPy's .npy files: a Python dict that gives the type and shape, and then the array.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "host/io/raster/grid.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

/// Returns the header's text after a key, from the first character that is not blank.
std::string_view header_entry(std::string_view header, std::string_view key, const Grid& grid) {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) grid.fail(fmt::format("the .npy header has no {}", key));
  return trimmed(header.substr(colon + 1));
}

std::vector<std::uint64_t> read_shape(std::string_view text) {
  std::vector<std::uint64_t> shape;
  text = text.substr(0, text.find(')'));
  for (std::size_t at = text.find_first_of("0123456789"); at != std::string_view::npos;
       at = text.find_first_of("0123456789", at)) {
    at =
        std::from_chars(text.data() + at, text.data() + text.size(), shape.emplace_back(UINT64_MAX))
            .ptr -
        text.data();
  }
  return shape;
}

struct ElementType {
  char kind;
  std::size_t size;
  bool big_endian;

  double read(std::string_view bytes) const {
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < size; ++i)
      bits = (bits << 8U) | static_cast<unsigned char>(bytes[big_endian ? i : size - 1 - i]);
    const std::size_t unused = 64 - 8 * size;
    if (kind == 'i')
      return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
    if (kind != 'f') return static_cast<double>(bits);
    return size == 8 ? std::bit_cast<double>(bits)
                     : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  }
};

ElementType read_element_type(std::string_view entry, const Grid& grid) {
  const std::string_view code =
      entry.empty() ? entry : entry.substr(1, entry.find(entry.front(), 1) - 1);
  constexpr std::array kKnown{"b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"};
  if (code.size() != 3 || std::find(kKnown.begin(), kKnown.end(), code.substr(1)) == kKnown.end()) {
    grid.fail(
        "the array must hold booleans, integers, or floats of 32 or 64 bits; convert it with "
        "astype");
  }
  return {code[1], static_cast<std::size_t>(code[2] - '0'), code[0] == '>'};
}

}  // namespace

void read_npy_grid(std::string_view bytes, Grid& grid) {
  if (bytes.size() < 12) grid.fail("the .npy file is truncated");
  const std::size_t length_bytes = bytes[6] == 1 ? 2 : 4;
  const auto length =
      static_cast<std::size_t>(ElementType{'u', length_bytes, false}.read(bytes.substr(8)));
  bytes.remove_prefix(8 + length_bytes);
  if (length > bytes.size()) grid.fail("the .npy file is truncated");
  const std::string_view header = bytes.substr(0, length);
  bytes.remove_prefix(length);

  const ElementType type = read_element_type(header_entry(header, "descr", grid), grid);
  const bool by_column = header_entry(header, "fortran_order", grid).starts_with("True");
  std::vector<std::uint64_t> shape = read_shape(header_entry(header, "shape", grid));
  std::uint64_t bands = 1;
  if (shape.size() == 3 && grid.options.takes_stack) {
    bands = shape.front();
    shape.erase(shape.begin());
    if (bands == 0 || bands > UINT16_MAX) grid.fail("expected 1 to 65,535 bands");
  }
  if (shape.size() != 2)
    grid.fail(
        fmt::format("the array must have 2 dimensions, rows and columns, not {}", shape.size()));
  if (static_cast<double>(shape[0]) * static_cast<double>(shape[1]) *
          static_cast<double>(type.size * bands) !=
      static_cast<double>(bytes.size())) {
    grid.fail(
        fmt::format("the .npy file has {} bytes of data, which does not fit a shape of ({}, {})",
                    bytes.size(), shape[0], shape[1]));
  }
  grid.resize(shape[1], shape[0]);
  grid.format = "NumPy array";
  const std::uint64_t band = grid.choose_band(std::vector<std::string>(bands), "band");
  for (std::uint64_t i = 0; i < grid.values.size(); ++i) {
    const std::uint64_t element = by_column ? i * bands + band : band * grid.values.size() + i;
    grid.set(by_column ? i % grid.height * grid.width + i / grid.height : i,
             type.read(bytes.substr(element * type.size)));
  }
}

}  // namespace epigrid::host
