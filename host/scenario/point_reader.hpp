// The scenario at each point of a sweep. Reading a whole scenario takes longer than a small lattice
// takes to run, so where a point differs from the last only in numbers, only those are read.
#pragma once

#include <memory>

#include "host/scenario/scenario.hpp"
#include "host/scenario/sweep_grid.hpp"

namespace epigrid::host {

struct Document;

/// What changes with an axis.
enum class AxisReach : std::uint8_t { kParameter, kInitial, kPolicy, kAnything };

std::vector<AxisReach> reaches_of(const SweepGrid& grid);

std::vector<Override> overrides_at(const SweepGrid& grid, std::uint64_t point);

/// One thread's. Its arguments must outlive it.
class PointReader {
 public:
  PointReader(const ScenarioSource& source, const SweepGrid& grid,
              const std::vector<AxisReach>& reaches);
  ~PointReader();

  /// Returns whether all was read anew. If not, the plan is the last point's, and the scenario
  /// may leave out the last one's warnings. Throws InputError.
  bool read(std::uint64_t point);
  /// It has no `toml` and no `settings`.
  const Scenario& scenario() const { return scenario_; }

 private:
  bool read_changes(std::uint64_t last, std::uint64_t point);

  const ScenarioSource& source_;
  const SweepGrid& grid_;
  const std::vector<AxisReach>& reaches_;
  std::unique_ptr<Document> document_;
  Scenario scenario_;
  std::optional<std::uint64_t> point_;
};

}  // namespace epigrid::host
