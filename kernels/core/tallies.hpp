// A replicate's running totals beyond those of every Outcome. A plan has only those that it needs.
#pragma once

#include "kernels/core/action.hpp"
#include "kernels/core/model_tables.hpp"

namespace epigrid::kernels {

struct TallyShape {
  u32 flows = 0;
  u32 actions = 0;
  u32 compartments = 0;
  /// The number of totals by stratum. The strata of a count lattice are its zones and then its
  /// groups, and each has `stratum_columns` totals.
  u32 stratified = 0;
  /// The number of counts by zone and compartment: the final ones, and then any at each recorded
  /// time.
  u32 by_zone = 0;
  u32 queues = 0;   ///< The number of actions if any may have a queue, and otherwise 0.
  u32 history = 0;  ///< The length of each action's history: see triggers.hpp.

  EPIGRID_INLINE bool follows_states() const { return actions + compartments != 0; }
  EPIGRID_INLINE u32 length() const {
    return flows + 3 * actions + 2 * compartments + (follows_states() ? 1 : 0) + stratified +
           queues + actions * history + by_zone;
  }
  /// Returns the number of columns for the infections, the named flows, and what each action gave.
  EPIGRID_INLINE u32 stratum_columns() const { return 1 + flows + actions; }
  /// Returns the length of a row of a record's flows: `stratum_columns` for everyone, and then as
  /// many for each stratum.
  EPIGRID_INLINE u32 flow_columns() const { return stratum_columns() + stratified; }
};

/// A view of a replicate's tallies, which all start at 0. `Number` is u64 or const u64.
template <class Number>
struct TallyView {
  TallyShape shape;
  Number* numbers = nullptr;

  EPIGRID_INLINE Number& flow(u32 index) const { return numbers[index]; }
  /// Returns an action's doses, or for an action that scales, the steps in which it did.
  EPIGRID_INLINE Number& given(u32 action) const { return numbers[shape.flows + action]; }
  EPIGRID_INLINE Number& in_stratum(u32 stratum, u32 column) const {
    return given(shape.actions + stratum * shape.stratum_columns() + column);
  }
  EPIGRID_INLINE Number& moved(u32 action) const {
    return given(shape.actions + shape.stratified + action);
  }
  /// Returns 1 if the action's trigger has been reached, or if it scales in the coming step.
  EPIGRID_INLINE Number& on(u32 action) const { return moved(shape.actions + action); }
  EPIGRID_INLINE Number& peak(u32 compartment) const { return on(shape.actions + compartment); }
  /// Returns the sum of a compartment's counts: over the states so far, and in a finished record
  /// over all but the last.
  EPIGRID_INLINE Number& cell_steps(u32 compartment) const {
    return peak(shape.compartments + compartment);
  }
  EPIGRID_INLINE Number& states_seen() const { return peak(2 * shape.compartments); }
  /// Returns the individuals in an action's queue, which only a finished record has.
  EPIGRID_INLINE Number& waiting(u32 action) const {
    return peak(2 * shape.compartments + 1 + action);
  }
  EPIGRID_INLINE Number* history(u32 action) const {
    return by_zone() - (shape.actions - action) * shape.history;
  }
  /// Returns the counts by row, zone and compartment. Row 0 has the final counts, which only a
  /// finished record has. Row 1 + r has those of recorded time r, unless the job had stopped.
  EPIGRID_INLINE Number* by_zone() const { return numbers + (shape.length() - shape.by_zone); }
};

using Tallies = TallyView<u64>;

/// Returns a rule's rate in the coming step: the plan's `rate` times the factors that are on
/// everywhere.
EPIGRID_INLINE double scaled_rate(double rate, const Rule& rule, int group, const Actions& actions,
                                  const Tallies& tallies) {
  if (rule.scaled_as == kNone) return rate;
  EPIGRID_NO_UNROLL
  for (u32 a = 0; a < actions.size; ++a) {
    if (has_bit(actions[a].scaled_flows, rule.scaled_as) && tallies.on(a) != 0 &&
        actions[a].concerns(group) && actions[a].scales_everywhere())
      rate *= actions[a].factor;
  }
  return rate;
}

}  // namespace epigrid::kernels
