// The result of a fit: draws from the posterior, and posterior predictive intervals for the data.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "analysis/inference/residuals.hpp"
#include "host/scenario/forecast/fitted_states.hpp"
#include "host/study/rt_output.hpp"
#include "host/study/sequential/sequential_result.hpp"

namespace epigrid::host {

extern const TableSpec kPosteriorTable;
extern const TableSpec kPredictiveTable;
extern const TableSpec kR0Table;
extern const TableSpec kResidualsTable;

/// The share of sound fits whose residuals may be taken for correlated.
inline constexpr double kFalseAlarmsOfResiduals = 0.005;

/// A median with its central 95 % interval.
struct CredibleInterval {
  double q025 = 0;
  double median = 0;
  double q975 = 0;
};

/// The marginal posterior of one quantity.
struct Marginal {
  double mean = 0;
  double sd = 0;
  CredibleInterval interval{};
  std::vector<double> draws{};
};

struct FittedParameter {
  std::string name;
  Marginal posterior;
  std::string prior_kind;
  CredibleInterval prior;
};

/// One observation, with its posterior predictive intervals.
struct PredictiveRow {
  std::string series;  ///< The name of the data's column.
  double time = 0;
  double observed = 0;
  CredibleInterval fitted{};  ///< The interval for the outbreak that was observed.
  CredibleInterval fresh{};   ///< The interval for a new outbreak with the same parameters.
};

/// One observation, with how well the data before its time predicted it.
struct ResidualRow {
  std::string series;
  double time = 0;
  double observed = 0;
  analysis::PredictionScore score{};
};

/// The one-step-ahead predictions of one series, taken together.
struct SeriesScores {
  std::string series;
  double log_score = 0;  ///< The mean over the observations.
  double crps = 0;       ///< The mean over the observations.
  double autocorrelation = 0;
  double p_value = 1;  ///< The p-value of the test for serial correlation.
  /// The times of the most significant run of residuals, which only a warning needs.
  double run_start = 0;
  double run_end = 0;
  bool run_is_above = false;
};

class FitResult final : public SequentialResult {
 public:
  using SequentialResult::SequentialResult;

  Report report(Extent extent) const override;
  std::vector<ResultTable> tables() const override;
  std::vector<ResultFile> files() const override;

  bool is_ode = false;      ///< Whether the ODE was fitted, and not the lattice.
  bool has_blocks = false;  ///< Whether the block particle filter gave the likelihoods.
  std::string policy;
  std::uint64_t observations = 0;
  double effective_draws = 0;
  double temperature = 1;  ///< The power of the likelihood. Below 1, the draws are too wide.
  std::optional<double> log_evidence;
  std::optional<double> log_evidence_error;  ///< The Monte Carlo standard error.
  std::optional<double> pareto_k;
  std::uint64_t simulations = 0;
  std::uint32_t stages = 0;
  std::uint32_t particles = 0;
  std::vector<std::string>
      diagnostic_codes;  ///< The distinct codes of the posterior's own warnings.
  std::vector<FittedParameter> parameters;
  std::optional<Marginal> r0;
  std::vector<PredictiveRow> predictive;
  // A fit of release 0.1 has none of the members below.
  std::vector<ResidualRow> residuals;
  std::vector<SeriesScores> scores;
  RtSeries rt;
  std::uint64_t draws_with_states = 0;
  /// The states for forecasts. A result that was read from its folder leaves them there.
  std::optional<FittedStates> states;

 private:
  std::string describe() const override;
  std::vector<TextTable> console_tables() const override;
  Json own_json() const override;
  void from_json(const Json& summary, const std::filesystem::path& folder) override;
};

}  // namespace epigrid::host
