// The check that a forecast has the model and the lattice of its fit.
//
// A fitted state means something only under the model that it was filtered with. So the structure
// must be the same, and so must every rate up to the last observation. Later rates are free, which
// lets a table of contacts grow, or a parameter that acts only in the future vary.
#pragma once

#include <filesystem>

#include "host/scenario/landscape/compile_rates.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

class FittedModel {
 public:
  /// Reads the scenario in a fit's folder, with the posterior's medians as `values`. `step` is that
  /// of the last observation. Throws InputError.
  FittedModel(const std::filesystem::path& folder, const std::vector<Override>& values,
              std::uint32_t step);

  /// Returns whether a key is part of the structure, which no forecast may change.
  static bool is_structural(const std::string& key);

  /// Gives the source the fit's [fit] table, if it has none of its own.
  void lend_observations(ScenarioSource& source) const;
  /// Throws InputError unless a scenario, which has the same `values`, has the fit's structure.
  void require_same_structure(const ParsedScenario& scenario) const;
  /// Throws InputError unless a scenario with the fit's structure and the same `values` has the
  /// fit's rates up to the last observation. Any thread may call it.
  void require_same_past(const Scenario& scenario) const;

 private:
  [[noreturn]] void refuse(const std::string& difference, const char* advice = "") const;
  kernels::RateTable past_rates(const Scenario& scenario) const;
  void require_same_maps(const Scenario& scenario) const;

  std::filesystem::path folder_;
  std::uint32_t step_;
  ScenarioSource source_;
  ParsedScenario fitted_;
  kernels::RateTable rates_;
};

}  // namespace epigrid::host
