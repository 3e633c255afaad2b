// The phases that go over a replicate's lattice. Any number of whole warps can share one, in any
// number of blocks. No thread reads what another writes in the same phase.
#pragma once

#include "kernels/core/sliced/general_transitions.hpp"
#include "kernels/core/sliced/select.hpp"
#include "kernels/cuda/thread_tools.cuh"

namespace epigrid::kernels::gpu {

struct Clear {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    for (u64 i = replicate.thread; i < replicate.batch.state_words; i += replicate.threads)
      replicate.now().words[i] = 0;
  }
};

template <int P>
struct Paint {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const BatchView& batch = replicate.batch;
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      Cells<P, u32> cells = load_word<P>(replicate.now(), word);
      for (u32 i = 0; i < batch.patch_count; ++i) {
        const Patch& patch = batch.patches[i];
        if (y - patch.area.y < patch.area.height)
          cells.overwrite(span_mask(patch.area, strip.column), code_of(patch.compartment));
      }
      store_word(cells, replicate.now(), word);
    });
  }
};

/// A round of selection.hpp. The candidates are kept in the spare state's first plane.
template <int P>
struct SelectRound {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Selection selection = replicate.state.selection;
    if (selection.finished) return;
    u32* const plane = replicate.spare().plane(0);
    std::array<Tally, kDigitValues> tallies{};
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      if (y - selection.area.y >= selection.area.height) return;
      u32 candidates = selection.round == 0 ? span_mask(selection.area, strip.column) : plane[word];
      const CurandDraws draws{selection.stream, word};
      if (selection.round == 0) {
        candidates &= load_word<P>(replicate.now(), word).in(code_of(selection.from));
      } else {
        if (candidates == 0) return;
        const Comparison<u32> split = apply_cut(selection, candidates, draws);
        Cells<P, u32> cells = load_word<P>(replicate.now(), word);
        cells.move(split.below(), code_of(selection.from ^ selection.to));
        store_word(cells, replicate.now(), word);
        candidates = split.tied;
      }
      plane[word] = candidates;
      if (candidates != 0 && selection.counting())
        tally_digits(selection, candidates, draws, tallies);
    });
    EPIGRID_UNROLL
    for (int digit = 0; digit < kDigitValues; ++digit)
      warp_add(replicate.state.digit_counts[digit], tallies[digit].total);
  }
};

template <int P>
struct CountRegions {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Policy policy = replicate.policy();
    if (!policy.pulses_at(replicate.step)) return;
    const Geometry& geometry = replicate.batch.geometry;
    u64* const totals = replicate.region_counts();
    u32 region = 0;
    u32 count = 0;  // For `region`, and not yet added to its total.
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      u32 infected =
          load_word<P>(replicate.now(), word).in(replicate.model().infected) & strip.real;
      while (infected != 0) {
        const u32 x = strip.column * kWordBits + lowest_bit(infected);
        const u32 here = part_of(y, policy.region_rows, geometry.height) * policy.region_columns +
                         part_of(x, policy.region_columns, geometry.width);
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
    // Most threads of a warp end in the same region, and those share an atomic.
    const u32 common = __shfl_sync(kWholeWarp, region, 0);
    if (region != common) atomic_add(totals[region], count);
    warp_add(totals[common], region == common ? count : 0);
  }
};

/// A pass for each exposure, or one if there is none. Each counts the compartments on the way.
template <int P, bool Tabulated>
struct TakeCensus {
  using Tallies = std::array<Tally, 1 << P>;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const ModelTables& model = replicate.model();
    Census& census = replicate.state.census;
    Tallies compartments{};
    if (model.exposure_count == 0) {
      for_words(replicate, [&](const Strip& /*strip*/, u32 /*y*/, u32 word) {
        tally_compartments(load_word<P>(replicate.now(), word), compartments);
      });
    }
    for (int e = 0; e < model.exposure_count; ++e) {
      compartments = {};
      warp_add(census.contacts[e], count_contacts(replicate, model.exposures[e], compartments));
    }
    EPIGRID_UNROLL
    for (int c = 1; c < 1 << P; ++c) {
      if (c < model.compartment_count) warp_add(census.counts[c], compartments[c].total);
    }
  }

  EPIGRID_DEVICE static void tally_compartments(const Cells<P, u32>& cells, Tallies& tallies) {
    EPIGRID_UNROLL
    for (int c = 1; c < 1 << P; ++c) tallies[c].add(cells.in(code_of(c)), 0);
  }

  EPIGRID_DEVICE static u32 count_contacts(const Replicate& replicate, const Exposure exposure,
                                           Tallies& compartments) {
    const Transmission transmission = replicate.model().transmission;
    const Code code = code_of(exposure.compartment);
    Tally tally{};
    const auto add = [&](const Strip& strip, u32 /*word*/, const Cells<P, u32>& cells,
                         const auto& k) {
      tally_compartments(cells, compartments);
      tally_contacts(transmission, cells.in(code)&strip.real, k, tally);
    };
    if constexpr (Tabulated) {
      for_near_counts<P>(replicate, exposure.contact_set, add);
    } else {
      const Geometry& geometry = replicate.batch.geometry;
      const CompartmentSet* set = &replicate.model().contact_sets[exposure.contact_set];
      for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
        add(strip, word, load_word<P>(replicate.now(), word),
            count_far<u32>(geometry,
                           LatticeRows<P>{geometry, replicate.now(), set, y, strip.column}));
      });
    }
    return tally.total;
  }
};

/// From the state at `step` to the next.
template <int P, bool Tabulated>
struct Advance {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const ModelTables& model = replicate.model();
    const Geometry& geometry = replicate.batch.geometry;
    const Stream stream = replicate.stream(Purpose::kTransition);
    Tally infections{};
    Tally scaled{};
    const auto keep = [&](const Update<P, u32>& update, u32 word) {
      store_word(update.next, replicate.spare(), word);
      infections.add(update.infections, 0);
      scaled.add(update.scaled, 0);
    };
    if constexpr (Tabulated) {
      for_near_counts<P>(replicate, 0,
                         [&](const Strip& strip, u32 word, const Cells<P, u32>& cells,
                             const Count<kNearCountBits, u32>& k) {
                           keep(advance_tabulated(model, replicate.table, cells, strip.real, k,
                                                  CurandDraws{stream, word}),
                                word);
                         });
    } else {
      for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
        const LatticeRows<P> contacts{geometry, replicate.now(), model.contact_sets.data(), y,
                                      strip.column};
        const CurandDraws draws{stream, word};
        Update<P, u32> update{load_word<P>(replicate.now(), word), 0, 0};
        Leading<u32> leading{};
        const u32 unsettled =
            screen(model, geometry, replicate.table, strip.real, contacts, draws, leading, update);
        settle(model, geometry, replicate.table, unsettled, contacts, draws, leading, update);
        keep(update, word);
      });
    }
    warp_add(replicate.state.outcome.infections, infections.total);
    warp_add(replicate.state.outcome.scaled_updates, scaled.total);
  }
};

struct TakeSnapshot {
  u32 number;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const BatchView& batch = replicate.batch;
    // A replicate that stopped early holds the state of its own last step.
    const u32* from = replicate.planes_at(replicate.state.outcome.steps).words;
    u32* to =
        batch.snapshots + (replicate.index * batch.snapshot_count + number) * batch.state_words;
    for (u64 i = replicate.thread; i < batch.state_words; i += replicate.threads) to[i] = from[i];
  }
};

}  // namespace epigrid::kernels::gpu
