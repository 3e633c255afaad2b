#include "host/ensemble/maps/count_picture.hpp"

#include <cmath>
#include <numeric>

#include "host/io/raster/npy_header.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::host {
namespace {

/// A pixel before it is made paler: its colour's channels, counted down from white, and the mean
/// head count of its cells.
struct Pixel {
  std::array<float, 3> darkness{};
  float heads = 0;
};

/// Mixes one row of pixels, whose cells start at the row `top`.
void mix_counts(const LatticeImage& lattice, const std::vector<Colour>& colours,
                std::uint32_t block, std::uint64_t top, std::span<Pixel> pixels) {
  const kernels::Geometry& geometry = lattice.layout.geometry;
  const std::uint64_t rows = std::min<std::uint64_t>(block, geometry.height - top);
  std::vector<float> weights(pixels.size());
  std::vector<float> columns(pixels.size() * block);
  for (int c = 0; c < lattice.plane_count; ++c) {
    std::ranges::fill(columns, 0);
    for (std::uint64_t y = top; y < top + rows; ++y) {
      const std::uint32_t* const cells = lattice.planes.plane(c) + y * geometry.width;
      for (std::uint32_t x = 0; x < geometry.width; ++x)
        columns[x] += static_cast<float>(static_cast<std::int32_t>(cells[x]));
    }
    std::array<float, 3> darkness{};
    for (int i = 0; i < 3; ++i) darkness[i] = static_cast<float>(255 - channel(colours[c], i));
    for (std::size_t x = 0; x < pixels.size(); ++x) {
      const float count = std::accumulate(&columns[x * block], &columns[x * block] + block, 0.0F);
      const float weight = std::sqrt(count);
      Pixel& pixel = pixels[x];
      pixel = {{pixel.darkness[0] + weight * darkness[0], pixel.darkness[1] + weight * darkness[1],
                pixel.darkness[2] + weight * darkness[2]},
               pixel.heads + count};
      weights[x] += weight;
    }
  }
  for (std::size_t x = 0; x < pixels.size(); ++x) {
    const float scale = weights[x] > 0 ? 1 / weights[x] : 0;
    for (float& sum : pixels[x].darkness) sum *= scale;
    pixels[x].heads /=
        static_cast<float>(rows * std::min<std::size_t>(block, geometry.width - x * block));
  }
}

}  // namespace

Image draw_counts(const LatticeImage& lattice, const std::vector<Colour>& colours,
                  std::uint32_t block, int threads) {
  constexpr float kPalest = 0.3F;
  constexpr Colour kLevelsApart = 5;  // Fewer colours make the frames of an animation smaller.
  const kernels::Geometry& geometry = lattice.layout.geometry;
  Image image(kernels::divide_up(geometry.width, block),
              kernels::divide_up(geometry.height, block));
  std::vector<Pixel> pixels(image.pixels.size());
  kernels::parallel_for(image.height, threads, [&](std::uint64_t row, int /*thread*/) {
    mix_counts(lattice, colours, block, row * block, {&pixels[row * image.width], image.width});
  });
  const float fullest = std::max(std::ranges::max(pixels, {}, &Pixel::heads).heads, 1e-9F);
  kernels::parallel_for(image.height, threads, [&](std::uint64_t row, int /*thread*/) {
    for (std::size_t i = row * image.width; i < (row + 1) * image.width; ++i) {
      const float strength =
          (kPalest + (1 - kPalest) * std::sqrt(std::sqrt(pixels[i].heads / fullest))) *
          (1.0F / kLevelsApart);
      Colour colour = 0;
      for (const float darkness : pixels[i].darkness)
        colour = (colour << 8U) |
                 (255 - (static_cast<Colour>(2 * darkness * strength) + 1) / 2 * kLevelsApart);
      image.pixels[i] = colour;
    }
  });
  return image;
}

void write_counts_npy(const LatticeImage& lattice, std::ostream& out) {
  const kernels::Geometry& geometry = lattice.layout.geometry;
  out << npy_header("<i4", {lattice.compartments, geometry.height, geometry.width});
  for (int c = 0; c < lattice.plane_count; ++c) {
    out.write(reinterpret_cast<const char*>(lattice.planes.plane(c)),
              static_cast<std::streamsize>(geometry.cells() * sizeof(std::uint32_t)));
  }
}

std::string counts_as_geotiff(const LatticeImage& lattice, const Scenario& scenario) {
  const kernels::Geometry& geometry = lattice.layout.geometry;
  const auto read_row = [&](std::uint32_t y, std::int32_t* counts) {
    for (std::uint32_t x = 0; x < geometry.width; ++x) {
      const bool is_wall = scenario.lattice->is_wall(x, y);
      for (int c = 0; c < lattice.plane_count; ++c) {
        const std::uint32_t count = lattice.planes.plane(c)[std::uint64_t{y} * geometry.width + x];
        *counts++ = is_wall ? -1 : static_cast<std::int32_t>(count);
      }
    }
  };
  return encode_geotiff(
      CountRaster{geometry.width, geometry.height, read_row, scenario.model->compartments},
      *scenario.lattice->georeference);
}

}  // namespace epigrid::host
