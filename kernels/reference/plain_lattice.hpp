// A lattice of one byte a cell.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// Every cell's uniform, in row-major order.
std::vector<u32> cell_uniforms(const Geometry& geometry, const Stream& stream);

class PlainLattice {
 public:
  /// Two states, a uniform, and an index to sort.
  static constexpr double kBytesPerCell = 2 + sizeof(u32) + sizeof(u64);

  /// Makes the replicate's initial state.
  PlainLattice(const Plan& plan, u32 replicate);

  Census census() const;
  /// Takes the step that follows `outcome.steps`, and adds it to the outcome.
  void advance(Outcome& outcome);
  /// Returns the doses used.
  u64 vaccinate(const Policy& policy, u32 step);
  Snapshot snapshot() const;

 private:
  int contacts_around(u64 cell, int contact_set) const;
  u64 region_of(u64 cell, const Policy& policy) const;
  void sort_by_uniform(std::vector<u64>& cells, u32 step, Purpose purpose) const;

  const Plan& plan_;
  u32 replicate_;
  std::vector<std::uint8_t> cells_;
};

}  // namespace epigrid::kernels
