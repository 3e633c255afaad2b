// The result of a run: all replicates of every policy, with their ODE baselines.
#pragma once

#include <string>
#include <vector>

#include "host/studies/run/forecast.hpp"
#include "host/study/ensembles/ensemble_result.hpp"

namespace epigrid::host {

class RunResult final : public EnsembleResult {
 public:
  using EnsembleResult::EnsembleResult;

  std::string console_summary() const override;
  Json to_json() const override;
  Report report(Extent extent) const override;
  std::vector<ResultTable> tables() const override;
  /// Returns the snapshots and the maps of risk and arrival.
  std::vector<ResultFile> files() const override;
  void store(Checkpoint& checkpoint) const override;
  void require_matches_scenario(const Results& stored) const override;

  /// Returns the run's size and seed in one line.
  std::string describe() const;

  Results results;
  std::vector<ForecastRow> forecast;  ///< The future observations, if the run goes on from a fit.

 private:
  void reduce(Results whole, FinishedPoint& finished) override;
  void finish() override;
};

}  // namespace epigrid::host
