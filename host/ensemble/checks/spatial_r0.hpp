// R0 on the scenario's own lattice, where contacts may miss or may all fall on one group.
#pragma once

#include "host/base/diagnostic.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

struct SpatialR0 {
  double well_mixed = 0;
  /// R0 with each contact term multiplied by its `landing_factors`. It leaves out the depletion of
  /// a case's susceptible neighbours.
  double spatial = 0;
  /// A rough value of `spatial` where the map is most crowded.
  double crowded = 0;
  /// The scenario's `counting_model`, with the contact terms multiplied as for `spatial`.
  analysis::Model model;
  /// Why the two values of R0 differ, as in "most contacts land on empty cells".
  std::string cause;

  /// Whether `spatial` differs from `well_mixed` by more than a quarter.
  bool differs() const { return std::abs(spatial - well_mixed) > well_mixed / 4; }
  /// Whether outbreaks can take off in crowded places, though `spatial` is at most 1.
  bool hides_crowded_places() const { return spatial <= 1 && crowded > 1; }
  /// Whether the well-mixed R0 alone would mislead.
  bool changes_the_answer() const { return differs() || hides_crowded_places(); }
};

/// Returns R0 on the scenario's lattice, or nothing if the scenario has no R0 or cannot run on a
/// lattice.
std::optional<SpatialR0> spatial_r0(const Scenario& scenario);

/// Warns if R0 and r0_spatial differ, unless the scenario says that this is meant.
std::optional<Diagnostic> check_spatial_r0(const Scenario& scenario);
/// Warns if R0 and r0_spatial differ unintentionally, given a result of `spatial_r0` that the
/// caller already has.
std::optional<Diagnostic> check_spatial_r0(const Scenario& scenario,
                                           const std::optional<SpatialR0>& r0);

}  // namespace epigrid::host
