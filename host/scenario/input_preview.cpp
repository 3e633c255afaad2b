#include "host/scenario/input_preview.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "kernels/core/portable.hpp"

namespace epigrid::host {
namespace {

/// Cuts a grid into blocks, and takes up to 4 x 4 pixels of each.
class Blocks {
 public:
  /// A block is `tall` times as high as it is wide.
  Blocks(std::uint32_t width, std::uint32_t height, std::uint32_t max_columns,
         std::uint32_t max_rows, std::uint64_t tall)
      : width_(width), height_(height) {
    across_ = std::max(kernels::divide_up(width, max_columns),
                       kernels::divide_up(height, tall * max_rows));
    down_ = height <= max_rows && across_ == 1 ? 1 : tall * across_;
  }

  std::uint32_t columns() const { return kernels::divide_up(width_, across_); }
  std::uint32_t rows() const { return kernels::divide_up(height_, down_); }

  InputPreview::Samples at(std::uint64_t column, std::uint64_t row) {
    cells_.clear();
    for (std::uint64_t y = row * down_; y < std::min((row + 1) * down_, height_);
         y += kernels::divide_up(down_, 4)) {
      for (std::uint64_t x = column * across_; x < std::min((column + 1) * across_, width_);
           x += kernels::divide_up(across_, 4))
        cells_.push_back(y * width_ + x);
    }
    return cells_;
  }

 private:
  std::uint64_t width_;
  std::uint64_t height_;
  std::uint64_t across_;
  std::uint64_t down_;
  std::vector<std::uint64_t> cells_;
};

Blocks picture_blocks(std::uint32_t width, std::uint32_t height) {
  return {width, height, 240, 240, 1};
}

}  // namespace

void InputPreview::draw(std::uint32_t width, std::uint32_t height,
                        const std::function<Colour(Samples)>& colour,
                        const std::function<char(Samples)>& character) {
  Blocks fine = picture_blocks(width, height);
  picture = Image(fine.columns(), fine.rows());
  for (std::uint32_t y = 0; y < picture.height; ++y) {
    for (std::uint32_t x = 0; x < picture.width; ++x) picture.at(x, y) = colour(fine.at(x, y));
  }
  sketch.clear();
  Blocks coarse(width, height, 72, 20, 2);
  for (std::uint32_t y = 0; y < coarse.rows(); ++y) {
    for (std::uint32_t x = 0; x < coarse.columns(); ++x) sketch += character(coarse.at(x, y));
    sketch += '\n';
  }
}

void InputPreview::shade(std::uint32_t width, std::uint32_t height, std::span<const float> values) {
  const auto mean = [&](Samples cells) {
    double sum = 0;
    for (const std::uint64_t cell : cells) sum += values[cell];
    return sum / static_cast<double>(cells.size());
  };
  double max = 1e-300;
  Blocks blocks = picture_blocks(width, height);
  for (std::uint32_t y = 0; y < blocks.rows(); ++y) {
    for (std::uint32_t x = 0; x < blocks.columns(); ++x) max = std::max(max, mean(blocks.at(x, y)));
  }
  // The root keeps the countryside visible beside a town, and only 0 gets the first of the steps.
  const auto step = [&](Samples cells, int steps) {
    return static_cast<int>(std::ceil(std::sqrt(std::min(mean(cells) / max, 1.0)) * steps));
  };
  draw(
      width, height,
      [&](Samples cells) {
        const int dark = step(cells, 40);
        return dark == 0 ? 0xFFFFFF : 0xDCE6F0 - dark * 0x050403;
      },
      [&](Samples cells) { return " .:-=+*#"[step(cells, 7)]; });
}

void InputPreview::shade_categories(std::uint32_t width, std::uint32_t height,
                                    const std::function<double(std::uint64_t pixel)>& number_at) {
  std::vector<float> shades(std::uint64_t{width} * height);
  for (std::uint64_t pixel = 0; pixel < shades.size(); ++pixel) {
    if (const double number = number_at(pixel); number >= 0)
      shades[pixel] =
          static_cast<float>(1 + static_cast<std::uint64_t>(std::min(number, 1e15)) * 3 % 7);
  }
  shade(width, height, shades);
}

std::string no_data_name(const Grid& grid) {
  return grid.nodata_names.empty() ? "NaN"
                                   : fmt::format("{}", fmt::join(grid.nodata_names, " or "));
}

std::vector<TextRow> facts_of(const Grid& grid, const NodataTally& nodata) {
  std::vector<TextRow> facts{{"format", grid.format},
                             {"size", fmt::format("{} of {}", pluralize(grid.height, "row"),
                                                  pluralize(grid.width, "pixel"))}};
  if (grid.georeference) facts.push_back({"place", grid.georeference->describe()});
  for (const auto& [sidecar, given] : grid.sidecar_facts)
    facts.push_back({sidecar, "gives " + join_names(given)});
  if (!grid.notes.empty())
    facts.push_back({"read so", fmt::format("{}", fmt::join(grid.notes, "; "))});
  std::vector<std::string> reasons;
  for (const auto& [reason, count] : nodata) {
    if (count > 0)
      reasons.push_back(
          fmt::format("{} ({})", reason, pluralize(static_cast<double>(count), "pixel")));
  }
  facts.push_back({"empty", reasons.empty() ? "no pixel" : join_names(reasons)});
  return facts;
}

}  // namespace epigrid::host
