// The phase that ends a step: it records the census, and makes the next step's table from it.
#pragma once

#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/sparse_step.cuh"

namespace epigrid::kernels::gpu {

struct EndStep {
  /// All threads of the block must call this, with `is_active` false for a replicate that has no
  /// step to end.
  EPIGRID_DEVICE void operator()(const Replicate& replicate, bool is_active = true) const {
    __syncthreads();  // Every thread has seen that the replicate is not over yet.
    if (is_active && replicate.thread == 0) record(replicate);
    __syncthreads();
    if (replicate.model().has_groups()) {
      if (is_active) record_groups(replicate);
      __syncthreads();
    }
    const bool goes_on = is_active && !replicate.state.over;
    if (goes_on) fill_hazards(replicate);
    __syncthreads();
    if (goes_on) fill_table(replicate);
  }

  EPIGRID_DEVICE static HazardMaker maker_for(const Replicate& replicate) {
    const BatchView& batch = replicate.batch;
    return {replicate.model(),        batch.geometry, replicate.state.census,
            replicate.group_census(), batch.mixing,   batch.jumps.oversampling};
  }

  EPIGRID_DEVICE static void fill_hazards(const Replicate& replicate) {
    const ModelTables& model = replicate.model();
    const BlockThreads threads{replicate};
    const double* rates = replicate.rates();
    EPIGRID_NO_UNROLL
    for (int group = 0; group < model.group_count; ++group) {
      for (auto r = static_cast<int>(threads.first()); r < model.rule_count;
           r += static_cast<int>(threads.stride())) {
        const Rule& rule = model.rules[r];
        maker_for(replicate).fill(group, r,
                                  scaled_rate(plain_rate(model, rates, rule, group), rule, group,
                                              replicate.actions(), replicate.tallies()),
                                  replicate.table.hazards);
      }
    }
  }

  /// Fills the thresholds from the hazards, and clears the census.
  EPIGRID_DEVICE static void fill_table(const Replicate& replicate) {
    const BatchView& batch = replicate.batch;
    const ModelTables& model = replicate.model();
    const BlockThreads threads{replicate};
    Census& census = replicate.state.census;
    if (model.jump_planes != 0 && replicate.thread == 0)
      maker_for(replicate).fill_jump_attempts(replicate.table.hazards);
    // The compartments' levels are dealt out in one run, so that few threads share them evenly.
    int c = 0;
    for (auto level = static_cast<int>(threads.first());;
         level += static_cast<int>(threads.stride())) {
      for (; c < model.compartment_count && level >= model.compartments[c].levels; ++c)
        level -= model.compartments[c].levels;
      if (c == model.compartment_count) break;
      fill_thresholds(model, batch.geometry, model.compartments[c], level, batch.mixing,
                      replicate.table);
    }
    if (replicate.lanes.is_resident) {
      clear_counts(replicate, census.counts.data(), model.compartment_count);
    } else if (replicate.thread + 1 == replicate.threads) {  // It has the fewest thresholds.
      if (model.tabulated) bound_step(replicate);
      census.counts = {};
    }
    clear_counts(replicate, census.contacts.data(), model.contact_sum_count);
    clear_counts(replicate, replicate.group_census(), batch.group_census_length);
  }

  EPIGRID_DEVICE static void record_groups(const Replicate& replicate) {
    const ModelTables& model = replicate.model();
    u64* const row = replicate.record().group_row(model, replicate.batch.schedule, replicate.step,
                                                  replicate.state.over);
    for (u64 group = replicate.thread; group < static_cast<u64>(model.group_count);
         group += replicate.threads)
      complete_group_census(model, static_cast<int>(group), replicate.group_census(), row);
  }

  EPIGRID_DEVICE static void record(const Replicate& replicate) {
    const BatchView& batch = replicate.batch;
    ReplicateState& state = replicate.state;
    state.census.fill_first_compartment(replicate.model(), batch.geometry.cells());
    state.outcome.steps = replicate.step;
    state.over = observe(replicate.model(), batch.schedule, replicate.actions(), state.census,
                         state.outcome, replicate.record());
    state.turn = 0;
    state.given = 0;
    if (!state.over) return;
    batch.outcomes[replicate.index] = state.outcome;
    atomicAdd(batch.replicates_over, 1U);
  }
};

}  // namespace epigrid::kernels::gpu
