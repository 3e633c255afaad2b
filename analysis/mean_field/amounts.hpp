// Readying a model in amounts, or with compartments outside, for methods that were made for shares.
//
// Their tolerances assume states of about 1, and a model may have a million hosts and 10^15
// bacteria. So each set of linked compartments is measured in a unit near its size. Units are
// powers of two, and change no digit.
#pragma once

#include "analysis/mean_field/field.hpp"

namespace epigrid::analysis {

/// The field, in units that suit the amounts at the `start` and those that it leads to.
MeanField field_for(const Model& model, double dt, Clock clock, const std::vector<double>& start);

/// Compartments that only count, such as the dead or the cases so far: nothing leaves them, and
/// nothing depends on them. They never come to rest while the rest does.
std::vector<std::size_t> tallies_of(const Model& model);

/// What would enter them leaves the model.
Model without_inflow_to(Model model, const std::vector<std::size_t>& tallies);

/// Whether every flow is in proportion to the population, and that changes in size at this state.
/// Only its shares can then come to rest.
bool grows_in_proportion(const MeanField& field, const Shares& disease_free);

}  // namespace epigrid::analysis
