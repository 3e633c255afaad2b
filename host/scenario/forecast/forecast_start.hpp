// What a forecast takes from its fit, apart from the draws and their states. Its results keep a
// copy, so they open without the fit's folder.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Returns whether a fit's warning means that the fit should not be trusted. The others say that
/// the priors decide a part of it.
inline bool is_grave_doubt(const std::string& code) {
  return code != "prior_edge" && code != "not_identified";
}

struct ForecastStart {
  static constexpr const char* kKeptName = "inputs/fit.json";
  /// The key among a scenario's settings that marks a forecast.
  static constexpr const char* kSetting = "the fit of --from-fit";

  /// One action of the policy under which the fit was made.
  struct FittedAction {
    std::string kind;          ///< The result of `kind_of`.
    bool pulsed_last = false;  ///< Whether it had a pulse at the step of the last observation.
  };

  /// One observation, with its posterior predictive interval.
  struct FittedValue {
    std::string column;
    double time = 0;
    double observed = 0;
    double q025 = 0;
    double median = 0;
    double q975 = 0;
  };

  std::uint32_t step = 0;     ///< The step of the last observation.
  std::uint64_t seed = 0;     ///< The fit's seed, which laid out the inhabitants.
  bool holds_counts = false;  ///< Whether the fit ran on a count lattice.
  /// The mean of the draws' states, as a state of `Scenario::plain_model`. The ODE starts from it.
  std::vector<double> mean_state{};
  std::vector<FittedAction> actions{};
  std::vector<FittedValue> fitted{};
  std::vector<std::string> doubts{};  ///< The codes of the posterior's own warnings.

  /// Returns an action's strategy and target compartment. Actions that share those count as the
  /// same campaign, whatever their names and doses.
  static std::string kind_of(const ActionSettings& action);

  std::string to_json() const;
  /// Reads what `to_json` gave. Throws InputError, which names `file`.
  static ForecastStart from_json(std::string_view text, const std::string& file);
  InputFile as_file() const;
};

}  // namespace epigrid::host
