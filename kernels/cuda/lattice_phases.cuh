// The phases that go over a replicate's lattice. Part of a warp can do one, or any number of whole
// warps in any number of blocks. No thread reads what another writes in the same phase.
#pragma once

#include "kernels/cuda/settling.cuh"
#include "kernels/cuda/sparse_step.cuh"
#include "kernels/cuda/thread_tools.cuh"

namespace epigrid::kernels::gpu {

struct CopyMap {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const BatchView& batch = replicate.batch;
    for (u64 i = replicate.thread; i < batch.state_words; i += replicate.threads)
      replicate.now().words[i] = batch.map != nullptr ? batch.map[i] : 0;
    for (u64 i = replicate.thread; i < batch.arrival_words; i += replicate.threads)
      replicate.arrivals().words[i] = 0;
    for (u64 i = replicate.thread; batch.group_map != nullptr && i < batch.label_words;
         i += replicate.threads)
      replicate.labels().words[i] = batch.group_map[i];
    for (u64 i = replicate.thread; i < batch.hit_words; i += replicate.threads)
      replicate.hits().words[i] = 0;
    const u64 kept_words = batch.remembers_pulses ? batch.kept_planes * batch.geometry.words() : 0;
    for (u64 i = replicate.thread; i < kept_words; i += replicate.threads)
      replicate.kept().words[i] = 0;
  }
};

template <int P>
struct ApplyPatches {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const BatchView& batch = replicate.batch;
    for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
      Cells<P, u32> cells = load_word<P>(replicate.now(), word);
      for (u32 i = 0; i < batch.patch_count; ++i) {
        const Patch& patch = batch.patches[i];
        if (y - patch.area.y < patch.area.height)
          cells.paint(span_mask(patch.area, strip.column), patch.compartment, replicate.model());
      }
      store_word(cells, replicate.now(), word);
    });
  }
};

/// Takes the census, in a pass for each contact sum, or one if there is none. Each pass counts the
/// compartments on the way.
template <int P, bool Tabulated>
struct TakeCensus {
  using ByCompartment = Array<Tally, 1 << P>;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const ModelTables& model = replicate.model();
    Census& census = replicate.state.census;
    ByCompartment compartments{};
    if (model.contact_sum_count == 0) {
      for_words(replicate, [&](const Strip& /*strip*/, u32 /*y*/, u32 word) {
        tally_compartments(load_word<P>(replicate.now(), word), compartments);
      });
    }
    for (int e = 0; e < model.contact_sum_count; ++e) {
      compartments = {};
      replicate.lanes.add(census.contacts[e],
                          count_contacts(replicate, model.contact_sums[e], compartments));
    }
    separate(compartments);
    EPIGRID_UNROLL
    for (int c = 1; c < 1 << P; ++c) {
      if (c < model.compartment_count) replicate.lanes.add(census.counts[c], compartments[c].total);
    }
  }

  /// Tallies a word's cells. A compartment's tally takes all cells that have its bits: its own, and
  /// those with more.
  EPIGRID_DEVICE static void tally_compartments(const Cells<P, u32>& cells,
                                                ByCompartment& tallies) {
    EPIGRID_UNROLL
    for (int c = 1; c < 1 << P; ++c) {
      u32 with_bits = kAllBits;
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) with_bits &= has_bit(c, p) ? cells.plane[p] : kAllBits;
      tallies[c].add(with_bits, 0);
    }
  }

  /// Takes the cells with more bits out of each compartment's tally, a plane at a time.
  EPIGRID_DEVICE static void separate(ByCompartment& tallies) {
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) {
      EPIGRID_UNROLL
      for (int c = 1; c < 1 << P; ++c) {
        if (!has_bit(c, p)) tallies[c].total -= tallies[c | 1 << p].total;
      }
    }
  }

  EPIGRID_DEVICE static u32 count_contacts(const Replicate& replicate, const ContactSum contact_sum,
                                           ByCompartment& compartments) {
    const Transmission transmission = replicate.model().transmission;
    const Code code = replicate.model().compartments[contact_sum.compartment].code;
    Tally tally{};
    const auto add = [&](const Strip& strip, const Cells<P, u32>& cells, const auto& k) {
      tally_compartments(cells, compartments);
      tally_contacts(transmission, cells.in(code)&strip.real, k, tally);
    };
    if constexpr (Tabulated) {
      for_near_counts<P>(replicate,
                         [&](const Strip& strip, u32 /*word*/, const SlidingCounts<P>& counts) {
                           add(strip, counts.cells(), counts.k());
                         });
    } else {
      const Geometry& geometry = replicate.batch.geometry;
      const CompartmentSet* set = &replicate.model().contact_sets[contact_sum.contact_set];
      for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
        with_count<u32>(geometry, LatticeRows<P>{geometry, replicate.now(), set, y, strip.column},
                        [&](const auto& k) { add(strip, load_word<P>(replicate.now(), word), k); });
      });
    }
    return tally.total;
  }
};

/// Advances the lattice from the state at `step` to the next.
template <int P, bool Tabulated>
struct Advance {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Stream stream = replicate.stream(Purpose::kTransition);
    Tally infections{};
    const auto count = [&](const Update<P, u32>& update) {
      infections.add(update.infections, 0);
      if (update.scaled != 0) [[unlikely]]
        replicate.lanes.add_alone(replicate.state.outcome.scaled_updates,
                                  count_bits(update.scaled));
    };
    if constexpr (Tabulated) {
      const std::ptrdiff_t distance = replicate.spare().words - replicate.now().words;
      // In shared memory the distance fits in one register.
      const auto to_spare = replicate.lanes.is_resident ? static_cast<int>(distance) : distance;
      const auto advance_by = [&](const auto& step) {
        for_near_counts<P>(
            replicate, [&](const Strip& strip, u32 word, const SlidingCounts<P>& counts) {
              const Update<P, u32> update =
                  step(counts.cells(), strip.real, counts.k(), CurandDraws{stream, word});
              store_word(update.next, counts.address().from(to_spare), 0);
              count(update);
            });
      };
      // Resident replicates may share a warp, which would have to take both kinds of step.
      if (!replicate.lanes.is_resident && replicate.state.bounds.is_sparse) {
        advance_by(SparseStep<P>(replicate));
      } else {
        advance_by(TabulatedStep<P>(replicate));
      }
    } else {
      const ModelTables& model = replicate.model();
      const Geometry& geometry = replicate.batch.geometry;
      for_words(replicate, [&](const Strip& strip, u32 y, u32 word) {
        const LatticeRows<P> contacts{geometry, replicate.now(), model.contact_sets.data(), y,
                                      strip.column};
        const CurandDraws draws{stream, word};
        Update<P, u32> update{load_word<P>(replicate.now(), word), 0, 0};
        Leading<u32> leading{};
        const u32 unsettled =
            screen(model, geometry, replicate.table, strip.real, contacts, draws, leading, update);
        settle(model, geometry, replicate.table, unsettled, contacts, labels_of(replicate), draws,
               leading, update);
        store_word(update.next, replicate.spare(), word);
        count(update);
      });
    }
    replicate.lanes.add(replicate.state.outcome.infections, infections.total);
  }
};

/// Copies the state of a replicate that stopped early from where its own last step left it to where
/// the other replicates have theirs.
struct AlignStoppedState {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const u32* from = replicate.planes_at(replicate.state.outcome.steps).words;
    u32* to = replicate.now().words;
    for (u64 i = replicate.thread; from != to && i < replicate.batch.state_words;
         i += replicate.threads)
      to[i] = from[i];
  }
};

}  // namespace epigrid::kernels::gpu
