// A tabulated model's thresholds for one step, in the form that sieve-inl.hpp runs fastest.
#pragma once

#include <vector>

#include "kernels/core/step_table.hpp"

namespace epigrid::kernels {

/// A threshold's 32 bits, most significant first, then whether it is certain.
inline constexpr int kThresholdPlanes = kWordBits + 1;

/// A plane of a threshold as a polynomial over GF(2) in the bits of k. Term m is the product of the
/// bits of m, so term 0 is the constant 1 and term 8 is k = 8. Entry i has a bit each for terms 2i
/// and 2i + 1.
using PlaneTerms = std::array<std::uint8_t, (kTabulatedLevels + 1) / 2>;

/// Thresholds rise along a compartment's rules, so a cell below one is below all that follow. If
/// each rule applies the difference between its effect and the next rule's, the sum is the effect
/// of the first that the cell is below. Rules can then be decided separately and in any order.
struct SieveRule {
  Code from;
  int slot = 0;        ///< Its place among the rules of its compartment.
  u32 flips = 0;       ///< A bit for each plane to flip.
  int infections = 0;  ///< -1, 0 or 1.
  bool zero_without_contact = false;
  u32 any_level = 0;             ///< The OR of the thresholds of all levels.
  int leading_zeros = 0;         ///< Planes that are zero at every level.
  int sparse_leading_zeros = 0;  ///< Planes that are zero below k = 4.
  std::array<PlaneTerms, kThresholdPlanes> terms{};
};

struct SieveRules {
  std::vector<SieveRule> by_level;
  std::vector<SieveRule> constant;
  int slots = 1;  ///< The most rules that one compartment has.
  bool any_scaled = false;

  void assign(const ModelTables& model, const StepTable& table);
};

}  // namespace epigrid::kernels
