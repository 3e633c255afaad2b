// Points that are listed one by one: a sample of ranges, or the rows of a table. All of these throw
// InputError.
#pragma once

#include "host/scenario/scenario.hpp"
#include "host/scenario/sweep_grid.hpp"

namespace epigrid::host {

/// The flags that say what a sweep's points are. With none, there is one point.
struct SweepRequest {
  std::vector<std::string> axes{};
  std::uint64_t sample = 0;
  std::optional<InputFile> points{};
};

/// Its warnings are added to the source's.
SweepGrid points_of(const SweepRequest& request, ScenarioSource& source);

/// The table of --draws. Replicate r takes row r, cyclically.
struct Draws {
  static constexpr const char* kSetting = "the table of --draws";
  static constexpr const char* kKeptName = "inputs/draws.csv";

  /// Gives the source each column's median, for all that needs a single value, such as the ODE. No
  /// key may be among those that are `varied`.
  Draws(InputFile table, ScenarioSource& source, const std::vector<std::string>& varied);

  std::uint64_t size() const { return rows.points(); }
  /// These add its own axes, and a replicate's values, to others.
  std::vector<Axis> after(std::vector<Axis> axes) const;
  std::vector<std::string> after(std::vector<std::string> values, std::uint32_t replicate) const;
  /// What stands for it in a manifest. It starts with the number of rows.
  std::string setting() const;
  /// Empty unless so many replicates would leave most of the uncertainty out.
  std::string warning_for(std::uint32_t replicates) const;

  InputFile file;
  SweepGrid rows;
};

}  // namespace epigrid::host
