// libpng's full interface, since the simplified one corrects gamma and would change the values.
#include <png.h>

#include <algorithm>
#include <cstring>

#include "host/io/raster/grid.hpp"

namespace epigrid::host {
namespace {

class PngReader {
 public:
  explicit PngReader(std::string_view bytes)
      : rest_(bytes),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
    png_set_read_fn(png_, this, on_read);
    // libpng's default limits are a million pixels a side.
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  }
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;

  /// libpng leaves by longjmp, so `calls` must create nothing that has a destructor.
  template <class Calls>
  void guarded(const Grid& grid, const Calls& calls) {
    if (setjmp(png_jmpbuf(png_)) != 0) grid.fail("the PNG file is damaged: " + error_);
    calls(png_, info_);
  }

 private:
  static void on_error(png_structp png, png_const_charp message) {
    static_cast<PngReader*>(png_get_error_ptr(png))->error_ = message;
    png_longjmp(png, 1);
  }

  static void on_read(png_structp png, png_bytep out, std::size_t size) {
    std::string_view& rest = static_cast<PngReader*>(png_get_io_ptr(png))->rest_;
    if (size > rest.size()) png_error(png, "it is truncated");
    std::memcpy(out, rest.data(), size);
    rest.remove_prefix(size);
  }

  std::string_view rest_;
  std::string error_;
  png_structp png_;
  png_infop info_;
};

struct PngLayout {
  png_uint_32 width = 0;
  png_uint_32 height = 0;
  int depth = 0;
  int type = 0;
  std::size_t channels = 0;
  png_colorp palette = nullptr;
  int palette_size = 0;
  png_bytep alphas = nullptr;  ///< The opacity of each palette entry.
  int alpha_count = 0;
  png_color_16p clear = nullptr;  ///< The one value that is transparent, without a palette.

  std::size_t sample_bytes() const { return depth == 16 ? 2 : 1; }
  unsigned top() const { return (1U << depth) - 1; }
  unsigned sample(const png_byte* pixel, std::size_t index) const {
    return depth == 16 ? 256U * pixel[2 * index] + pixel[2 * index + 1] : pixel[index];
  }

  bool is_clear(const png_byte* pixel) const {
    if ((type & PNG_COLOR_MASK_ALPHA) != 0) return sample(pixel, channels - 1) <= top() / 2;
    if (type == PNG_COLOR_TYPE_PALETTE) return *pixel < alpha_count && alphas[*pixel] < 128;
    if (clear == nullptr) return false;
    if (channels == 1) return sample(pixel, 0) == clear->gray;
    return sample(pixel, 0) == clear->red && sample(pixel, 1) == clear->green &&
           sample(pixel, 2) == clear->blue;
  }
};

/// Stores grey levels for as long as all pixels are grey, and colours from then on.
void store_pixel(const PngLayout& layout, const png_byte* pixel, std::uint64_t cell, Grid& grid) {
  const unsigned level = layout.sample(pixel, 0);
  if (grid.kind == Grid::Kind::kPalette && level >= grid.palette.size())
    grid.fail_at(cell, "the palette has no such entry");
  if (layout.is_clear(pixel)) {
    grid.values[cell] = Grid::kNoData;
    return;
  }
  const std::size_t next = layout.sample_bytes();  // A sample's high byte comes first.
  if (grid.kind == Grid::Kind::kNumbers && layout.channels >= 3 &&
      (level != layout.sample(pixel, 1) || level != layout.sample(pixel, 2))) {
    for (float& value : grid.values) value = std::floor(next == 2 ? value / 256 : value) * 0x010101;
    grid.kind = Grid::Kind::kColours;
    grid.white = 0;
  }
  grid.values[cell] = static_cast<float>(grid.kind == Grid::Kind::kColours
                                             ? (Colour{pixel[0]} << 16U) |
                                                   (Colour{pixel[next]} << 8U) | pixel[2 * next]
                                             : level);
}

}  // namespace

void read_png_grid(std::string_view bytes, Grid& grid) {
  // The best ratio that deflate can reach.
  constexpr std::uint64_t kBestCompression = 1100;
  PngReader reader(bytes);
  PngLayout layout;
  int interlacing = 0;
  reader.guarded(grid, [&](png_structp png, png_infop info) {
    png_read_info(png, info);
    png_get_IHDR(png, info, &layout.width, &layout.height, &layout.depth, &layout.type,
                 &interlacing, nullptr, nullptr);
    png_get_PLTE(png, info, &layout.palette, &layout.palette_size);
    png_get_tRNS(png, info, &layout.alphas, &layout.alpha_count, &layout.clear);
    layout.channels = png_get_channels(png, info);
  });
  const std::size_t pixel_bytes = layout.channels * layout.sample_bytes();
  // libpng has two rows of its own.
  grid.reserve(layout.width, layout.height, 3.0 * layout.width * static_cast<double>(pixel_bytes));
  reader.guarded(grid, [&](png_structp png, png_infop info) {
    if (std::uint64_t{layout.width} * layout.height * layout.channels * layout.depth / 8 >
        kBestCompression * bytes.size())
      png_error(png, "it is too short for its size");
    png_set_packing(png);
    png_read_update_info(png, info);
  });
  grid.values.resize(std::uint64_t{layout.width} * layout.height);
  grid.format = "PNG";
  grid.driver = Grid::Driver::kPng;
  grid.band_count = layout.channels;
  // For GDAL, a palette has a no-data value only if exactly one entry is transparent.
  grid.has_own_no_data = layout.type == PNG_COLOR_TYPE_PALETTE
                             ? std::count(layout.alphas, layout.alphas + layout.alpha_count, 0) == 1
                             : layout.clear != nullptr;
  grid.nodata_names.insert("transparent");
  if (layout.type == PNG_COLOR_TYPE_PALETTE) {
    grid.kind = Grid::Kind::kPalette;
    for (const png_color& entry : std::span(layout.palette, layout.palette_size))
      grid.palette.push_back((Colour{entry.red} << 16U) | (Colour{entry.green} << 8U) | entry.blue);
  } else {
    grid.white = static_cast<float>(layout.top());
  }

  // An interlaced picture is seven smaller ones, each of some of the rows and columns.
  const bool interlaced = interlacing != PNG_INTERLACE_NONE;
  std::vector<png_byte> row(layout.width * pixel_bytes);
  for (int pass = 0; pass < (interlaced ? PNG_INTERLACE_ADAM7_PASSES : 1); ++pass) {
    const std::uint64_t left = interlaced ? PNG_PASS_START_COL(pass) : 0;
    const std::uint64_t across = interlaced ? PNG_PASS_COL_OFFSET(pass) : 1;
    const std::uint64_t down = interlaced ? PNG_PASS_ROW_OFFSET(pass) : 1;
    for (std::uint64_t y = interlaced ? PNG_PASS_START_ROW(pass) : 0;
         y < layout.height && left < layout.width; y += down) {
      reader.guarded(grid,
                     [&](png_structp png, png_infop) { png_read_row(png, row.data(), nullptr); });
      const png_byte* pixel = row.data();
      for (std::uint64_t x = left; x < layout.width; x += across, pixel += pixel_bytes)
        store_pixel(layout, pixel, y * layout.width + x, grid);
    }
  }
  reader.guarded(grid, [&](png_structp png, png_infop) { png_read_end(png, nullptr); });
}

}  // namespace epigrid::host
