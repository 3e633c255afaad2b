// The phases over the lattice that aim a pulse, and that choose cells for it or for the start.
#pragma once

#include "kernels/core/sliced/select.hpp"
#include "kernels/cuda/thread_tools.cuh"

namespace epigrid::kernels::gpu {

/// Marks an action's targets, for a pulse now and for one that is delayed.
template <int P>
struct MarkTargets {
  u32 index;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Action& action = replicate.actions()[index];
    const bool pulses = action.pulses_at(replicate.step);
    u32* const kept = action.keeps_targets_at(replicate.step)
                          ? replicate.lagged_plane(index, replicate.step)
                          : nullptr;
    if (!pulses && kept == nullptr) return;
    const u32 around = action.around;
    const u32 watch = action.watch;
    Tally all_infected{};
    Tally watched{};
    for_words(replicate, [&](const Strip& strip, u32 /*y*/, u32 word) {
      const Cells<P, u32> cells = load_word<P>(replicate.now(), word);
      const u32 infected = cells.in(replicate.model().infected) & strip.real;
      const u32 targets = around == 0 ? infected : cells.among(around) & strip.real;
      if (kept != nullptr) kept[word] = targets;
      replicate.targets_now()[word] = targets;
      all_infected.add(infected, 0);
      if (watch != 0) watched.add(cells.among(watch) & strip.real, 0);
    });
    if (!pulses) return;
    replicate.lanes.add(replicate.state.found.infected, all_infected.total);
    if (watch != 0) replicate.lanes.add(replicate.state.found.watched, watched.total);
  }
};

/// Adds the lanes' counts to their regions' totals. Most threads of a warp end in the same region,
/// and those share an atomic.
template <class Total>
EPIGRID_DEVICE void add_by_region(const Lanes& lanes, const Total& total_of, u32 region,
                                  u32 count) {
  const u32 common = lanes.common(region);
  if (region != common) lanes.add_alone(total_of(region), count);
  lanes.add(total_of(common), region == common ? count : 0);
}

struct CountRegions {
  u32 index;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    if (!replicate.due(index).counts_regions) return;
    const Action& action = replicate.actions()[index];
    const Geometry& geometry = replicate.batch.geometry;
    const u32* const seen = replicate.targets_seen(index);
    u64* const totals = replicate.region_counts();
    u32 region = 0;
    u32 count = 0;  // The targets in `region` that are not yet added to its total.
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      for (u32 targets = seen[word]; targets != 0;) {
        const u32 here =
            region_at(geometry, action, strip.column * kWordBits + lowest_bit(targets), y);
        if (here != region) {
          atomic_add(totals[region], count);
          region = here;
          count = 0;
        }
        const u32 inside = targets & span_mask(region_area(geometry, action, region), strip.column);
        count += count_bits(inside);
        targets ^= inside;
      }
    });
    add_by_region(
        replicate.lanes, [&](u32 r) -> u64& { return totals[r]; }, region, count);
  }
};

struct DilateRing {
  u32 index;
  u32 pass;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    if (pass >= replicate.due(index).ring_passes) return;
    const RingPass ring(replicate.actions()[index], pass, replicate.targets_seen(index),
                        replicate.ring_scratch());
    for_words(replicate, [&](const Strip& strip, u32 y, u32 /*word*/) {
      ring.dilate(replicate.batch.geometry, y, strip.column);
    });
  }
};

/// Adds a pulse's ring to its queue, and leaves in the ring's plane the cells that it can reach.
struct RecallPulses {
  u32 index;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Action& action = replicate.actions()[index];
    const ReplicateState& state = replicate.state;
    if (!replicate.due(index).remembers || !pulse_happens(action, index, state.found, state.outcome,
                                                          replicate.tallies(), replicate.step))
      return;
    const PulseMemory memory = replicate.memory_of(static_cast<int>(index));
    const bool has_ring = Strategies::has_ring(action);
    u32* const ring = replicate.ring_scratch().plane(kRingPlane);
    for_words(replicate, [&](const Strip& strip, u32 /*y*/, u32 word) {
      ring[word] = memory.admit(word, strip.real & (has_ring ? ring[word] : kAllBits));
    });
  }
};

