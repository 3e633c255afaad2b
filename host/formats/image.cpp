#include "host/formats/image.hpp"

#include <cgif.h>
#include <png.h>

#include <algorithm>
#include <stdexcept>
#include <unordered_map>

namespace epigrid::host {
namespace {

/// libpng's simplified interface, which frees what it holds.
struct PngImage : png_image {
  PngImage() : png_image{} { version = PNG_IMAGE_VERSION; }
  ~PngImage() { png_image_free(this); }
  PngImage(const PngImage&) = delete;
  PngImage& operator=(const PngImage&) = delete;

  void require(int succeeded) const {
    if (succeeded == 0) throw std::runtime_error(std::string("libpng: ") + message);
  }
};

/// An image's colours in the order in which they appear, and each pixel's place among them.
struct DistinctColours {
  std::vector<Colour> colours;
  std::vector<std::uint32_t> places;

  explicit DistinctColours(const Image& image) : places(image.pixels.size()) {
    std::unordered_map<Colour, std::uint32_t> place_of;
    // Most pixels find their colour here, which spares them the map.
    constexpr int kRecentBits = 12;
    std::vector<std::pair<Colour, std::uint32_t>> recent(1U << kRecentBits, {~Colour{0}, 0});
    std::uint32_t* place = places.data();
    for (const Colour colour : image.pixels) {
      auto& known = recent[(colour * 0x9E3779B1U) >> (32 - kRecentBits)];  // Fibonacci hashing.
      if (known.first != colour) {
        const auto [entry, added] = place_of.try_emplace(colour, colours.size());
        if (added) colours.push_back(colour);
        known = *entry;
      }
      *place++ = known.second;
    }
  }
};

}  // namespace

void Image::paste(const Image& part, std::uint32_t left, std::uint32_t top, std::uint32_t scale) {
  for (std::uint32_t y = 0; y < part.height * scale; ++y) {
    const Colour* const row = part.pixels.data() + std::size_t{y / scale} * part.width;
    Colour* const out = pixels.data() + std::size_t{top + y} * width + left;
    for (std::size_t copy = 0; copy < scale; ++copy) {
      for (std::size_t x = 0; x < part.width; ++x) out[x * scale + copy] = row[x];
    }
  }
}

IndexedImage::IndexedImage(const Image& image) {
  constexpr std::size_t kMostColours = 256;
  const DistinctColours distinct(image);
  std::vector<std::uint8_t> merged;
  // Colours in one cube of side `step` share the first that appears. Mixtures of a few colours fill
  // little of the colour space, so small cubes do.
  for (int step = 1; merged.size() < distinct.colours.size(); step += 1 + step / 4) {
    std::unordered_map<Colour, std::uint8_t> index_of;
    palette.clear();
    merged.clear();
    for (const Colour colour : distinct.colours) {
      const Colour cube = (channel(colour, 0) / step << 16) | (channel(colour, 1) / step << 8) |
                          (channel(colour, 2) / step);
      const auto [entry, added] = index_of.try_emplace(cube, palette.size());
      if (index_of.size() > kMostColours) break;
      if (added) palette.push_back(colour);
      merged.push_back(entry->second);
    }
  }
  indices.resize(distinct.places.size());
  std::transform(distinct.places.begin(), distinct.places.end(), indices.begin(),
                 [index_at = merged.data()](std::uint32_t place) { return index_at[place]; });
}

std::vector<std::uint8_t> IndexedImage::palette_bytes() const {
  std::vector<std::uint8_t> bytes;
  for (const Colour colour : palette) {
    for (int i = 0; i < 3; ++i) bytes.push_back(channel(colour, i));
  }
  return bytes;
}

std::string encode_png(const Image& image, Packing packing) {
  const IndexedImage indexed(image);
  PngImage png;
  png.width = image.width;
  png.height = image.height;
  png.format = PNG_FORMAT_RGB_COLORMAP;
  if (packing == Packing::kFast) png.flags = PNG_IMAGE_FLAG_FAST;
  png.colormap_entries = indexed.palette.size();
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(png);
  std::string bytes(size, '\0');
  png.require(png_image_write_to_memory(&png, bytes.data(), &size, 0, indexed.indices.data(), 0,
                                        indexed.palette_bytes().data()));
  return bytes.substr(0, size);
}

Image decode_png(std::string_view bytes) {
  constexpr std::uint64_t kMostPixels = 1 << 24;
  PngImage png;
  png.require(png_image_begin_read_from_memory(&png, bytes.data(), bytes.size()));
  if (std::uint64_t{png.width} * png.height > kMostPixels)
    throw std::runtime_error("a stored picture is too large");
  png.format = PNG_FORMAT_RGB;
  std::vector<std::uint8_t> samples(PNG_IMAGE_SIZE(png));
  png.require(png_image_finish_read(&png, nullptr, samples.data(), 0, nullptr));
  Image image(png.width, png.height);
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    image.pixels[i] =
        (Colour{samples[3 * i]} << 16U) | (Colour{samples[3 * i + 1]} << 8U) | samples[3 * i + 2];
  }
  return image;
}

std::string encode_gif(std::span<const Image> frames) {
  constexpr int kHundredthsAFrame = 12;
  std::string bytes;
  CGIF_Config config{};
  config.attrFlags = CGIF_ATTR_IS_ANIMATED | CGIF_ATTR_NO_GLOBAL_TABLE;
  config.width = frames.front().width;
  config.height = frames.front().height;
  config.pContext = &bytes;
  config.pWriteFn = [](void* context, const std::uint8_t* data, std::size_t size) {
    static_cast<std::string*>(context)->append(data, data + size);
    return 0;
  };
  CGIF* gif = cgif_newgif(&config);
  if (gif == nullptr) throw std::runtime_error("cgif cannot start an animation");
  for (const Image& frame : frames) {
    IndexedImage indexed(frame);
    std::vector<std::uint8_t> palette = indexed.palette_bytes();
    CGIF_FrameConfig frame_config{};
    frame_config.attrFlags = CGIF_FRAME_ATTR_USE_LOCAL_TABLE;
    frame_config.pLocalPalette = palette.data();
    frame_config.numLocalPaletteEntries = indexed.palette.size();
    frame_config.pImageData = indexed.indices.data();
    frame_config.delay = kHundredthsAFrame * (&frame == &frames.back() ? 10 : 1);
    cgif_addframe(gif, &frame_config);  // Closing reports any failure.
  }
  if (cgif_close(gif) != CGIF_OK) throw std::runtime_error("cgif cannot write an animation");
  return bytes;
}

}  // namespace epigrid::host
