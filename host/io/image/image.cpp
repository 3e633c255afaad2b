#include "host/io/image/image.hpp"

#include <gif_lib.h>
#include <png.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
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

/// libpng and giflib each have a type for a colour's red, green and blue.
template <class Triple>
std::vector<Triple> as_triples(const std::vector<Colour>& palette) {
  std::vector<Triple> triples;
  triples.reserve(palette.size());
  for (const Colour colour : palette) {
    const auto part = [&](int i) { return static_cast<std::uint8_t>(channel(colour, i)); };
    triples.push_back({part(0), part(1), part(2)});
  }
  return triples;
}

/// libpng's full interface, since the simplified one cannot choose how zlib packs.
class PngWriter {
 public:
  PngWriter()
      : png_(png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr)),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  ~PngWriter() { png_destroy_write_struct(&png_, &info_); }
  PngWriter(const PngWriter&) = delete;
  PngWriter& operator=(const PngWriter&) = delete;

  std::string write(const IndexedImage& indexed, std::uint32_t width, Packing packing) {
    const auto height = static_cast<std::uint32_t>(indexed.indices.size() / width);
    const auto palette = as_triples<png_color>(indexed.palette);
    const auto depth =
        static_cast<int>(std::bit_ceil<unsigned>(std::bit_width(palette.size() - 1)));
    // libpng leaves by longjmp, so nothing that has a destructor is made from here on.
    if (setjmp(png_jmpbuf(png_)) != 0) throw std::runtime_error("libpng cannot write a picture");
    const auto append = [](png_structp png, png_bytep data, std::size_t size) {
      static_cast<std::string*>(png_get_io_ptr(png))->append(data, data + size);
    };
    png_set_write_fn(png_, &bytes_, append, [](png_structp /*png*/) {});
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_IHDR(png_, info_, width, height, depth, PNG_COLOR_TYPE_PALETTE, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_BASE, PNG_FILTER_TYPE_BASE);
    png_set_PLTE(png_, info_, palette.data(), static_cast<int>(palette.size()));
    png_set_sRGB(png_, info_, PNG_sRGB_INTENT_PERCEPTUAL);
    if (packing == Packing::kFast) png_set_compression_level(png_, 3);
    if (packing == Packing::kRuns) png_set_compression_strategy(png_, Z_RLE);
    png_write_info(png_, info_);
    png_set_packing(png_);
    for (std::size_t y = 0; y < height; ++y) png_write_row(png_, &indexed.indices[y * width]);
    png_write_end(png_, info_);
    return std::move(bytes_);
  }

 private:
  std::string bytes_;
  png_structp png_;
  png_infop info_;
};

/// An image's colours in the order in which they appear, and each pixel's index among them.
struct DistinctColours {
  std::vector<Colour> colours;
  std::vector<std::uint32_t> indices;

  explicit DistinctColours(const Image& image) : indices(image.pixels.size()) {
    std::unordered_map<Colour, std::uint32_t> index_of;
    // Most pixels find their colour here, which spares them the map.
    constexpr int kRecentBits = 12;
    std::vector<std::pair<Colour, std::uint32_t>> recent(1U << kRecentBits, {~Colour{0}, 0});
    std::uint32_t* index = indices.data();
    for (const Colour colour : image.pixels) {
      auto& known = recent[(colour * 0x9E3779B1U) >> (32 - kRecentBits)];  // Fibonacci hashing.
      if (known.first != colour) {
        const auto [entry, added] = index_of.try_emplace(colour, colours.size());
        if (added) colours.push_back(colour);
        known = *entry;
      }
      *index++ = known.second;
    }
  }
};

/// Writes a GIF that plays for ever, a frame at a time.
class GifWriter {
 public:
  GifWriter(std::uint32_t width, std::uint32_t height, std::string& bytes) {
    const auto append = [](GifFileType* gif, const GifByteType* data, int size) {
      static_cast<std::string*>(gif->UserData)->append(data, data + size);
      return size;
    };
    gif_.reset(EGifOpen(&bytes, append, nullptr));
    require(gif_ ? GIF_OK : GIF_ERROR);
    EGifSetGifVersion(gif_.get(), true);
    require(EGifPutScreenDesc(gif_.get(), static_cast<int>(width), static_cast<int>(height), 8, 0,
                              nullptr));
    const std::array<GifByteType, 3> endless_loop{1, 0, 0};
    require(EGifPutExtensionLeader(gif_.get(), APPLICATION_EXT_FUNC_CODE));
    require(EGifPutExtensionBlock(gif_.get(), 11, "NETSCAPE2.0"));
    require(EGifPutExtensionBlock(gif_.get(), endless_loop.size(), endless_loop.data()));
    require(EGifPutExtensionTrailer(gif_.get()));
  }

  void add(IndexedImage frame, int hundredths) {
    const GraphicsControlBlock control{DISPOSE_DO_NOT, false, hundredths, NO_TRANSPARENT_COLOR};
    std::array<GifByteType, 4> block{};
    EGifGCBToExtension(&control, block.data());
    require(EGifPutExtension(gif_.get(), GRAPHICS_EXT_FUNC_CODE, block.size(), block.data()));
    auto colours = as_triples<GifColorType>(frame.palette);
    colours.resize(std::bit_ceil(std::max<std::size_t>(colours.size(), 2)));
    const ColorMapObject map{static_cast<int>(colours.size()), std::countr_zero(colours.size()),
                             false, colours.data()};
    require(EGifPutImageDesc(gif_.get(), 0, 0, gif_->SWidth, gif_->SHeight, false, &map));
    require(EGifPutLine(gif_.get(), frame.indices.data(), static_cast<int>(frame.indices.size())));
  }

 private:
  struct Close {
    void operator()(GifFileType* gif) const { EGifCloseFile(gif, nullptr); }
  };

  static void require(int status) {
    if (status != GIF_OK) throw std::runtime_error("giflib cannot write an animation");
  }

  std::unique_ptr<GifFileType, Close> gif_;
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
  constexpr std::size_t kMaxColours = 256;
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
      if (index_of.size() > kMaxColours) break;
      if (added) palette.push_back(colour);
      merged.push_back(entry->second);
    }
  }
  indices.resize(distinct.indices.size());
  std::transform(distinct.indices.begin(), distinct.indices.end(), indices.begin(),
                 [index_at = merged.data()](std::uint32_t index) { return index_at[index]; });
}

std::string encode_png(const Image& image, Packing packing) {
  return encode_png(IndexedImage(image), image.width, packing);
}

std::string encode_png(const IndexedImage& image, std::uint32_t width, Packing packing) {
  return PngWriter().write(image, width, packing);
}

Image decode_png(std::string_view bytes) {
  constexpr std::uint64_t kMaxPixels = 1 << 24;
  PngImage png;
  png.require(png_image_begin_read_from_memory(&png, bytes.data(), bytes.size()));
  if (std::uint64_t{png.width} * png.height > kMaxPixels)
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

std::string encode_gif(std::size_t count, const std::function<Image(std::size_t)>& frame_at) {
  constexpr int kHundredthsAFrame = 12;
  std::string bytes;
  std::unique_ptr<GifWriter> gif;
  for (std::size_t i = 0; i < count; ++i) {
    const Image frame = frame_at(i);
    if (!gif) gif = std::make_unique<GifWriter>(frame.width, frame.height, bytes);
    gif->add(IndexedImage(frame), kHundredthsAFrame * (i + 1 == count ? 10 : 1));
  }
  gif.reset();  // Closing writes the last byte.
  return bytes;
}

}  // namespace epigrid::host
