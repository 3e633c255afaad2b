// What a model's transitions and rates say of how infection passes from one case to the next.
#pragma once

#include "analysis/mean_field/field.hpp"

namespace epigrid::analysis {

/// The compartments that can be reached from these, which count too, by transitions whose rates are
/// above 0 at time 0.
std::vector<bool> reachable_from(const MeanField& field, std::span<const std::size_t> compartments);

/// By compartment, the least time in which one of it can come to any of the `targets` without
/// contact, counting 1 / rate for each transition. It is infinite if there is no way.
std::vector<double> times_to_reach(const MeanField& field, const std::vector<bool>& targets);

/// Roughly the time in which infection passes to one given neighbour of so many, or else ends. With
/// `in_steps`, each stay lasts whole steps. It is dt if nothing spreads.
double generation_time(const MeanField& field, int neighbours, bool in_steps);

}  // namespace epigrid::analysis
