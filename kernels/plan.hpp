// A model as back ends take it: a Plan, which is its structure, and ParameterSets that run on that.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/outcome.hpp"
#include "kernels/core/thresholds.hpp"
#include "kernels/snapshot.hpp"
#include "kernels/strategies/all.hpp"

namespace epigrid::kernels {

struct TransitionSpec {
  int from = 0;
  int to = 0;
  int rate = 0;      ///< Column of the rate table.
  u32 contact = 0;   ///< A bit for each contact compartment; 0 for none.
  int flow = kNone;  ///< The named flow that it is counted in, below kMaxFlows.
};

struct ModelSpec {
  int compartment_count = 0;
  u32 infected = 0;  ///< A bit for each infected compartment.
  std::vector<TransitionSpec> transitions;
  Scheme scheme = Scheme::kExponential;
  Transmission transmission = Transmission::kLocal;
  double long_range = 0;
  double dt = 1;
  bool has_empty_cells = false;  ///< They get the number after the compartments.
};

/// The bit planes that hold so many compartments' numbers.
int planes_for(int compartments);

/// Throws std::length_error, naming the limit, if the model does not fit the tables.
ModelTables build_tables(const ModelSpec& spec, const Geometry& geometry);

/// Rates at the start of each step. A single row serves all steps.
struct RateTable {
  std::size_t columns = 0;
  std::vector<double> values;

  bool varies() const { return values.size() > columns; }
  const double* at(u32 step) const { return values.data() + (varies() ? step * columns : 0); }
};

struct Patch {
  Rectangle area;
  int compartment = 0;

  bool operator==(const Patch&) const = default;
};

/// What the jobs of one batch have in common.
struct Plan {
  u64 seed = 0;  ///< Here, since a GPU draws faster with a key that is the same for a whole launch.
  Geometry geometry;
  Schedule schedule;
  ModelTables model;
  /// The initial state is the map, then a job's `initial_counts` placed among its cells of
  /// compartment 0, then the patches. With no words, the map is all compartment 0.
  Snapshot map;
  std::vector<Patch> patches;
  std::vector<u32> snapshot_steps;  ///< Rising.
  /// A policy's actions have tallies in this many places. It may be 0 if none `needs_tallies`.
  u32 tallied_actions = 0;
  bool tallies_compartments = false;
  bool maps_arrivals = false;

  TallyShape tally_shape() const {
    return {static_cast<u32>(model.flow_count), tallied_actions,
            static_cast<u32>(tallies_compartments ? model.inhabited_compartments() : 0)};
  }
  std::size_t flows_length() const {
    return std::size_t{schedule.record_count()} * tally_shape().flow_columns();
  }
  /// See core/arrivals.hpp.
  int arrival_planes() const {
    return maps_arrivals ? 1 + static_cast<int>(std::bit_width(schedule.steps)) : 0;
  }
  std::size_t series_length() const {
    return std::size_t{schedule.record_count()} * model.inhabited_compartments();
  }
  bool operator==(const Plan&) const = default;
};

/// At most kMaxActions. With none, it does nothing.
using Policy = std::vector<Action>;

inline Actions actions_of(const Policy& policy) {
  return {policy.data(), static_cast<u32>(policy.size())};
}

/// Whether an Outcome has too little for it to run on, or to tell what it did.
bool needs_tallies(const Policy& policy);

/// The numbers in which the jobs of one batch may differ.
struct ParameterSet {
  RateTable rates;
  Array<u64, kMaxCompartments> initial_counts{};
  std::vector<Policy> policies;

  /// The most that any policy needs.
  u32 lagged_planes() const;
  u32 ring_planes() const;
};

/// A plan with one set of parameters, for where there is only one.
struct Setup : Plan, ParameterSet {
  /// Makes room for the tallies that its policies need.
  void tally_actions();
};

}  // namespace epigrid::kernels
