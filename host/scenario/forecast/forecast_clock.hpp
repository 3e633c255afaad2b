// Turning a scenario into a forecast, which is an ordinary run whose step 0 is the last
// observation.
//
// The scenario is first read on its own clock. Then all that it gives in steps is shifted, and
// `RunSettings::time_at` shifts the results back. So totals, peaks, stockpiles and triggers count
// from the last observation, and no back end knows of an earlier time.
#pragma once

#include <functional>

#include "host/scenario/forecast/forecast_start.hpp"

namespace epigrid::host {

/// Shifts a scenario that has a `forecast` and has been read whole. Throws InputError.
void start_at_last_observation(ParsedScenario& scenario);

/// Calls `read`, which reads the policies again, with the run on the scenario's own clock, and then
/// shifts those policies. For a scenario that is no forecast, it only calls `read`.
void with_policies_from_time_zero(ParsedScenario& scenario, const std::function<void()>& read);

}  // namespace epigrid::host
