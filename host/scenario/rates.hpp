// Evaluates and checks the transitions' rate expressions. The functions throw InputError.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Checks the rates at time 0, as far as they do not depend on the state.
void check_starting_rates(const Scenario& scenario);

/// Returns the number of rows in the table that `tabulate_rates` makes.
std::uint32_t rate_rows(const Scenario& scenario);

/// Returns the rates, with each column of `compile_rates` for each group, and a row for each step
/// if any rate varies in time.
kernels::RateTable tabulate_rates(const Scenario& scenario);
/// Returns the rates at the steps of `run`, in place of the scenario's own.
kernels::RateTable tabulate_rates(const Scenario& scenario, const RunSettings& run);

}  // namespace epigrid::host
