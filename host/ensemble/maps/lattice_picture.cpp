#include "host/ensemble/maps/lattice_picture.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "host/ensemble/maps/count_picture.hpp"
#include "host/io/raster/npy_header.hpp"
#include "kernels/core/model_tables.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::host {

using kernels::kWordBits;
using kernels::u32;
using kernels::u64;

namespace {

/// The mean colour of some cells. They are counted 64 at a time, however few a row has.
class Mixture {
 public:
  Mixture(const LatticeImage& lattice, const std::vector<Colour>& colours)
      : lattice_(lattice), colours_(colours) {}

  /// Takes `count` cells of one word, from the bit `first` on.
  void add(u64 word, u32 first, u32 count) {
    if (held_ + count > 64) count_held();
    const u64 mask = kernels::low_bits(static_cast<int>(count));
    for (int p = 0; p < lattice_.plane_count; ++p)
      planes_[p] = (planes_[p] << count) | ((lattice_.planes.plane(p)[word] >> first) & mask);
    held_ += count;
    cells_ += count;
  }

  Colour mean() {
    count_held();
    Colour colour = 0;
    // Doubles divide faster, and a quotient below 256 cannot round up to a whole number here.
    for (const u64 shade : shades_) {
      const u64 rounding = cells_ / 2;
      const double darkness = static_cast<double>(shade + rounding) / static_cast<double>(cells_);
      colour = (colour << 8U) | (255 - static_cast<Colour>(darkness));
    }
    return colour;
  }

 private:
  void count_held() {
    for (std::size_t c = 0; c < lattice_.compartments; ++c) {
      u64 members = ~u64{0} >> (64 - held_);
      for (int p = 0; p < lattice_.plane_count; ++p)
        members &= kernels::has_bit(c, p) ? planes_[p] : ~planes_[p];
      const u64 count = std::popcount(members);
      for (int i = 0; i < 3; ++i) shades_[i] += count * (255 - channel(colours_[c], i));
    }
    held_ = 0;
  }

  const LatticeImage& lattice_;
  const std::vector<Colour>& colours_;
  std::array<u64, kernels::kMaxPlanes> planes_{};
  u32 held_ = 0;
  u64 cells_ = 0;
  /// The channels' sums, counted down from white, which is the colour of empty cells.
  std::array<u64, 3> shades_{};
};

/// A row of pixels, each the mean of a square of `block` cells, from every `stride`th row.
void mix_row(const LatticeImage& lattice, const std::vector<Colour>& colours, u32 block, u32 stride,
             u32 top, Colour* pixel) {
  const kernels::Geometry geometry = lattice.layout.geometry;
  const u32 bottom = top + std::min(block, geometry.height - top);
  for (u32 x = 0; x < geometry.width; ++pixel) {
    Mixture mixture(lattice, colours);
    for (const u32 end = x + std::min(block, geometry.width - x); x < end;) {
      const u32 count = std::min(kWordBits - x % kWordBits, end - x);
      for (u32 y = top; y < bottom; y += stride)
        mixture.add(u64{y} * geometry.pitch() + x / kWordBits, x % kWordBits, count);
      x += count;
    }
    *pixel = mixture.mean();
  }
}

}  // namespace

u32 block_for(const kernels::Geometry& geometry, u32 side) {
  return kernels::divide_up(std::max(geometry.width, geometry.height), side);
}

void LatticeImage::read_row(u32 y, std::uint8_t* cells) const {
  const kernels::Geometry& geometry = layout.geometry;
  std::array<std::uint8_t, 1U << kernels::kMaxPlanes> shown{};
  for (std::size_t code = 0; code < shown.size(); ++code)
    shown[code] = code < compartments ? code : kNodataCode;
  for (u32 x = 0; x < geometry.width; x += 8) {
    const u64 word = u64{y} * geometry.pitch() + x / kWordBits;
    u64 codes = 0;  // Eight cells, the first in the top byte.
    for (int p = 0; p < plane_count; ++p) {
      // The product has a copy of the byte every 9 bits, so bit 7 - j is at the top of its byte j.
      const u64 byte = (planes.plane(p)[word] >> (x % kWordBits)) & 0xFFU;
      codes |= ((byte * 0x8040201008040201U) & 0x8080808080808080U) >> (7 - p);
    }
    for (const std::uint8_t* const end = cells + std::min(8U, geometry.width - x); cells != end;
         codes <<= 8U)
      *cells++ = shown[codes >> 56U];
  }
}

Image LatticeImage::draw(const std::vector<Colour>& colours, u32 block, u32 max_rows,
                         int threads) const {
  if (layout.holds_counts) return draw_counts(*this, colours, block, threads);
  const kernels::Geometry& geometry = layout.geometry;
  Image image(kernels::divide_up(geometry.width, block),
              kernels::divide_up(geometry.height, block));
  if (block > 1) {
    kernels::parallel_for(image.height, threads, [&](u32 y, int /*thread*/) {
      mix_row(*this, colours, block, kernels::divide_up(block, max_rows), y * block,
              &image.at(0, y));
    });
    return image;
  }
  std::vector<std::uint8_t> row(geometry.width);
  std::vector<Colour> colour_of = colours;
  colour_of.resize(kNodataCode + 1, kNodataColour);
  for (u32 y = 0; y < image.height; ++y) {
    read_row(y, row.data());
    std::ranges::transform(row, &image.at(0, y),
                           [of = colour_of.data()](std::uint8_t code) { return of[code]; });
  }
  return image;
}

IndexedImage LatticeImage::as_indexed(const std::vector<Colour>& colours) const {
  const kernels::Geometry& geometry = layout.geometry;
  IndexedImage image;
  image.palette = colours;
  image.indices.resize(geometry.cells());
  for (u32 y = 0; y < geometry.height; ++y) read_row(y, &image.indices[u64{y} * geometry.width]);
  if (std::memchr(image.indices.data(), kNodataCode, image.indices.size()) != nullptr) {
    std::ranges::replace(image.indices, kNodataCode, static_cast<std::uint8_t>(colours.size()));
    image.palette.push_back(kNodataColour);
  }
  return image;
}

std::string LatticeImage::as_geotiff(const Scenario& scenario) const {
  if (layout.holds_counts) return counts_as_geotiff(*this, scenario);
  const auto row = [this](u32 y, std::uint8_t* cells) { read_row(y, cells); };
  return encode_geotiff(ClassRaster{layout.geometry.width, layout.geometry.height, row,
                                    compartment_colours(*scenario.model), kNodataCode},
                        *scenario.lattice->georeference);
}

void LatticeImage::write_npy(std::ostream& out) const {
  if (layout.holds_counts) return write_counts_npy(*this, out);
  const kernels::Geometry& geometry = layout.geometry;
  out << npy_header("|u1", {geometry.height, geometry.width});
  std::string row(geometry.width, '\0');
  for (u32 y = 0; y < geometry.height; ++y) {
    read_row(y, reinterpret_cast<std::uint8_t*>(row.data()));
    out << row;
  }
}

}  // namespace epigrid::host
