// TIFF and GeoTIFF: which of a file's pictures and bands is the grid, and where it has no data.
#include <fmt/format.h>

#include <algorithm>

#include "host/io/raster/tiff_page.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

class TiffReader {
 public:
  TiffReader(std::string_view bytes, Grid& grid)
      : grid_(grid), max_bytes_(max_tiff_block_bytes(grid.options)), file_(bytes, max_bytes_) {
    if (file_.get() == nullptr) fail_as_corrupt_tiff(file_, grid);
    grid.georeference = file_.georeference();
    grid.format = grid.georeference->is_valid() ? "GeoTIFF" : "TIFF";
    grid.driver = Grid::Driver::kTiff;
    own_no_data_ = trimmed(file_.no_data().substr(0, 60));
    find_pages();
    if (!grid.options.accepts_truncated) require_whole_tiff(file_, grid);
    grid.band_count = pages_.front().samples;
    grid.has_own_mask = mask_.has_value();
  }

  void read() {
    const TiffPage& first = pages_.front();
    const bool is_picture =
        grid_.options.takes_colours && grid_.options.band == 0 && pages_.size() == 1 &&
        first.bits == 8 && first.format == SAMPLEFORMAT_UINT && bands_of(first) == 3 &&
        (first.photometric == PHOTOMETRIC_RGB || first.photometric == PHOTOMETRIC_YCBCR);
    is_picture ? read_colours(first) : read_numbers();
    if (mask_) hide(*mask_, 0, 1, "masked");
  }

 private:
  static std::uint16_t bands_of(const TiffPage& page) {
    return page.samples - (page.alpha ? 1 : 0);
  }

  /// The no-data value of an .aux.xml file replaces the tag's.
  void choose_no_data() {
    no_data_ = grid_.aux.band(grid_.band).no_data;
    if (no_data_ || own_no_data_.empty()) return;
    no_data_ = read_number(own_no_data_, ' ').value_or(NAN);
    grid_.has_own_no_data = true;
    grid_.nodata_names.insert("the no-data value " + own_no_data_);
  }

  /// Overviews and thumbnails are smaller copies.
  void find_pages() {
    constexpr std::size_t kMaxPages = 10'000;
    std::vector<TiffPage> all;
    do {
      if (all.size() == kMaxPages) grid_.fail(fmt::format("the limit is {} pages", kMaxPages));
      all.emplace_back(file_);
      file_.forget_error();
    } while (TIFFReadDirectory(file_.get()) != 0);
    // A page that is lost may have been the mask.
    if (!file_.error().empty()) fail_as_corrupt_tiff(file_, grid_);
    const auto full = std::ranges::find(all, 0U, &TiffPage::role);
    const TiffPage& model = full != all.end() ? *full : all.front();
    for (const TiffPage& page : all) {
      if (page.width != model.width || page.height != model.height) continue;
      if (page.role == model.role) pages_.push_back(page);
      if (page.role == FILETYPE_MASK && !mask_) mask_ = page;
    }
  }

  /// The values grow as they come, so a short file that claims much takes little.
  template <class Store>
  void fill(const TiffPage& page, std::uint16_t sample, const Store& store) {
    page.require_block(grid_, max_bytes_);
    if (grid_.width == 0) grid_.reserve(page.width, page.height, page.block_bytes);
    const double absent = no_data_.value_or(0);
    page.read(file_, sample, absent, grid_, [&](std::uint64_t cell, std::span<const double> piece) {
      if (grid_.values.size() < cell + piece.size()) grid_.values.resize(cell + piece.size());
      float* const values = &grid_.values[cell];
      for (std::size_t i = 0; i < piece.size(); ++i) store(values[i], piece[i]);
    });
  }

  void hide(const TiffPage& page, std::uint16_t sample, double min_shown, const char* mark) {
    page.require_block(grid_, max_bytes_);
    grid_.nodata_names.insert(mark);
    page.read(file_, sample, 0, grid_, [&](std::uint64_t cell, std::span<const double> piece) {
      for (std::size_t i = 0; i < piece.size(); ++i) {
        if (piece[i] < min_shown) grid_.values[cell + i] = Grid::kNoData;
      }
    });
  }

