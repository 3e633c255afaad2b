// A chunk's neighbour counts in each set that the sparse step counts.
//
// A lattice of one chunk keeps them from step to step. If only a few cells have entered or left a
// set, changing the counts around those cells is quicker than counting again.
#pragma once

#include <vector>

#include "kernels/cpu/sparse/sparse_rules.hpp"

namespace epigrid::kernels {

/// A cell that takes a rule.
struct MovedCell {
  u32 word;
  u32 cell;  ///< The cell's bit in its word.
  u32 move;  ///< The index of the rule in `SparseRules::moves`.
};

class ContactCounts {
 public:
  ContactCounts(const Geometry& geometry, std::size_t sets, u32 chunk_words);

  static u64 words_needed(const Geometry& geometry, std::size_t sets, u32 chunk_words);

  /// Returns a set's planes, which those of the next set follow.
  Planes planes(int set) const {
    return {words_.data() + static_cast<u64>(set) * bits_ * stride_, stride_};
  }
  /// Returns a bit for each set whose planes hold the counts of the present state.
  u32 current() const { return current_; }
  void note_counted(u32 sets) { current_ |= sets; }
  void forget(u32 sets = kAllBits) { current_ &= ~sets; }

  /// A copy of the list of changes, which a loop can hold in registers and hand back to `keep`.
  struct Notes {
    MovedCell* changes;
    u64 count;
    u64 capacity;
    u32 sets;

    /// Notes a move if it changes a count, with no branch on that.
    EPIGRID_INLINE void add(const MovedCell& moved, u32 changed_sets) {
      changes[std::min(count, capacity)] = moved;
      count += (changed_sets & sets) != 0 ? 1 : 0;
    }
  };
  Notes notes() { return {changes_.data(), change_count_, max_changes_, current_}; }
  void keep(const Notes& notes) { change_count_ = notes.count; }
  /// Brings the counts up to the state after the noted moves, or else forgets them.
  void update(const SparseRules& rules, const ModelTables& model);

 private:
  /// Adds 1 to the counts around a cell if `sign` is 0, and takes 1 off if it is all ones.
  template <bool RadiusOne>
  void change_around(const Planes& counts, u32 word, int bit, u32 sign) const;
  /// Does `change_around` one neighbour at a time, as the edges of the lattice or of a word need.
  void change_one_by_one(const Planes& counts, int x, int y, u32 sign) const;

  Geometry geometry_;
  /// A mask of the neighbours in each row, from the left end of the widest row.
  std::array<u32, 2 * kMaxRadius + 1> rows_{};
  u64 bits_;
  u64 stride_;
  WordBuffer words_;
  u32 current_ = 0;
  u64 max_changes_;  ///< The most changes that are quicker to apply than counting again.
  u64 change_count_ = 0;
  std::vector<MovedCell> changes_;
};

}  // namespace epigrid::kernels
