// The phases over the lattice that aim a pulse, and that choose cells for it or for the start.
#pragma once

#include "kernels/core/sliced/select.hpp"
#include "kernels/cuda/thread_tools.cuh"

namespace epigrid::kernels::gpu {

/// Marks the infected, for a pulse now and for one that is delayed.
template <int P>
struct MarkInfected {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Policy& policy = replicate.policy();
    const bool pulses = policy.pulses_at(replicate.step);
    u32* const kept = policy.keeps_infected_at(replicate.step)
                          ? replicate.lagged().plane(policy.slot_of(replicate.step))
                          : nullptr;
    if (!pulses && kept == nullptr) return;
    Tally tally{};
    for_words(replicate, [&](const Strip& strip, u32 /*y*/, u32 word) {
      const u32 infected =
          load_word<P>(replicate.now(), word).in(replicate.model().infected) & strip.real;
      if (kept != nullptr) kept[word] = infected;
      replicate.infected_now()[word] = infected;
      tally.add(infected, 0);
    });
    if (pulses) warp_add(replicate.state.infected, tally.total);
  }
};

/// Most threads of a warp end in the same region, and those share an atomic.
template <class Total>
EPIGRID_DEVICE void add_by_region(const Total& total_of, u32 region, u32 count) {
  const u32 common = __shfl_sync(kWholeWarp, region, 0);
  if (region != common) atomic_add(total_of(region), count);
  warp_add(total_of(common), region == common ? count : 0);
}

struct CountRegions {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Policy& policy = replicate.policy();
    if (!due_at(policy, replicate.step).counts_regions) return;
    const Geometry& geometry = replicate.batch.geometry;
    const u32* const seen = replicate.infected_seen();
    u64* const totals = replicate.region_counts();
    u32 region = 0;
    u32 count = 0;  // For `region`, and not yet added to its total.
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      for (u32 infected = seen[word]; infected != 0;) {
        const u32 here =
            region_at(geometry, policy, strip.column * kWordBits + lowest_bit(infected), y);
        if (here != region) {
          atomic_add(totals[region], count);
          region = here;
          count = 0;
        }
        const u32 inside =
            infected & span_mask(region_area(geometry, policy, region), strip.column);
        count += count_bits(inside);
        infected ^= inside;
      }
    });
    add_by_region([&](u32 r) -> u64& { return totals[r]; }, region, count);
  }
};

struct WidenRing {
  u32 pass;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Policy& policy = replicate.policy();
    if (pass >= due_at(policy, replicate.step).ring_passes) return;
    const RingPass ring(policy, pass, replicate.infected_seen(), replicate.ring_scratch());
    for_words(replicate, [&](const Strip& strip, u32 y, u32 /*word*/) {
      ring.widen(replicate.batch.geometry, y, strip.column);
    });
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
    Selecting* const parts =
        by_region ? replicate.selecting_by_region() : &replicate.state.selecting;
    u32* const plane = replicate.spare().plane(0);
    Array<Tally, kDigitValues> tallies{};
    u32 region = 0;  // That the tallies are for.
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      if (y - whole.area.y >= whole.area.height) return;
      u32 candidates = whole.round == 0 ? first_candidates(replicate, strip, word) : plane[word];
      const CurandDraws draws{whole.stream, word};
      u32 chosen = 0;
      u32 kept = 0;
      while (candidates != 0) {
        u32 own = candidates;
        if (by_region) {
          const u32 here = region_at(replicate.batch.geometry, replicate.policy(),
                                     strip.column * kWordBits + lowest_bit(own), y);
          if (here != region) hand_in(tallies, parts[region].digit_counts);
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
      Cells<P, u32> cells = load_word<P>(replicate.now(), word);
      cells.move(below_threshold(whole.efficacy, chosen,
                                 CurandDraws{replicate.stream(Purpose::kEfficacy), word}),
                 code_of(whole.from ^ whole.to));
      store_word(cells, replicate.now(), word);
    });
    EPIGRID_UNROLL
    for (int digit = 0; digit < kDigitValues; ++digit) {
      add_by_region([&](u32 r) -> u64& { return parts[r].digit_counts[digit]; }, region,
                    tallies[digit].total);
    }
  }

  EPIGRID_DEVICE static u32 first_candidates(const Replicate& replicate, const Strip& strip,
                                             u32 word) {
    const Selection& whole = replicate.state.selecting.selection;
    return span_mask(whole.area, strip.column) &
           load_word<P>(replicate.now(), word).in(code_of(whole.from)) &
           (whole.in_ring ? replicate.ring_scratch().plane(kRingPlane)[word] : kAllBits);
  }

  EPIGRID_DEVICE static void hand_in(Array<Tally, kDigitValues>& tallies, DigitCounts& counts) {
    EPIGRID_UNROLL
    for (int digit = 0; digit < kDigitValues; ++digit) {
      atomic_add(counts[digit], tallies[digit].total);
      tallies[digit] = {};
    }
  }
};

}  // namespace epigrid::kernels::gpu
