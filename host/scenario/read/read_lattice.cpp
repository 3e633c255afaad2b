#include <fmt/format.h>

#include "host/scenario/maps/clusters.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {

void read_lattice(const Section& root, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  const Section table = root.require("lattice").section();
  table.check_keys();
  LatticeSettings& lattice = scenario.lattice.emplace();
  kernels::Geometry& geometry = lattice.geometry;
  read_map(root, context);

  const auto british = table.find("neighbourhood");
  const auto american = table.find("neighborhood");
  if (british && american) american->fail("this repeats \"neighbourhood\"; keep one of them");
  if (const auto& field = british ? british : american) {
    geometry.neighbourhood = static_cast<kernels::Neighbourhood>(field->keyword());
  }
  if (const auto field = table.find("radius")) {
    geometry.radius = static_cast<int>(field->whole());
  }
  if (const auto field = table.find("boundary")) {
    geometry.boundary = static_cast<kernels::Boundary>(field->keyword());
  }
  if (const auto field = table.find("transmission")) {
    lattice.transmission = static_cast<kernels::Transmission>(field->keyword());
    if (lattice.counts && lattice.transmission != kernels::Transmission::kLocal) {
      field->fail(fmt::format(
          R"(this rule is defined for one individual a cell, and cannot be used with {}; use "local", and for more mixing raise lattice.long_range)",
          lattice.counts->origin.key));
    }
  }
  if (const auto field = table.find("long_range")) lattice.long_range = field->number();
  if (const auto field = table.find("jumps")) read_jumps(field->section(), scenario);
  const std::optional<MovementSettings>& movement = lattice.landscape.movement;
  if (movement && movement->exchanges && geometry.periodic() &&
      (geometry.width % 2 == 1 || geometry.height % 2 == 1)) {
    table.require("movement")
        .fail(fmt::format("neighbours exchange places in pairs, so a periodic lattice needs an "
                          "even width and height, not {} x {}",
                          geometry.width, geometry.height));
  }
  const bool has_contacts =
      std::ranges::any_of(scenario.model->transitions,
                          [](const analysis::Transition& one) { return !one.contact.empty(); });
  if (has_contacts && !lattice.counts && lattice.long_range == 0 && lattice.jump_share == 0 &&
      !movement)
    lattice.largest_cluster = largest_scattered_cluster(lattice);
}

std::string rule_text(std::string_view transmission, std::optional<double> long_range,
                      std::optional<double> jump_share) {
  std::vector<std::string> extras;
  for (const auto& [share, kind] :
       {std::pair(long_range, "random mixing"), std::pair(jump_share, "long-distance dispersal")}) {
    if (share != 0)
      extras.push_back(share ? fmt::format("{:.6g} % {}", 100 * *share, kind)
                             : fmt::format("varying {}", kind));
  }
  return fmt::format("{} transmission{}{}", transmission, extras.empty() ? "" : " with ",
                     join_names(extras));
}

std::string LatticeSettings::rule_in_words() const {
  return rule_text(kTransmissionNames.at(static_cast<std::size_t>(transmission)), long_range,
                   jump_share);
}

std::string LatticeSettings::rule() const {
  std::vector<std::string> keys;
  if (long_range != 0) keys.push_back(fmt::format("long_range = {}", long_range));
  if (jump_share != 0) keys.push_back(fmt::format("a share of {} by jumps", jump_share));
  return rule_text(kTransmissionNames.at(static_cast<std::size_t>(transmission)), 0, 0) +
         (keys.empty() ? "" : " with " + join_names(keys));
}

}  // namespace epigrid::host
