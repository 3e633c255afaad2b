// From a scenario to the tables that a back end runs.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Throws InputError unless the scenario has a lattice and a model that can run on one.
void require_lattice_model(const Scenario& scenario);

/// Throws InputError if the scenario cannot run on a lattice. It has no snapshots and no maps.
kernels::Plan make_plan(const Scenario& scenario);

/// All of them but the rates, which can be large. The scenario must have a plan. Throws InputError.
kernels::ParameterSet outline_parameters(const Scenario& scenario);

/// As the scenario's plan has it.
std::uint32_t tallied_actions(const Scenario& scenario);

/// Throws InputError unless so many can be placed among the map's first compartment.
void require_room_for(const Scenario& scenario, double placed);

/// Splits `total` in proportion to `shares` by largest remainder; the first wins a tie.
std::vector<std::uint64_t> apportion(std::span<const double> shares, std::uint64_t total);

}  // namespace epigrid::host
