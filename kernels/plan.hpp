// A model as back ends take it: a Plan, which is its structure, and ParameterSets that run on that.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "kernels/core/movement.hpp"
#include "kernels/core/outcome.hpp"
#include "kernels/core/thresholds.hpp"
#include "kernels/counts/count_plan.hpp"
#include "kernels/jump_table.hpp"
#include "kernels/snapshot.hpp"
#include "kernels/strategies/all.hpp"

namespace epigrid::kernels {

struct TransitionSpec {
  int from = 0;      ///< The source, or on a count lattice kNone for births.
  int to = 0;        ///< The destination, or on a count lattice kNone for deaths.
  int rate = 0;      ///< The transition's column in the rate table.
  u32 contact = 0;   ///< A bit for each contact compartment; 0 for none.
  int flow = kNone;  ///< The named flow that the transition is counted in, below kMaxFlows.
  /// Whether the transition is no part of the stay in stages. One that needs contact never is.
  bool any_stage = false;
  /// Whether the rate reads the cell's state, so that the transition can infect without `contact`.
  bool reads_state = false;
};

struct ModelSpec {
  int compartment_count = 0;
  u32 infected = 0;  ///< A bit for each infected compartment.
  std::vector<TransitionSpec> transitions;
  Scheme scheme = Scheme::kExponential;
  Transmission transmission = Transmission::kLocal;
  double long_range = 0;
  double dt = 1;
  /// Whether there are empty cells, which get the number after the compartments.
  bool has_empty_cells = false;
  std::vector<int> stages{};  ///< The number of stages of each compartment, or empty.
  std::vector<u64> group_sizes{};
  double jump_share = 0;

  /// Returns the numbers of a compartment's stages, in their order.
  std::vector<int> stages_of(int compartment) const;
  /// Adds the later stages to a set of compartments.
  u32 with_stages(u32 compartments) const;
};

/// Returns the bit planes that hold so many compartments' numbers.
int planes_for(int compartments);
int planes_for_groups(std::size_t groups);

/// Builds a model's tables. Throws std::length_error, naming the limit, if the model does not fit
/// the tables.
ModelTables build_tables(const ModelSpec& spec, const Geometry& geometry);

/// Returns the weights that Mixing points to. `contacts` has the contacts that one of each group, a
/// row, has with each.
std::vector<double> mixing_weights(const std::vector<std::vector<double>>& contacts,
                                   std::span<const double> sizes);

/// Rates at the start of each step, by transition and then by group. A single row serves all steps.
struct RateTable {
  std::size_t columns = 0;
  std::vector<double> values;

  bool varies() const { return values.size() > columns; }
  const double* at(u32 step) const { return values.data() + (varies() ? step * columns : 0); }
};

struct Patch {
  Rectangle area;
  int compartment = 0;
  u32 count = kEveryone;          ///< On a count lattice, how many the patch takes in each cell.
  bool takes_first_only = false;  ///< Whether it takes them from compartment 0, and not from any.

  bool operator==(const Patch&) const = default;
};

/// The memory behind a MovementView.
struct Movement {
  MovementKind kind = MovementKind::kNobodyMoves;
  int rate = 0;
  u32 states = 0;
  Snapshot walls{};

  MovementView view() const {
    return {kind, rate, states, walls.words.empty() ? nullptr : walls.words.data()};
  }
  bool operator==(const Movement&) const = default;
};

/// What the jobs of one batch have in common.
struct Plan {
  /// The seed is part of the plan, since a GPU draws faster with a key that is the same for a whole
  /// launch.
  u64 seed = 0;
  Geometry geometry;
  Schedule schedule;
  ModelTables model;
  /// The initial map. The initial state is the map, then a job's `initial_counts` placed among its
  /// cells of compartment 0, then the patches. With no words, the map is all compartment 0.
  Snapshot map;
  std::vector<Patch> patches;
  std::vector<u32> snapshot_steps;  ///< The steps of the snapshots, in rising order.
  /// The number of actions that a record has tallies for, which may be 0 if no policy
  /// `needs_tallies`.
  u32 tallied_actions = 0;
  bool tallies_queues = false;
  u32 history_length = 0;  ///< The longest `Action::history_length` that a record has room for.
  bool tallies_compartments = false;
  bool maps_arrivals = false;
  Snapshot group_map;  ///< The map of the groups. With no words, groups are placed at random.
  /// The result of `mixing_weights`, or empty if all weights are 1.
  std::vector<double> contact_weights;
  JumpTable jumps;
  Movement movement;
  /// Whether a count lattice's flows are also counted by zone, and by group.
  bool tallies_zones = false;
  bool tallies_groups = false;
  bool tallies_final_zones = false;  ///< Whether the final counts are also taken by zone.
  /// Whether the counts at every recorded time are taken by zone too. That needs
  /// `tallies_final_zones`.
  bool records_zones = false;
  /// What a count lattice adds, or nothing for the bit-sliced lattice of one individual a cell.
  std::optional<CountPlan> counts;

