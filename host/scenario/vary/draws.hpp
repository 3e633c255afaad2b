// The table of --draws or --from-fit, and which of its rows each replicate takes.
#pragma once

#include "host/scenario/forecast/fitted_model.hpp"
#include "host/scenario/forecast/fitted_states.hpp"
#include "host/scenario/vary/sweep_grid.hpp"

namespace epigrid::host {

struct DrawsRequest {
  InputFile file;
  bool resample = false;
  /// The column of weights, if it is not "weight". Naming a column turns resampling on.
  std::string weights{};
  /// The states that the draws go on from, in a forecast. `file` then has their parameters.
  std::shared_ptr<const FittedStates> fit{};
  /// Whether a forecast whose scenario has no `run.replicates` gets one for each draw.
  bool uses_every_state = false;

  /// Returns the request of --from-fit. Throws InputError.
  static DrawsRequest from_fit(const std::filesystem::path& folder);
};

/// A table of parameter draws. Replicate r takes row r, cyclically. With resampling, the replicates
/// are spread over the rows by their weights, as in a particle filter's systematic resampling.
class Draws {
 public:
  static constexpr const char* kSetting = "the table of --draws";
  static constexpr const char* kKeptName = "inputs/draws.csv";

  /// Reads the table, and overrides each of its keys in `source` with the column's median, for
  /// whatever needs a single value, such as the ODE. With a fit's states, `source` becomes a
  /// forecast. No key may be in `varied`. Throws InputError.
  Draws(const DrawsRequest& request, ScenarioSource& source,
        const std::vector<std::string>& varied);

  /// Sets the number of replicates that resampling spreads over the table. Each further block of
  /// that many replicates is spread over the table too.
  void spread_over(std::uint32_t replicates);

  std::uint64_t size() const { return rows_.points(); }
  bool resamples() const { return resamples_; }
  std::uint64_t row_of(std::uint32_t replicate) const;
  /// Returns the first replicate to use each row, for the rows that the first `replicates` use.
  std::vector<std::uint32_t> first_uses(std::uint32_t replicates) const;
  /// Appends the table's columns to `axes`.
  std::vector<Axis> after(std::vector<Axis> axes) const;
  /// Appends the replicate's row to `values`.
  std::vector<std::string> after(std::vector<std::string> values, std::uint32_t replicate) const;
  /// Returns an error's message, followed by the row of the table that the replicate takes.
  std::string located(std::string_view message, std::uint32_t replicate) const;
  /// Returns the text that describes the draws in a checkpoint, so that a resume can tell if they
  /// changed. The text starts with the number of rows.
  std::string setting() const;
  /// Returns a warning if the rows that the replicates take are too few, or unlike the whole table.
  std::optional<Diagnostic> check_coverage(std::uint32_t replicates) const;
  /// Returns the state that a replicate starts from, or null unless this is a forecast.
  const kernels::GivenStart* start_of(std::uint32_t replicate) const;
  /// Returns the model that a forecast must have, or null unless this is one.
  const FittedModel* fitted_model() const { return fitted_model_ ? &*fitted_model_ : nullptr; }

  InputFile file;
  Diagnostics diagnostics;  ///< Notes on the columns that were ignored, and a fit's doubts.

 private:
  void prepare_forecast(const DrawsRequest& request, ScenarioSource& source,
                        const std::vector<std::string>& varied);
  void read_weights(const std::string& name, const std::vector<std::string>& texts);
  /// Returns a column's values with their rows, in ascending order, or none unless all the values
  /// are numbers.
  static std::vector<std::pair<double, std::size_t>> rising(const Axis& axis);
  std::size_t median_row(const Axis& axis) const;
  std::optional<std::string> why_unlike_table(std::uint32_t replicates) const;

  SweepGrid rows_;
  std::vector<std::size_t> lines_;
  bool resamples_;
  std::string weights_name_;
  std::vector<double> weights_;
  std::vector<double> cumulative_weights_;
  std::uint64_t block_ = 1;
  /// The stride that orders a block's replicates, so that the first few are spread over the table
  /// too.
  std::uint64_t stride_ = 1;
  std::shared_ptr<const FittedStates> fit_;
  std::optional<FittedModel> fitted_model_;
};

}  // namespace epigrid::host
