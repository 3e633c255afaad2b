// When replicate 0 is pictured for the report's player, and how small.
#pragma once

#include <set>

#include "host/ensemble/results.hpp"
#include "host/image/lattice_picture.hpp"

namespace epigrid::host {

/// The report draws no more policies than this. Its tables have all.
inline constexpr std::size_t kMostPoliciesDrawn = 12;

class Camera {
 public:
  Camera(const Scenario& scenario, const kernels::Plan& plan);

  const std::set<std::uint32_t>& steps() const { return steps_; }
  /// As PNG.
  std::string shoot(const kernels::Planes& lattice) const;

 private:
  kernels::Geometry geometry_;
  int plane_count_;
  std::vector<Colour> colours_;
  std::uint32_t block_;
  std::set<std::uint32_t> steps_;
};

}  // namespace epigrid::host
