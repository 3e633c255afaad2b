// Pictures in memory, and as PNG and GIF.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace epigrid::host {

/// A colour as 0xRRGGBB.
using Colour = std::uint32_t;

inline int channel(Colour colour, int index) {
  return static_cast<int>((colour >> (16 - 8 * index)) & 0xFFU);
}

inline Colour grey_of(Colour level) { return level * 0x010101U; }
inline bool is_grey(Colour colour) { return colour == grey_of(colour & 0xFFU); }

struct Image {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::vector<Colour> pixels;  ///< The pixels by row, from the top.

  Image(std::uint32_t columns, std::uint32_t rows, Colour colour = 0xFFFFFF)
      : width(columns), height(rows), pixels(std::size_t{columns} * rows, colour) {}

  Colour& at(std::uint32_t x, std::uint32_t y) { return pixels[std::size_t{y} * width + x]; }
  /// Copies `part` into the image, with each of its pixels enlarged to `scale` pixels on a side.
  void paste(const Image& part, std::uint32_t left, std::uint32_t top, std::uint32_t scale = 1);
};

/// An image with a palette of at most 256 colours. If the original has more, similar ones are
/// merged.
struct IndexedImage {
  std::vector<Colour> palette;
  std::vector<std::uint8_t> indices;

  explicit IndexedImage(const Image& image);
  IndexedImage() = default;
};

enum class Packing : std::uint8_t {
  kSmall,
  kFast,  ///< Little compression, for pictures that are many or mostly noise.
  /// Run-length compression, which is quicker and smaller for the mean colours of cells, since
  /// those repeat only in runs.
  kRuns,
};

std::string encode_png(const Image& image, Packing packing = Packing::kSmall);
std::string encode_png(const IndexedImage& image, std::uint32_t width, Packing packing);
/// Decodes a PNG that `encode_png` made. Throws std::runtime_error.
Image decode_png(std::string_view bytes);

/// Encodes frames of one size as a GIF that loops endlessly and pauses on its last frame.
std::string encode_gif(std::size_t count, const std::function<Image(std::size_t)>& frame_at);

}  // namespace epigrid::host