  /// Returns the number of groups if they are placed at random, and otherwise 0.
  int placed_groups() const {
    const bool are_mapped = !group_map.words.empty() || (counts && counts->heads.size() > 1);
    return model.has_groups() && !are_mapped ? model.group_count : 0;
  }
  /// Returns the length of each plane of a state, of lagged targets and of arrivals.
  u64 plane_words() const { return layout().words(); }
  PlaneLayout layout() const { return {geometry, counts.has_value()}; }
  /// Returns the planes of a state: see core/geometry.hpp and counts/view.hpp.
  int state_planes() const {
    return counts ? model.group_count * model.compartment_count : model.plane_count;
  }
  Mixing mixing() const {
    return {contact_weights.empty() ? nullptr : contact_weights.data(), model.group_count};
  }
  TallyShape tally_shape() const {
    const auto compartments = static_cast<u32>(model.inhabited_compartments());
    TallyShape shape{static_cast<u32>(model.flow_count), tallied_actions,
                     tallies_compartments ? compartments : 0};
    shape.stratified =
        (tallied_zones() + (tallies_groups ? model.group_count : 0)) * shape.stratum_columns();
    if (tallies_final_zones)
      shape.by_zone = zone_row_length() * (1 + (records_zones ? schedule.record_count() : 0));
    shape.queues = tallies_queues ? tallied_actions : 0;
    shape.history = history_length;
    return shape;
  }
  /// Returns the length of a row of `TallyView::by_zone`.
  u32 zone_row_length() const {
    return counts->landscape.zones.count * model.inhabited_compartments();
  }
  /// Returns the row of `TallyView::by_zone` for the state after `step`, or 0 if none records it.
  u32 zone_row_at(u32 step) const {
    return records_zones && schedule.records(step) ? 1 + schedule.record_at_or_after(step) : 0;
  }
  /// Returns the number of zones among the strata, which is also the first group's stratum.
  u32 tallied_zones() const { return tallies_zones ? counts->landscape.zones.count : 0; }
  /// Returns the number of planes of group labels that are part of a state, because they move.
  u32 moving_label_planes() const {
    return !counts && movement.view().exchanges() ? model.group_planes : 0;
  }
  /// Returns the number of planes that a policy keeps from step to step: see `Actions`.
  u32 kept_planes(const Actions& actions) const {
    return actions.first_offered_plane() +
           (counts ? actions.dose_histories() * state_planes() : actions.once_count());
  }
  std::size_t flows_length() const {
    return std::size_t{schedule.record_count()} * tally_shape().flow_columns();
  }
  /// Returns the number of planes of core/arrivals.hpp or of CountArrivals, or 0 if arrivals are
  /// not mapped.
  int arrival_planes() const {
    if (!maps_arrivals) return 0;
    return counts ? CountArrivals::kPlanes : 1 + static_cast<int>(std::bit_width(schedule.steps));
  }
  /// Returns the length of a record's series: the counts of all cells, and then any by group.
  std::size_t series_length() const {
    return std::size_t{schedule.record_count()} * model.inhabited_compartments() *
           (model.has_groups() ? 1 + model.group_count : 1);
  }
  bool operator==(const Plan&) const = default;
};

/// Returns the planes of `shown_lattice`, for a model with so many compartments, counting empty
/// cells as one.
int shown_planes(const PlaneLayout& layout, int compartments);
/// Returns a lattice as results show it, with no stages and no groups. Bit planes then have each
/// cell's compartment, and counts have a plane for each compartment.
Snapshot shown_lattice(const Plan& plan, const Planes& lattice);

/// At most kMaxActions actions, and then at most kMaxTimers timers. An empty policy does nothing.
using Policy = std::vector<Action>;

inline Actions actions_of(const Policy& policy) {
  return {policy.data(), static_cast<u32>(policy.size())};
}

/// Returns whether a policy needs more than an Outcome to run on, or to tell what it did.
bool needs_tallies(const Policy& policy);

/// The numbers in which the jobs of one batch may differ.
struct ParameterSet {
  RateTable rates;
  Array<u64, kMaxCompartments> initial_counts{};
  std::vector<Policy> policies;
  /// The schedules that the set's actions point to.
  std::vector<std::shared_ptr<const std::vector<u64>>> schedules{};

  /// Returns the most that a function of a policy's actions gives for any policy.
  template <class Count>
  u32 most(const Count& count) const {
    u32 largest = 0;
    for (const Policy& policy : policies)
      largest = std::max(largest, std::invoke(count, actions_of(policy)));
    return largest;
  }
  /// Returns the most planes that any policy keeps from step to step.
  u32 kept_planes(const Plan& plan) const;
  /// Returns the most scratch planes that any policy needs for a ring, or for `once`.
  u32 ring_planes() const;
};

/// Returns the highest mean number of jumps that a case can attempt in a step, given the
/// rates and factors. Past kMaxJumpAttempts, the bit-sliced kernels would draw too few.
double max_jump_attempts(const Plan& plan, const ParameterSet& parameters);

/// A plan with one set of parameters, for where there is only one.
struct Setup : Plan, ParameterSet {
  /// Makes room for the tallies that the setup's policies need.
  void tally_actions();
};

}  // namespace epigrid::kernels
