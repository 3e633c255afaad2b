// The readers of a scenario's tables, in the order in which they run. Each uses what those before
// it have filled in.
#pragma once

#include "host/scenario/document.hpp"
#include "host/scenario/field.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// All of it but `toml` and `settings`. `document` is left as the source's, with its overrides and
/// `more` applied.
Scenario read_scenario(const ScenarioSource& source, const std::vector<Override>& more,
                       Document& document);

/// [model], [parameters] and [[transition]].
void read_model(const Section& root, Scenario& scenario);

void read_run(const Section& table, Scenario& scenario);
void read_lattice(const Section& table, Scenario& scenario);
void read_map(const Section& table, Scenario& scenario);
void read_patches(const Field& list, Scenario& scenario);
void read_initial(const Section& root, Scenario& scenario);
void read_policies(const Section& root, Scenario& scenario);
void read_age(const Section& table, Scenario& scenario);
void read_contacts(const Section& table, Scenario& scenario);

/// By compartment: amounts, or the people's shares, of which the first gets the rest unless it is
/// named.
std::vector<double> read_state(const Section& table, const Scenario& scenario);

/// A time as a number of steps, at least `least`.
std::uint32_t read_steps(const Field& field, double dt, std::uint32_t least);

}  // namespace epigrid::host
