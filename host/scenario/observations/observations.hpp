// The times at which a fit's series are observed, as steps of a run: those of the data, or those of
// a forecast.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

struct Observation {
  std::size_t series = 0;
  std::uint32_t step = 0;
  /// The step at which a count's period begins, from which flows are counted. Other values have 0.
  std::uint32_t step_before = 0;
  double value = NAN;  ///< The value in the data. A forecast has none.
  std::size_t line = 0;
  double trials = NAN;  ///< A binomial's trials, if the data give them.
};

struct Observations {
  Observations() = default;
  /// Puts the scenario's data on the steps of its run. Throws InputError if the scenario has no
  /// [fit], or its data do not suit the run.
  explicit Observations(const Scenario& scenario);

  /// Returns the overrides for a run that records just what is observed, and goes on for
  /// `more_steps` after the last observation.
  std::vector<Override> overrides(const RunSettings& run, std::uint32_t more_steps) const;
  /// Returns each series' future observations, at the last spacing that its data have up to
  /// `first_step`. Their steps count from there, and go up to `steps`. Their `record_every`
  /// divides the one that is given.
  Observations continued(std::uint32_t first_step, std::uint32_t steps,
                         std::uint32_t max_record_every) const;

  std::shared_ptr<const FitSettings> fit;
  std::vector<Observation> all;  ///< The observations of all series, sorted by step.
  std::uint32_t record_every = 0;
  Diagnostics diagnostics;
};

}  // namespace epigrid::host
