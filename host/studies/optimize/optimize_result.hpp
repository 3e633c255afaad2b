// The result of `optimize`: the ranked candidates, and the best one's check on fresh replicates.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "analysis/statistics/race.hpp"
#include "host/study/sequential/sequential_result.hpp"

namespace epigrid::host {

extern const TableSpec kCandidatesTable;

inline constexpr const char* kBestScenarioName = "best.toml";

/// A bound on the mean of a quantity.
struct Constraint {
  std::string quantity;
  bool is_upper = true;
  double bound = 0;
};

struct RankedCandidate {
  analysis::Race::Status status;
  std::uint64_t replicates;
  std::vector<analysis::MeanEstimate> means{};  ///< A mean for each of OptimizeResult::quantities.
  analysis::MeanEstimate above_best{};  ///< The objective less the first candidate's, paired.
};

/// The best candidate, or a policy to compare it with, on replicates that the race never saw.
struct ConfirmedPolicy {
  std::string name;
  std::vector<analysis::MeanEstimate> means{};  ///< A mean for each of OptimizeResult::quantities.
  /// The objective less the best candidate's, paired. The best candidate itself has none.
  std::optional<analysis::MeanEstimate> gain{};
};

class OptimizeResult final : public SequentialResult {
 public:
  using SequentialResult::SequentialResult;

  Report report(Extent extent) const override;
  std::vector<ResultTable> tables() const override;
  std::vector<ResultFile> files() const override { return best_files; }

  bool has_best() const { return !best.empty(); }
  std::vector<std::string> keys() const;
  /// Returns the objective, the constrained quantities and the resource, each name once.
  std::vector<std::string> quantities() const;
  std::size_t index_of(const std::string& quantity) const;

  std::string policy;
  std::string objective;
  std::string resource;  ///< What the report plots the objective against.
  std::vector<Constraint> constraints;
  std::uint32_t replicates = 0;
  /// The replicates that the user asked for, which are fewer than `replicates` if the race was
  /// reopened.
  std::uint32_t replicates_asked = 0;
  bool is_settled = true;
  bool is_unfinished = false;  ///< Whether many of the best's outbreaks outlast the run.
  std::uint64_t draws = 0;     ///< The rows of --draws, or 0.

  Table values;  ///< A column for each varied key, with a row for each of `candidates`.
  std::vector<RankedCandidate> candidates;  ///< The candidates by rank, with the best first.
  /// The best candidate's value of each key. Empty if no candidate meets the constraints.
  std::vector<std::string> best;
  /// The keys whose best value is at an end of the range, each with "lower" or "upper".
  std::vector<std::pair<std::string, std::string>> on_edge;
  /// The best candidate and then the policies that it is compared with, on fresh replicates.
  std::vector<ConfirmedPolicy> confirmation;
  std::vector<ResultFile> best_files;  ///< best.toml, and the input files that only it names.

  std::size_t count_with(analysis::Race::Status status) const {
    return std::ranges::count(candidates, status, &RankedCandidate::status);
  }

  double forecast_from = 0;  ///< The time at which the replicates start, if they go on from a fit.

 private:
  std::string describe() const override;
  std::vector<TextTable> console_tables() const override;
  Json own_json() const override;
  void from_json(const Json& summary, const std::filesystem::path& folder) override;
};

/// Returns a status as candidates.csv spells it.
const char* name_of(analysis::Race::Status status);

/// Returns an estimate with only what the result's files keep of it. NaN stands for no value.
analysis::MeanEstimate estimate_of(double mean, double low, double high);

}  // namespace epigrid::host
