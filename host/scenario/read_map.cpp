// The lattice's size, and who lives where: `map` and `density`.
#include <fmt/core.h>

#include "host/base/memory.hpp"
#include "host/scenario/grid_meaning.hpp"
#include "host/scenario/readers.hpp"
#include "kernels/core/sliced/philox.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

Legend read_legend(const Section& table, const analysis::Model& model) {
  Legend legend;
  for (const std::string& key : table.keys()) {
    const Field field = table.require(key);
    const std::uint8_t code =
        field.text().empty() ? kNobodyCode : field.name_among(model.compartments, "compartment");
    if (!legend.emplace(legend_key(key), code).second) field.fail("this value is listed twice");
  }
  return legend;
}

/// The size comes from the keys, or else from the first grid.
class SizeKeeper {
 public:
  SizeKeeper(const Section& table, LatticeSettings& lattice) : lattice_(lattice) {
    const auto read = [&](const char* key, u32& side) {
      const auto field = table.find(key);
      side = field ? field->whole(1, kernels::kMaxSide) : 0;
      if (field && (&side == &lattice.geometry.width || side > lattice.geometry.width))
        lattice.size_origin = field->origin();
    };
    read("width", lattice.geometry.width);
    read("height", lattice.geometry.height);
  }

  Grid read_grid(const Field& field, Scenario& scenario) {
    // Text of several lines is the grid itself.
    const InputFile written{"", field.origin().place + ": " + field.origin().key, "", field.text()};
    const InputFile& file =
        written.bytes.find('\n') != std::string::npos ? written : read_input_file(field, scenario);
    Grid grid = parse_grid(file.bytes, file.path, scenario.warnings);
    kernels::Geometry& geometry = lattice_.geometry;
    if (geometry.width == 0 && geometry.height == 0) lattice_.size_origin = field.origin();
    if (geometry.width == 0) geometry.width = grid.width;
    if (geometry.height == 0) geometry.height = grid.height;
    if (grid.width != geometry.width || grid.height != geometry.height) {
      field.fail(
          fmt::format("{} has {} rows of {} columns, but the lattice has {} rows (height) of {} "
                      "columns (width){}",
                      &file == &written ? "the grid" : file.path, grid.height, grid.width,
                      geometry.height, geometry.width,
                      grid.width == geometry.width && grid.height == geometry.height + 1
                          ? "; is its first row a header?"
                          : ""));
    }
    return grid;
  }

 private:
  LatticeSettings& lattice_;
};

/// Whether each cell's uniform is below its chance, drawing only the digits that it takes to tell.
class Occupancy {
 public:
  Occupancy(u64 seed, u32 word) : draws_{{seed, 0, 0, kernels::Purpose::kOccupancy}, word} {}

  bool inhabited(int bit, double chance) {
    const u64 threshold = kernels::threshold_of(chance);
    u32 prefix = 0;
    for (int b = 0; b < kernels::kUniformBlocks && threshold != 0; ++b) {
      if (b == drawn_) blocks_[drawn_++] = draws_.block(b);
      prefix = kernels::append_digit(prefix, blocks_[b], bit);
      const u64 limit = threshold >> (kernels::kWordBits - kernels::kBlockPlanes * (b + 1));
      if (prefix != limit) return prefix < limit;
    }
    return false;
  }

 private:
  kernels::portable::WordDraws draws_;
  std::array<kernels::Block<u32>, kernels::kUniformBlocks> blocks_{};
  int drawn_ = 0;
};

/// An empty `map` has everyone in the first compartment, and one chance holds for all cells.
void populate(Scenario& scenario, const std::vector<std::uint8_t>& map,
              const std::vector<float>& chances, const Field& blamed) {
  LatticeSettings& lattice = *scenario.lattice;
  const kernels::Geometry& geometry = lattice.geometry;
  const auto nobody = static_cast<int>(scenario.model->compartments.size());
  const bool has_empty =
      std::count(map.begin(), map.end(), kNobodyCode) > 0 ||
      std::any_of(chances.begin(), chances.end(), [](float chance) { return chance < 1; });
  const int codes = nobody + (has_empty ? 1 : 0);
  if (codes > kernels::kMaxCompartments) {
    blamed.fail(
        fmt::format("a lattice can have at most {} compartments, and empty cells count as one",
                    kernels::kMaxCompartments));
  }
  if (static_cast<double>(geometry.words() * sizeof(u32) * kernels::planes_for(codes)) >
      available_memory() / 4) {
    lattice.size_origin.fail(
        fmt::format("a {} x {} lattice is too big for the {} of memory that is available",
                    geometry.width, geometry.height, format_bytes(available_memory())));
  }
  lattice.has_empty_cells = has_empty;
  lattice.map = kernels::Snapshot(geometry, kernels::planes_for(codes));
  lattice.map_counts.assign(nobody, 0);
  u64 cell = 0;
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width;) {
      Occupancy luck(scenario.run ? scenario.run->seed : 1,
                     y * geometry.pitch() + x / kernels::kWordBits);
      for (int bit = 0; bit < kernels::kWordBits && x < geometry.width; ++bit, ++x, ++cell) {
        const int code = map.empty() ? 0 : map[cell];
        const float chance = chances[chances.size() == 1 ? 0 : cell];
        const bool lives = code != kNobodyCode && (chance == 1 || luck.inhabited(bit, chance));
        if (lives) ++lattice.map_counts[code];
        if (!lives || code != 0) lattice.map.set(geometry, x, y, lives ? code : nobody);
      }
    }
  }
  if (lattice.population() == 0) blamed.fail("nobody lives on this lattice");
}

}  // namespace

void read_map(const Section& table, Scenario& scenario) {
  LatticeSettings& lattice = *scenario.lattice;
  SizeKeeper size(table, lattice);
  const auto map_field = table.find("map");
  const auto density = table.find("density");
  const auto legend = table.find("legend");
  if (legend && !map_field) legend->fail(R"(a legend needs a "map")");
  std::vector<std::uint8_t> map;
  if (map_field) {
    if (scenario.model->compartments.size() > kernels::kMaxCompartments) {
      map_field->fail(
          fmt::format("a lattice can have at most {} compartments", kernels::kMaxCompartments));
    }
    map = compartments_of(size.read_grid(*map_field, scenario), *scenario.model,
                          legend ? read_legend(legend->section(), *scenario.model) : Legend());
  }
  std::vector<float> chances{1};
  if (density) {
    chances = density->is_text() ? chances_of(size.read_grid(*density, scenario), scenario.warnings)
                                 : std::vector{static_cast<float>(density->share())};
  }
  if (lattice.geometry.width == 0) table.require("width");
  if (lattice.geometry.height == 0) table.require("height");
  lattice.map_counts.assign(scenario.model->compartments.size(), 0);
  lattice.map_counts.front() = lattice.geometry.cells();
  if (map_field || density) populate(scenario, map, chances, density ? *density : *map_field);
}

}  // namespace epigrid::host
