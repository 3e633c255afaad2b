#include <fmt/core.h>

#include "host/scenario/clusters.hpp"
#include "host/scenario/readers.hpp"

namespace epigrid::host {

void read_lattice(const Section& table, Scenario& scenario) {
  table.allow({"width",    "height",       "neighbourhood", "neighborhood", "radius",
               "boundary", "transmission", "long_range",    "map",          "legend",
               "density",  "full_at",      "zoom",          "band",         "map_band",
               "no_data",  "invert",       "palette",       "decimal",      "coordinates"});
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
    lattice.transmission = static_cast<kernels::Transmission>(
        field->keyword({kTransmissionNames.begin(), kTransmissionNames.end()}));
  }
  if (const auto field = table.find("long_range")) lattice.long_range = field->share();
  const bool has_contacts =
      std::ranges::any_of(scenario.model->transitions,
                          [](const analysis::Transition& one) { return !one.contact.empty(); });
  if (has_contacts && lattice.long_range == 0)
    lattice.largest_cluster = largest_scattered_cluster(lattice);
}

std::string LatticeSettings::rule() const {
  return fmt::format("{} transmission{}",
                     kTransmissionNames.at(static_cast<std::size_t>(transmission)),
                     long_range > 0 ? fmt::format(" with long_range = {}", long_range) : "");
}

}  // namespace epigrid::host
