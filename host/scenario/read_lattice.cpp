#include <fmt/core.h>

#include "host/scenario/readers.hpp"

namespace epigrid::host {

void read_lattice(const Section& table, Scenario& scenario) {
  table.allow({"width", "height", "neighbourhood", "neighborhood", "radius", "boundary",
               "transmission", "long_range", "map", "legend", "density"});
  LatticeSettings& lattice = scenario.lattice.emplace();
  kernels::Geometry& geometry = lattice.geometry;
  read_map(table, scenario);

  const auto british = table.find("neighbourhood");
  const auto american = table.find("neighborhood");
  if (british && american) american->fail("this repeats \"neighbourhood\"; keep one of them");
  if (const auto& field = british ? british : american) {
    geometry.neighbourhood =
        static_cast<kernels::Neighbourhood>(field->keyword({"moore", "von-neumann"}));
  }
  if (const auto field = table.find("radius")) {
    geometry.radius = static_cast<int>(field->whole(1, kernels::kMaxRadius));
  }
  if (const auto field = table.find("boundary")) {
    geometry.boundary = static_cast<kernels::Boundary>(field->keyword({"closed", "periodic"}));
  }
  if (const auto field = table.find("transmission")) {
    lattice.transmission =
        static_cast<kernels::Transmission>(field->keyword({"local", "mean-matched", "published"}));
  }
  if (const auto field = table.find("long_range")) lattice.long_range = field->share();
}

void read_patch(const Section& table, Scenario& scenario) {
  table.allow({"compartment", "x", "y", "width", "height"});
  const auto read_extent = [&](const char* start_key, const char* size_key, kernels::u32 side) {
    const auto start = static_cast<kernels::u32>(table.require(start_key).whole(0, side - 1));
    const auto field = table.find(size_key);
    const auto size = static_cast<kernels::u32>(field ? field->whole(1, kernels::kMaxSide) : 1);
    if (start + size > side) {
      field->fail(fmt::format("from {} = {}, this goes past the lattice's {} of {}", start_key,
                              start, size_key, side));
    }
    return std::pair(start, size);
  };
  const auto [x, width] = read_extent("x", "width", scenario.lattice->geometry.width);
  const auto [y, height] = read_extent("y", "height", scenario.lattice->geometry.height);
  const std::size_t compartment =
      table.require("compartment").name_among(scenario.model->compartments, "compartment");
  scenario.lattice->patches.push_back({{x, y, width, height}, static_cast<int>(compartment)});
}

}  // namespace epigrid::host
