// What the reference back end's two kinds of lattice share: when a policy acts, and at what it
// aims.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

class PlainReplicate {
 public:
  /// Starts a job's replicate, which counts into `record`.
  PlainReplicate(const Job& job, Record& record);
  virtual ~PlainReplicate() = default;
  PlainReplicate(const PlainReplicate&) = delete;
  PlainReplicate& operator=(const PlainReplicate&) = delete;

  /// Returns the counts that results show, by group and then by compartment. There are none without
  /// groups.
  std::vector<u64> counts_by_group() const;
  /// Returns the count of each compartment, with its stages together.
  Array<u64, kMaxCompartments> shown_counts() const;
  /// Takes the step that follows those of the record.
  virtual void advance() = 0;
  /// Lets each of the policy's actions have its turn after the last step.
  void act();
  /// Tallies the state after `step`, which pulls triggers, and switches scaling on or off.
  void watch(const Census& state, u32 step);
  /// Returns whether an import of infection is still to come.
  bool awaits_import() const;
  /// Counts a step for each action that scales in it.
  void count_scaling();

  virtual Snapshot snapshot() const = 0;
  virtual Snapshot arrivals() const = 0;
  /// Returns the planes of `JobState::extra`, with each waiting lagged plane in its slot.
  Snapshot extra() const;
  /// Adds what only a finished record has.
  virtual void complete_record();
  /// Fills a row of the counts by zone. Only a count lattice has zones.
  virtual void count_zones(u32 /*row*/) {}
  /// Restores a saved state, whose record has been loaded already.
  void restore(const Snapshot& lattice, const Snapshot& extra);

 protected:
  using Marks = std::vector<bool>;
  /// The individuals in each cell that a pulse aims at.
  using Targets = std::vector<u32>;

  /// Returns the count of each group and stage, with kMaxCompartments for each group.
  virtual std::vector<u64> group_census() const = 0;
  virtual Targets individuals_in(u32 compartments) const = 0;
  /// Gives each region's doses to individuals in the marked cells, and returns the doses used.
  virtual u64 give_doses(u32 index, u32 turn, const Marks& marked, std::vector<u64> doses) = 0;
  /// Returns the individuals in a cell to whom an action could offer a dose.
  virtual u32 eligible_in(u32 index, u64 cell) const = 0;
  virtual void note_arrivals() = 0;
  virtual void restore_cells(const Snapshot& lattice, const Snapshot& labels,
                             const Snapshot& offered) = 0;
  /// Returns the planes of those who have been offered a dose by the actions with `once`.
  virtual Snapshot offered_planes() const = 0;
  /// Returns the planes of the groups' labels, if they are part of the state.
  virtual Snapshot moving_labels() const { return {}; }

  double rate_of(const Rule& rule, int group) const;
  /// Returns the cell at that offset, or nothing past a closed edge.
  std::optional<u64> cell_beside(u64 cell, std::int64_t dx, std::int64_t dy) const;
  /// Returns the cell at that offset, or nothing if a wall or an edge is there.
  std::optional<u64> open_cell_beside(u64 cell, Offset offset) const;
  std::vector<Offset> neighbour_offsets() const;
  /// Takes the sweeps of core/movement.hpp, if the plan has them. `is_chosen(cell, down,
  /// threshold)` decides a cell's pair with its right neighbour or with that below.
  void exchange_pairs(const std::function<bool(u64, bool, u64)>& is_chosen,
                      const std::function<void(u64, u64)>& swap) const;
  /// Returns a cell's region, which is the number of regions if it is in no zone.
  u64 region_of(u64 cell, const Action& action) const;
  bool is_in_area(const Action& action, u64 cell) const;
  /// Returns the cells of an action's area that lie in its ring around the `seen`, if it has one.
  Marks marked_by(const Action& action, const Targets& seen) const;
  /// Takes a cell, which has had its turn, out of an action's queue if there is one.
  void leave_queue(u32 index, u64 cell);
  /// Returns a number of the rate table's row for the coming step.
  double table_entry(u64 column, int group) const {
    return rates_.at(record_.outcome.steps)[column * plan_.model.group_count + group];
  }
  /// Counts so many moves by a rule in the record.
  void count_moves(const Rule& rule, u64 moves);

  const Plan& plan() const { return plan_; }
  const Policy& policy() const { return policy_; }
  Record& record() const { return record_; }
  const Tallies& tallies() const { return tallies_; }
  u32 replicate() const { return replicate_; }

 private:
  Marks within(const Targets& targets, u32 distance) const;
  Marks ring_around(const Targets& targets, const Action& action) const;
  /// Remembers an action's targets, if a later pulse will want to know.
  void look(u32 index);
  /// Returns the total of the flows that an action watches, since the start.
  u64 flows_so_far(const Action& action) const;
  /// Returns the total of those flows in the window that ends at `step`.
  u64 recent_flows(u32 index, u32 step) const;
  /// Returns the doses of a pulse that is due, or nothing if it does not take place.
  std::optional<u64> doses_for(u32 index);
  /// Gives a pulse, and returns the doses used.
  u64 pulse(u32 index, u32 turn);
  std::vector<u64> doses_by_region(const Action& action, const Targets& seen, u64 doses) const;

  const Plan& plan_;
  const RateTable& rates_;
  const Policy& policy_;
  u32 replicate_;
  Record& record_;
  Tallies tallies_;
  /// The lagged targets, by action and by the step of the pulse that will use them.
  std::map<std::pair<u32, u32>, Targets> lagged_;
  std::map<u32, Marks> queues_;  ///< The cells that wait, for each action with a queue.
};

}  // namespace epigrid::kernels
