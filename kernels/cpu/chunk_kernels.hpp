// The loops over one chunk, compiled for each instruction set and chosen at run time.
#pragma once

#include <string>
#include <vector>

#include "kernels/core/action.hpp"
#include "kernels/core/jumps.hpp"
#include "kernels/core/selection.hpp"
#include "kernels/core/step_table.hpp"
#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/sieve_rules.hpp"

namespace epigrid::kernels {

struct LatticeView {
  Geometry geometry;
  const ModelTables* model = nullptr;
  Planes now;
  Planes spare;  ///< Takes the next state in a step, and the candidates in a selection.
  /// Where the census leaves the cells' levels for the step that follows. May be null.
  Planes kept_levels;
  const u32* ring = nullptr;  ///< For a selection that keeps to one.
  Planes labels{};            ///< Of the groups.
  Mixing mixing{};

  bool keeps_levels() const { return kept_levels.words != nullptr; }
  /// A cell whose level is kept, and tells its thresholds, does not look at its neighbours.
  bool steps_in_place() const { return keeps_levels() && model->tabulated; }
};

struct ChunkStep {
  const SieveRules* rules = nullptr;
  Stream stream;
  /// Planes that are read after the sieve, to be fetched during it: the groups', and the arrivals'.
  std::span<const u32* const> read_later{};
};

struct ChunkThrow {
  JumpScene scene;
  Stream stream;
  Planes hits;
  u32 chunk_words;
  std::uint8_t* chunks_hit;  ///< 1 for each chunk that has any.
};

struct StepCounts {
  u64 infections = 0;
  u64 scaled_updates = 0;
  std::array<u64, kMaxFlows> flows{};
};

struct SelectionCounts {
  DigitCounts digits{};
  u64 moved = 0;
};

/// Each adds its chunk's part to the last argument.
struct ChunkKernels {
  void (*advance)(const LatticeView&, const ChunkStep&, const Chunk&, const Staging&, StepCounts&);
  void (*take_census)(const LatticeView&, const Chunk&, const Staging&, Census&);
  void (*count_groups)(const LatticeView&, const Chunk&, const Staging&, u64* group_census);
  void (*throw_jumps)(const ChunkThrow&, const Chunk&);
  /// On the state after the step.
  void (*land_jumps)(const LatticeView&, const Planes& hits, const Chunk&, StepCounts&);
  void (*select)(const LatticeView&, const Selection&, const Chunk&, SelectionCounts&);
  /// Writes the chunk's part of a bit plane of some compartments, and returns their number.
  u64 (*mark)(const LatticeView&, const CompartmentSet&, const Chunk&, u32* plane);
  /// Flips the planes of the clock in `ticks`, and then starts the clocks of the newly infected.
  void (*note_arrivals)(const LatticeView&, const Chunk&, const Planes& arrivals, u32 ticks);
  void (*count_by_region)(const Geometry&, const Action&, const Chunk&, const u32* plane,
                          u64* by_region);
  void (*paint)(const LatticeView&, const Rectangle&, int compartment);
};

struct SimdTarget {
  std::string name;
  ChunkKernels (*kernels_for)(int plane_count) = nullptr;
};

/// The targets that this build has and this processor runs, the best first.
std::vector<SimdTarget> simd_targets();

}  // namespace epigrid::kernels
