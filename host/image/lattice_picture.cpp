#include "host/image/lattice_picture.hpp"

#include <fmt/core.h>

#include <array>

#include "kernels/core/model_tables.hpp"

namespace epigrid::host {

using kernels::kWordBits;
using kernels::u32;
using kernels::u64;

std::vector<Colour> compartment_colours(const analysis::Model& model) {
  // Okabe and Ito's colours, and then Paul Tol's: both stay apart for colour-blind readers. Maps
  // may be drawn in them, so they are part of the format.
  std::vector<Colour> warm{0xD55E00, 0xE69F00, 0xCC79A7, 0x882255,
                           0xDDCC77, 0xAA4499, 0x661100, 0xEE8866};
  std::vector<Colour> cool{0xA6D3F0, 0x0B4F82, 0x009E73, 0x777777,
                           0x332288, 0x44AA99, 0x999933, 0x222222};
  std::vector<Colour> colours(
      std::min<std::size_t>(model.compartments.size(), kernels::kMaxCompartments));
  const auto take = [&](std::size_t c, std::vector<Colour>& wanted, std::vector<Colour>& other) {
    if (c >= colours.size()) return;
    std::vector<Colour>& source = wanted.empty() ? other : wanted;
    colours[c] = source.front();
    source.erase(source.begin());
  };
  // The last infected stage is usually the infectious one, and gets the strongest colour.
  for (std::size_t c = colours.size(); c-- > 0;) {
    if (model.is_infected(c)) take(c, warm, cool);
  }
  for (std::size_t c = 0; c < colours.size(); ++c) {
    if (!model.is_infected(c)) take(c, cool, warm);
  }
  return colours;
}

std::vector<Colour> line_colours(const analysis::Model& model) {
  std::vector<Colour> colours = compartment_colours(model);
  std::replace(colours.begin(), colours.end(), 0xA6D3F0, 0x56B4E9);
  return colours;
}

u32 block_for(const kernels::Geometry& geometry, u32 side) {
  return kernels::divide_up(std::max(geometry.width, geometry.height), side);
}

void LatticeImage::read_row(u32 y, std::uint8_t* cells) const {
  for (u32 x = 0; x < geometry.width; ++x) {
    const u64 word = u64{y} * geometry.pitch() + x / kWordBits;
    u32 code = 0;
    for (int p = 0; p < plane_count; ++p)
      code |= ((planes.plane(p)[word] >> (x % kWordBits)) & 1U) << p;
    cells[x] = code < compartments ? code : kNobodyCode;
  }
}

Image LatticeImage::draw(const std::vector<Colour>& colours, u32 block, u32 most_rows) const {
  Image image(kernels::divide_up(geometry.width, block),
              kernels::divide_up(geometry.height, block));
  const u32 stride = kernels::divide_up(block, most_rows);
  const auto pixel_over = [&](const kernels::Rectangle& area) {
    std::array<u64, kernels::kMaxCompartments> counts{};
    u64 cells = 0;
    for (u32 y = area.y; y < area.y + area.height; y += stride, cells += area.width) {
      for (u32 column = area.x / kWordBits; column * kWordBits < area.x + area.width; ++column) {
        const u64 word = u64{y} * geometry.pitch() + column;
        const u32 inside = span_mask(area, column);
        for (std::size_t c = 0; c < compartments; ++c) {
          u32 members = inside;
          for (int p = 0; p < plane_count; ++p)
            members &= ~(planes.plane(p)[word] ^ kernels::spread_bit(c, p));
          counts[c] += members != 0 ? kernels::count_bits(members) : 0;
        }
      }
    }
    Colour mean = 0;
    for (int i = 0; i < 3; ++i) {
      // Counted down from white, which is what the empty cells are.
      u64 shade = 0;
      for (std::size_t c = 0; c < compartments; ++c)
        shade += counts[c] * (255 - channel(colours[c], i));
      mean = (mean << 8U) | (255 - (shade + cells / 2) / cells);
    }
    return mean;
  };
  std::vector<std::uint8_t> row(block == 1 ? geometry.width : 0);
  for (u32 y = 0; y < image.height; ++y) {
    if (block == 1) read_row(y, row.data());
    for (u32 x = 0; x < image.width; ++x) {
      if (block == 1) {
        image.at(x, y) = row[x] == kNobodyCode ? kNobodyColour : colours[row[x]];
      } else {
        image.at(x, y) =
            pixel_over({x * block, y * block, std::min(block, geometry.width - x * block),
                        std::min(block, geometry.height - y * block)});
      }
    }
  }
  return image;
}

void LatticeImage::write_npy(std::ostream& out) const {
  // The header is padded so that the data starts at byte 128: 10 bytes, and then 0x76 = 118.
  const std::string header =
      fmt::format("{{'descr': '|u1', 'fortran_order': False, 'shape': ({}, {}), }}",
                  geometry.height, geometry.width);
  out << std::string_view("\x93NUMPY\x01\x00\x76\x00", 10) << fmt::format("{:<117}\n", header);
  std::string row(geometry.width, '\0');
  for (u32 y = 0; y < geometry.height; ++y) {
    read_row(y, reinterpret_cast<std::uint8_t*>(row.data()));
    out << row;
  }
}

}  // namespace epigrid::host
