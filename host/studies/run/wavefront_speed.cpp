#include "host/studies/run/wavefront_speed.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/scenario/pairs.hpp"

namespace epigrid::host {
namespace {

constexpr int kSectors = 16;

/// Where a pixel lies, as seen from the nearest cell of a patch.
struct Bearing {
  double distance = HUGE_VAL;
  int sector = 0;
};

double offset_from(double position, double start, double size, double period) {
  const auto offset = [&](double at) { return at - std::clamp(at, start, start + size - 1); };
  return std::min({offset(position), offset(position - period), offset(position + period)},
                  [](double a, double b) { return std::abs(a) < std::abs(b); });
}

std::vector<Bearing> bearings_of(const kernels::Geometry& geometry,
                                 std::span<const kernels::Rectangle> patches, const Image& frame,
                                 double block) {
  std::vector<Bearing> bearings(frame.pixels.size());
  for (std::size_t i = 0; i < bearings.size(); ++i) {
    const std::size_t row = i / frame.width;
    const double x = (static_cast<double>(i % frame.width) + 0.5) * block - 0.5;
    const double y = (static_cast<double>(row) + 0.5) * block - 0.5;
    std::array nearest{HUGE_VAL, 0.0, 0.0};
    for (const kernels::Rectangle& patch : patches) {
      const double dx =
          offset_from(x, patch.x, patch.width, geometry.periodic() ? geometry.width : 0);
      const double dy =
          offset_from(y, patch.y, patch.height, geometry.periodic() ? geometry.height : 0);
      nearest = std::min(nearest, {dx * dx + dy * dy, dx, dy});
    }
    const long sector =
        std::lround(std::atan2(nearest[2], nearest[1]) / (2 * std::numbers::pi) * kSectors);
    bearings[i] = {std::sqrt(nearest[0]), static_cast<int>((sector + kSectors) % kSectors)};
  }
  return bearings;
}

/// The least-squares slope of the front's distance by time, after the first quarter of its way.
std::optional<double> speed_along(std::span<const std::pair<double, double>> track,
                                  double min_way) {
  if (track.empty() || track.back().second < min_way) return {};
  double n = 0;
  std::array<double, 4> sums{};
  for (const auto& [time, distance] : track) {
    if (distance < track.back().second / 4) continue;
    sums = {sums[0] + time, sums[1] + distance, sums[2] + time * time, sums[3] + time * distance};
    ++n;
    if (distance == track.back().second) break;  // It went no farther.
  }
  return n < 2
             ? std::nullopt
             : std::optional((n * sums[3] - sums[0] * sums[1]) / (n * sums[2] - sums[0] * sums[0]));
}

/// Whether cells change without being infected, which hides the front: in a frame of many cells to
/// a pixel, only a change of colour shows it.
bool changes_by_itself(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  return std::ranges::any_of(model.transitions, [&](const analysis::Transition& transition) {
    return transition.contact.empty() && std::ranges::any_of(transition.from, [&](std::size_t c) {
             return c != transition.to && (scenario.initial_shares[c] > 0 ||
                                           (c > 0 && scenario.lattice->map_counts[c] > 0));
           });
  });
}

std::vector<double> speeds_in(const Scenario& scenario, const Animation& animation,
                              std::span<const kernels::Rectangle> patches, const Image& first,
                              double block) {
  const std::vector<Bearing> bearings =
      bearings_of(scenario.lattice->geometry, patches, first, block);
  const std::vector<Colour> colours = compartment_colours(*scenario.model);
  const auto is_reached = [&](Colour now, Colour before) {
    if (block == 1)
      return std::ranges::any_of(scenario.model->infected,
                                 [&](std::size_t c) { return colours[c] == now; });
    return std::abs(channel(now, 0) - channel(before, 0)) +
               std::abs(channel(now, 2) - channel(before, 2)) >
           16;
  };
  // A sector is followed until the front nears the edge along its middle.
  std::array<double, kSectors> room{};
  for (std::size_t i = 0; i < bearings.size(); ++i) {
    if (first.pixels[i] != kNodataColour)
      room.at(bearings[i].sector) =
          std::max(room.at(bearings[i].sector), 0.8 * bearings[i].distance);
  }
  std::array<double, kSectors> reached{};
  std::array<std::vector<std::pair<double, double>>, kSectors> tracks;
  for (const auto& [step, bytes] : animation) {
    const Image frame = decode_png(bytes);
    for (std::size_t i = 0; i < std::min(bearings.size(), frame.pixels.size()); ++i) {
      const auto [distance, sector] = bearings[i];
      if (distance > reached.at(sector) && is_reached(frame.pixels[i], first.pixels[i]))
        reached.at(sector) = distance;
    }
    bool is_open = false;
    for (int s = 0; s < kSectors; ++s) {
      if (reached.at(s) >= room.at(s)) continue;
      tracks.at(s).emplace_back(scenario.run->time_at(step), reached.at(s));
      is_open = true;
    }
    if (!is_open) break;
  }
  std::vector<double> speeds;
  for (const auto& track : tracks) {
    if (const auto speed = speed_along(track, 4 * (scenario.lattice->geometry.radius + block)))
      speeds.push_back(*speed);
  }
  return speeds;
}

}  // namespace

std::string describe_wavefront(const Scenario& scenario, const PolicyResults& policy,
                               bool has_pulses) {
  const LatticeSettings& lattice = *scenario.lattice;
  std::vector<kernels::Rectangle> patches;
  for (const kernels::Patch& patch : lattice.patches) {
    if (scenario.model->is_infected(patch.compartment)) patches.push_back(patch.area);
  }
  const bool is_scattered = std::ranges::any_of(scenario.model->infected, [&](std::size_t c) {
    return scenario.initial_shares[c] > 0 || lattice.map_counts[c] > 0;
  });
  if (patches.empty() || is_scattered || !spreads_locally(scenario) || policy.animation.empty())
    return "";
  if (lattice.long_range > 0 || lattice.jump_share > 0)
    return "Long-range infection starts new foci ahead of the wavefront, so the front has no "
           "single speed.";
  const Image first = decode_png(policy.animation.begin()->second);
  const double block = block_for(lattice.geometry, std::max(first.width, first.height));
  if (block > 1 && (has_pulses || changes_by_itself(scenario)))
    return "The front cannot be followed in the animation, since cells ahead of it change too; "
           "`run.maps` gives each cell's time of arrival.";
  const std::vector<double> speeds = speeds_in(scenario, policy.animation, patches, first, block);
  if (speeds.empty())
    return "In replicate 0 the front did not get far from the patch, or crossed the lattice "
           "between two frames, so its speed is not known.";
  const auto [slowest, fastest] = std::ranges::minmax(speeds);
  return fmt::format(
      "In replicate 0 the front moves out from the patch at a speed of {} cells per unit of "
      "time{}: from {} to {} by direction. The ODE has no front.",
      format_short(*analysis::estimate_mean(speeds).mean),
      scenario.time_unit.empty() ? "" : " (" + scenario.time_unit + ")", format_short(slowest),
      format_short(fastest));
}

}  // namespace epigrid::host
