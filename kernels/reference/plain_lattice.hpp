// A lattice of one byte a cell.
#pragma once

#include <map>
#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// Every cell's uniform, in row-major order.
std::vector<u32> cell_uniforms(const Geometry& geometry, const Stream& stream);

class PlainLattice {
 public:
  /// Two states, a uniform, an index to sort, and some bits.
  static constexpr double kBytesPerCell = 3 + sizeof(u32) + sizeof(u64);

  /// Makes the job's initial state.
  explicit PlainLattice(const Job& job);

  Census census() const;
  /// Takes the step that follows `outcome.steps`, and adds it to the outcome.
  void advance(Outcome& outcome);
  /// Remembers who is infected, if a later pulse will want to know.
  void look(const Policy& policy, u32 step);
  /// Returns the doses used.
  u64 vaccinate(const Policy& policy, const Outcome& outcome);

  Snapshot snapshot() const;
  /// The lagged planes that are waiting, each in its slot.
  Snapshot lagged(const Policy& policy) const;
  void restore(const Policy& policy, u32 step, const Snapshot& lattice, const Snapshot& lagged);

 private:
  using Marks = std::vector<bool>;

  Marks infected() const;
  Marks within(const Marks& marks, u32 distance) const;
  std::vector<u64> doses_by_region(const Policy& policy, const Marks& seen, u64 doses) const;
  int contacts_around(u64 cell, int contact_set) const;
  u64 region_of(u64 cell, const Policy& policy) const;
  void sort_by_uniform(std::vector<u64>& cells, u32 step, Purpose purpose) const;

  const Plan& plan_;
  const RateTable& rates_;
  u32 replicate_;
  std::vector<std::uint8_t> cells_;
  std::map<u32, Marks> lagged_;  ///< By the step of the pulse that will use it.
};

}  // namespace epigrid::kernels