/// Counts the eligible cells in the queues of a replicate that has just ended.
template <int P>
struct CountWaiting {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    EPIGRID_NO_UNROLL
    for (u32 index = 0; index < replicate.batch.action_count; ++index) {
      const Action& action = replicate.actions()[index];
      if (!action.queue) continue;
      const PulseMemory memory = replicate.memory_of(static_cast<int>(index));
      Tally waiting{};
      for_words(replicate, [&](const Strip& /*strip*/, u32 /*y*/, u32 word) {
        waiting.add(memory.waiting(word) &
                        load_word<P>(replicate.now(), word).among(action.eligible()) &
                        cells_in_groups(replicate.labels(), replicate.model().group_planes, word,
                                        action.groups),
                    0);
      });
      replicate.lanes.add(replicate.tallies().waiting(index), waiting.total);
    }
  }
};

/// A round of selection.hpp, or of each region's at once. The candidates are kept in the spare
/// state's first plane.
template <int P>
struct SelectRound {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Selection& whole = replicate.state.selecting.selection;
    if (whole.finished) return;
    const bool by_region = replicate.state.by_region;
    SelectionState* const parts =
        by_region ? replicate.selecting_by_region() : &replicate.state.selecting;
    u32* const plane = replicate.spare().plane(0);
    const PulseMemory memory = replicate.memory_of(whole.action);
    Array<Tally, kDigitValues> tallies{};
    Tally moved{};
    u32 region = 0;  // The region that the tallies are for.
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      if (y - whole.area.y >= whole.area.height) return;
      u32 candidates = whole.round == 0 ? first_candidates(replicate, strip, word) : plane[word];
      const CurandDraws draws{whole.stream, word};
      u32 chosen = 0;
      u32 kept = 0;
      while (candidates != 0) {
        u32 own = candidates;
        if (by_region) {
          const u32 here = region_at(replicate.batch.geometry, replicate.actions()[whole.action],
                                     strip.column * kWordBits + lowest_bit(own), y);
          if (here != region) hand_in(replicate.lanes, tallies, parts[region].digit_counts);
          region = here;
          own &= span_mask(parts[region].selection.area, strip.column);
        }
        candidates ^= own;
        const Selection& selection = parts[region].selection;
        if (selection.finished) continue;
        if (selection.round > 0) {
          const Comparison<u32> split = apply_cut(selection, own, draws);
          chosen |= split.below();
          own = split.tied;
        }
        kept |= own;
        if (own != 0 && selection.counting()) tally_digits(selection, own, draws, tallies);
      }
      plane[word] = kept;
      if (chosen == 0) return;
      memory.note_chosen(word, chosen);
      Cells<P, u32> cells = load_word<P>(replicate.now(), word);
      moved.add(move_chosen(whole, chosen,
                            CurandDraws{replicate.stream(whole.efficacy_purpose), word}, cells),
                0);
      store_word(cells, replicate.now(), word);
    });
    if (whole.action != kNone && replicate.batch.tally_shape.actions != 0)
      replicate.lanes.add(replicate.tallies().moved(whole.action), moved.total);
    EPIGRID_UNROLL
    for (int digit = 0; digit < kDigitValues; ++digit) {
      add_by_region(
          replicate.lanes, [&](u32 r) -> u64& { return parts[r].digit_counts[digit]; }, region,
          tallies[digit].total);
    }
  }

  EPIGRID_DEVICE static u32 first_candidates(const Replicate& replicate, const Strip& strip,
                                             u32 word) {
    const Selection& whole = replicate.state.selecting.selection;
    return span_mask(whole.area, strip.column) &
           cells_in_groups(replicate.labels(), replicate.model().group_planes, word, whole.groups) &
           load_word<P>(replicate.now(), word).among(whole.eligible) &
           (whole.in_ring ? replicate.ring_scratch().plane(kRingPlane)[word] : kAllBits);
  }

  EPIGRID_DEVICE static void hand_in(const Lanes& lanes, Array<Tally, kDigitValues>& tallies,
                                     DigitCounts& counts) {
    EPIGRID_UNROLL
    for (int digit = 0; digit < kDigitValues; ++digit) {
      lanes.add_alone(counts[digit], tallies[digit].total);
      tallies[digit] = {};
    }
  }
};

}  // namespace epigrid::kernels::gpu
