// When replicate 0 is drawn for the report's player, and how small.
#pragma once

#include <set>

#include "host/results/lattice_picture.hpp"
#include "host/results/results.hpp"

namespace epigrid::host {

/// The report draws no more policies than this. Its tables have all.
inline constexpr std::size_t kMostPoliciesDrawn = 12;

class FilmRecorder {
 public:
  FilmRecorder(const Scenario& scenario, const kernels::Plan& plan);

  const std::set<std::uint32_t>& steps() const { return steps_; }
  /// As PNG.
  std::string frame_of(const kernels::Planes& lattice) const;

 private:
  kernels::Geometry geometry_;
  int plane_count_;
  std::vector<Colour> colours_;
  std::uint32_t block_;
  std::set<std::uint32_t> steps_;
};

}  // namespace epigrid::host
