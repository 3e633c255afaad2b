// The loops over one chunk, compiled for each instruction set and chosen at run time.
#pragma once

#include <string>
#include <vector>

#include "kernels/core/action.hpp"
#include "kernels/core/jumps.hpp"
#include "kernels/core/movement.hpp"
#include "kernels/core/pulse_memory.hpp"
#include "kernels/core/selection.hpp"
#include "kernels/core/step_table.hpp"
#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/sieve_rules.hpp"
#include "kernels/cpu/sparse/contact_counts.hpp"

namespace epigrid::kernels {

/// The words that whole vectors may write past the end of the exchanges that they draw.
inline constexpr u64 kExchangePadding = 128;

struct LatticeView {
  Geometry geometry;
  const ModelTables* model = nullptr;
  Planes now;
  /// The planes for the next state in a step, and for the candidates in a selection.
  Planes spare;
  /// Where the census leaves the cells' contacts for the step that follows. The planes may be null.
  Planes kept_counts;
  const u32* ring = nullptr;  ///< The ring's plane, for a selection that keeps to a ring.
  Planes labels{};            ///< The groups' labels.
  Mixing mixing{};
  PulseMemory memory{};  ///< The planes in which a selection notes the cells that it chooses.

  bool keeps_counts() const { return kept_counts.words != nullptr; }
  /// Returns whether a step can overwrite the state. A cell whose count is kept, and tells its
  /// thresholds, does not look at its neighbours.
  bool steps_in_place() const { return keeps_counts() && model->tabulated; }
};

struct ChunkStep {
  const SieveRules* rules = nullptr;
  Stream stream;
  /// Planes that are read after the sieve, to be fetched during it: such as the groups' and the
  /// arrivals'.
  std::span<const u32* const> read_later{};
  SharedDraws* shared = nullptr;
};

struct SparseStep {
  const SparseRules* rules = nullptr;
  Stream stream;
  Planes next;  ///< The planes for the next state, which may be those of the present one.
  SharedDraws* shared = nullptr;
};

struct ChunkJumps {
  JumpScene scene;
  Stream stream;
  Planes hits;
  u32 chunk_words;
  std::uint8_t* chunks_hit;  ///< A flag for each chunk that a jump has hit.
  /// For a source in each compartment, the `drawn` of `JumpScene::plane_hit` from which no target
  /// accepts its jump.
  std::array<double, kMaxCompartments> max_accepted{};
};

struct StepCounts {
  u64 infections = 0;
  u64 scaled_updates = 0;
  std::array<u64, kMaxFlows> flows{};

  /// Counts the move of a cell that takes this CdfEntry.
  void add(u32 entry) {
    infections += has_bit(entry, CdfEntry::kInfectsBit) ? 1 : 0;
    if (const int flow = CdfEntry::flow_of(entry); flow != kNone) ++flows[flow];
  }
};

/// What one thread needs for the sparse step.
struct SparseWorker {
  const Staging& staging;
  ContactCounts& contacts;
  const LeadingZeros& zeros;  ///< The planes of one batch of words, for a job that is in no cohort.
  StepCounts& counts;
  u64* moves_taken;  ///< The cells that have taken each of `SparseRules::moves`.
};

inline constexpr int kListPlanes = kBlockPlanes + 2;

struct SelectionCounts {
  DigitCounts digits{};
  u64 moved = 0;
};

/// The kernels of one instruction set. Each adds its chunk's part to its last argument.
struct ChunkKernels {
  u32 lanes;
  /// Takes the dense step. `by_set` is scratch for the levels of a model that has several
  /// `level_sets`.
  void (*advance)(const LatticeView&, const ChunkStep&, const Chunk&, const Staging&,
                  const Planes& by_set, StepCounts&);
  void (*advance_sparsely)(const LatticeView&, const SparseStep&, const Chunk&, SparseWorker&);
  void (*list_low_draws)(ChunkStep, u32 end_step, const Chunk&, const Staging&, LowDraws&);
  void (*list_skip_ahead_events)(const LatticeView&, u32 step, const SpontaneousChances&,
                                 const LowDraws&, SkipAheadEvents&);
  void (*skip_ahead)(const LatticeView&, const ChunkStep&, const LowDraws&, SkipAheadEvents&,
                     StepCounts&, Census&);
  void (*take_census)(const LatticeView&, const Chunk&, const Staging&, Census&);
  void (*count_groups)(const LatticeView&, const Chunk&, const Staging&, u64* group_census);
  void (*draw_jumps)(const ChunkJumps&, const Chunk&);
  /// Applies the jumps' hits to the state after the step.
  void (*land_jumps)(const LatticeView&, const Planes& hits, const Chunk&, StepCounts&);
  void (*select)(const LatticeView&, const Selection&, const Chunk&, SelectionCounts&);
  /// Runs all rounds of a selection at once, with kListPlanes of scratch that each hold its area's
  /// words and a vector more. `real` is `Chunk::real` for a lattice of one chunk, and otherwise
  /// null. Returns the cells that it moved.
  u64 (*select_listed)(const LatticeView&, Selection&, const Planes& scratch, const u32* real);
  /// Writes the chunk's part of a bit plane of some compartments, and returns their number.
  u64 (*mark)(const LatticeView&, const CompartmentSet&, const Chunk&, u32* plane);
  /// Flips the planes of the clock in `ticks`, and then starts the clocks of the newly infected.
  void (*note_arrivals)(const LatticeView&, const Chunk&, const Planes& arrivals, u32 ticks);
  /// Adds a row's cells between each two of the `edges`, the first of which is 0.
  void (*count_between)(const u32* row, std::span<const u32> edges, u64* counts);
  void (*paint)(const LatticeView&, const Rectangle&, int compartment);
  // The parts of exchange-inl.hpp.
  void (*draw_exchanges)(const Stream&, u32 threshold, u64 begin, u64 size, u32* across, u32* down,
                         const Planes& open, const Planes& state);
  void (*exchange_across)(u32* words, const u32* chosen, u64 size, u32* halfway);
  void (*exchange_down)(u32* upper, u32* lower, const u32* chosen, u32 pitch, u32 pairs);
};

struct SimdTarget {
  std::string name;
  ChunkKernels (*kernels_for)(int plane_count) = nullptr;
};

/// Returns the targets that this build has and this processor runs, the best first.
std::vector<SimdTarget> simd_targets();

}  // namespace epigrid::kernels