  void read_colours(const TiffPage& page) {
    grid_.kind = Grid::Kind::kColours;
    grid_.colours_may_be_bands = true;
    choose_no_data();
    for (std::uint16_t sample = 0; sample < 3; ++sample) {
      fill(page, sample, [](float& colour, double level) {
        colour =
            256 * colour + static_cast<float>(level >= 0 && level < 256 ? std::floor(level) : 0);
      });
    }
    if (grid_.has_own_no_data)
      std::ranges::replace(grid_.values, to_float(no_data_.value_or(NAN) * 0x010101),
                           Grid::kNoData);
    if (!page.alpha) return;
    hide(page, *page.alpha, 128, "transparent");
    if (std::ranges::all_of(grid_.values, [](float value) { return std::isnan(value); }))
      grid_.choose_band(std::vector<std::string>(page.samples), "band");
  }

  void read_numbers() {
    constexpr std::size_t kMaxDescribed = 32;
    std::vector<std::pair<const TiffPage*, std::uint16_t>> bands;
    std::vector<std::string> names;
    enter(pages_.front());
    for (const TiffPage& page : pages_) {
      // GDAL calls the last of any four bands of bytes alpha, so only a second one is trusted.
      for (std::uint16_t sample = 0; sample < (page.samples == 2 ? bands_of(page) : page.samples);
           ++sample) {
        if (bands.size() > UINT16_MAX) grid_.fail("the limit is 65,536 bands");
        names.push_back(bands.size() < kMaxDescribed ? file_.band_item(bands.size(), "description")
                                                     : "");
        bands.emplace_back(&page, sample);
      }
    }
    if (bands.empty()) fail_as_corrupt_tiff(file_, grid_);
    const auto [page, sample] = bands[grid_.choose_band(names, "band")];
    enter(*page);
    choose_no_data();
    const AuxXml::Band own{{},
                           parse_number(file_.band_item(sample, "scale")).value_or(1),
                           parse_number(file_.band_item(sample, "offset")).value_or(0)};
    grid_.has_own_scale = own.is_scaled();
    const AuxXml::Band band = own.is_scaled() ? own : grid_.aux.band(grid_.band);
    if (own.is_scaled()) {
      grid_.notes.push_back(fmt::format(
          "its values were multiplied by {:g} and raised by {:g}, as the file specifies", own.scale,
          own.offset));
    }
    if (!band.is_scaled() && page->photometric == PHOTOMETRIC_PALETTE) read_palette(*page);
    const double mark = no_data_.value_or(NAN);
    fill(*page, sample, [=, &grid = grid_](float& value, double stored) {
      grid.set(&value - grid.values.data(),
               equals_nodata(stored, mark) ? Grid::kNoData : stored * band.scale + band.offset);
    });
    if (page->samples == 2 && page->alpha) hide(*page, 1, 1, "transparent");
  }

  void read_palette(const TiffPage& page) {
    std::array<const std::uint16_t*, 3> table{};
    if (page.bits > 16 || page.format != SAMPLEFORMAT_UINT ||
        TIFFGetField(file_.get(), TIFFTAG_COLORMAP, table.data(), &table[1], &table[2]) == 0)
      return;
    grid_.kind = Grid::Kind::kPalette;
    grid_.palette_is_style = true;
    grid_.palette.resize(std::size_t{1} << page.bits);
    for (std::size_t i = 0; i < grid_.palette.size(); ++i) {
      for (const std::uint16_t* levels : table)
        grid_.palette[i] = (grid_.palette[i] << 8U) | (levels[i] >> 8U);
    }
  }

  void enter(const TiffPage& page) {
    if (TIFFSetSubDirectory(file_.get(), page.offset) == 0) fail_as_corrupt_tiff(file_, grid_);
  }

  Grid& grid_;
  double max_bytes_;
  TiffFile file_;
  std::string own_no_data_;
  std::optional<double> no_data_;
  std::vector<TiffPage> pages_;
  std::optional<TiffPage> mask_;
};

}  // namespace

void read_tiff_grid(std::string_view bytes, Grid& grid) { TiffReader(bytes, grid).read(); }

}  // namespace epigrid::host
