// Completing a replicate's record when it is over, and above all after an early stop.
#pragma once

#include "kernels/core/outcome.hpp"

namespace epigrid::kernels {

/// Counts the steps from `now` to `end` in which an action is on, after the replicate has stopped
/// with `watched` individuals in its compartments. Steps are taken one by one only until the
/// action's history has nothing from before the stop.
EPIGRID_INLINE void hold_switch(const Action& action, u32 index, const Tallies& totals, u64 watched,
                                const Outcome& outcome, u32 now, u32 end) {
  if (!action.is_switched()) return;
  EPIGRID_NO_UNROLL
  for (; now < smaller(end, outcome.steps + action.history_length()); ++now)
    follow_trigger(action, index, totals, watched, outcome.infections, now + 1);
  if (action.watches_flows())
    watched = action.window != 0 ? 0 : watched_total(action, totals, outcome.infections);
  if (totals.on(index) == 0 && watched < action.trigger) return;
  const u64 first = larger(u64{now}, u64{action.start} + action.lag);
  totals.given(index) += larger(smaller(u64{end}, u64{action.stop} + action.lag), first) - first;
}

/// Returns whether `hold_switch` would count no more steps from `now` on.
EPIGRID_INLINE bool stays_off(const Action& action, u32 index, const Tallies& totals, u64 watched,
                              const Outcome& outcome, u32 now) {
  if (!action.is_switched()) return true;
  if (now < outcome.steps + action.history_length()) return false;
  if (action.watches_flows())
    watched = action.window != 0 ? 0 : watched_total(action, totals, outcome.infections);
  return (totals.on(index) == 0 && watched < action.trigger) ||
         now >= u64{action.stop} + action.lag;
}

/// Clears the tallies that only a running job needs, so that equal results compare equal.
EPIGRID_INLINE void clear_working_tallies(const Tallies& totals) {
  EPIGRID_NO_UNROLL
  for (u32 a = 0; a < totals.shape.actions; ++a) totals.on(a) = 0;
  EPIGRID_NO_UNROLL
  for (u32 i = 0; i < totals.shape.actions * totals.shape.history; ++i) totals.history(0)[i] = 0;
  if (totals.shape.follows_states()) totals.states_seen() = 0;
}

EPIGRID_INLINE void copy_numbers(const u64* from, u64 count, u64* to) {
  EPIGRID_NO_UNROLL
  for (u64 i = 0; i < count; ++i) to[i] = from[i];
}

/// Completes a record. After an early stop, the last state fills the rows that are left. Unless
/// `every_row`, those that only repeat the one before are left out, but for the last. Returns
/// `Record::filled_rows`.
EPIGRID_INLINE u32 fill_after_early_stop(const ModelTables& model, const Schedule& schedule,
                                         const Actions& actions, const Outcome& outcome,
                                         const RecordView& record, bool every_row = true) {
  const Tallies& totals = record.tallies;
  const TallyShape& shape = totals.shape;
  const u64* const last = outcome.final_counts.data();
  const auto compartments = static_cast<u64>(model.inhabited_compartments());
  const u32 first_row = schedule.record_at_or_after(outcome.steps);
  u32 held_until = outcome.steps;
  u32 filled_rows = kNever;
  EPIGRID_NO_UNROLL
  for (u32 row = first_row; row < schedule.record_count(); ++row) {
    const u32 step = schedule.step_of_record(row);
    bool is_steady = !every_row;
    EPIGRID_NO_UNROLL
    for (u32 a = 0; a < smaller(actions.size, shape.actions); ++a) {
      const u64 watched = sum_over(last, actions[a].watched(model.infected.members));
      hold_switch(actions[a], a, totals, watched, outcome, held_until, step);
      is_steady = is_steady && stays_off(actions[a], a, totals, watched, outcome, step);
    }
    held_until = step;
    copy_numbers(last, compartments, record.series + row * compartments);
    if (model.has_groups() && row > first_row) {
      copy_numbers(record.group_row(model, schedule, outcome.steps, true),
                   model.group_count * compartments, record.group_row(model, schedule, step, true));
    }
    u64* const flow_row = record.flows + u64{row} * shape.flow_columns();
    flow_row[0] = outcome.infections;
    copy_numbers(totals.numbers, shape.flow_columns() - 1, flow_row + 1);
    if (is_steady && row + 2 < schedule.record_count()) {
      filled_rows = row + 1;
      row = schedule.record_count() - 2;
    }
  }
  EPIGRID_NO_UNROLL
  for (u32 c = 0; c < shape.compartments; ++c)
    totals.cell_steps(c) += last[c] * (schedule.steps - outcome.steps) - last[c];
  clear_working_tallies(totals);
  return filled_rows;
}

}  // namespace epigrid::kernels
