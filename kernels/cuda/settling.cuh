// Settling the cells that `screen` leaves, one by one.
//
// The cells' thresholds are defined in doubles, which most GPUs do 32 or 64 times more slowly than
// integers. So they are first worked out approximately, in integers. That decides a cell unless its
// uniform is near one.
#pragma once

#include "kernels/core/sliced/general_transitions.hpp"
#include "kernels/cuda/tabulated.cuh"

namespace epigrid::kernels::gpu {

using namespace portable;

/// A double that is not negative, cut to 32 bits: about `digits` * 2^(`exponent` - 32). Zero
/// becomes 2^-1023, which no rate or weight is large enough to bring near 2^-32.
struct Approximate {
  u32 digits;
  int exponent;

  EPIGRID_DEVICE static Approximate of(const double& value) {
    constexpr int kFractionBits = 52;
    u64 bits = 0;
    memcpy(&bits, __builtin_assume_aligned(&value, sizeof(u64)), sizeof(u64));
    return {static_cast<u32>(bits >> (kFractionBits - 31)) | 1U << 31U,
            static_cast<int>((bits >> kFractionBits) & 0x7FFU) - 1022};
  }

  EPIGRID_DEVICE Approximate operator*(const Approximate& other) const {
    return {static_cast<u32>(u64{digits} * other.digits >> kWordBits), exponent + other.exponent};
  }

  /// Returns the value in a threshold's units of 2^-32. Up to three factors leave `digits` at least
  /// 2^29, so past that exponent the value is at least 1, and it is enough to say so.
  EPIGRID_DEVICE u64 units() const {
    if (exponent > 2) return kCertain;
    return u64{digits} << 2U >> smaller(2 - exponent, 63);
  }
};

inline constexpr int kUnsure = -2;
inline constexpr int kMaxApproximatedRules = 8;
/// A bound on the error of an approximate threshold. Each of up to 8 x 289 terms is off by under
/// 2^4 units, which makes 2^15.2, and the series below leaves out under 2^32 / 9!, which is 2^13.5.
inline constexpr u64 kMaxApproximationError = u64{1} << 16;

/// Returns (1 - exp(-x)) / x for x below 1, both in units of 2^-32: 1 - x/2 (1 - x/3 (... (1 -
/// x/8))).
EPIGRID_DEVICE u32 chance_per_hazard(u32 x) {
  u32 rest = kAllBits;
  EPIGRID_UNROLL
  for (u32 n = 8; n >= 2; --n) rest = ~static_cast<u32>(u64{x / n} * rest >> kWordBits);
  return rest;
}

/// Returns what `draw_rule_at` gives for a uniform that starts with `prefix`, or else kUnsure.
template <class Contacts>
EPIGRID_DEVICE int approximate_rule(const ModelTables& model, const Geometry& geometry,
                                    const Hazard* hazards, const Compartment& compartment,
                                    const Contacts& contacts, const Labels& labels, int bit,
                                    u32 prefix) {
  if (compartment.rule_count > kMaxApproximatedRules) return kUnsure;
  const int group = labels.group_at(u64{contacts.y} * geometry.pitch() + contacts.column, bit);
  hazards += group * model.rule_count + compartment.first_rule;
  const Approximate dt = Approximate::of(model.dt);
  Array<u32, kMaxApproximatedRules> so_far;  // NOLINT(*-member-init): written before read.
  u64 total = 0;
  EPIGRID_NO_UNROLL
  for (int r = 0; r < compartment.rule_count; ++r) {
    total += (Approximate::of(hazards[r].base) * dt).units();
    if (const int set = model.rules[compartment.first_rule + r].contact_set; set != kNone) {
      const Approximate each = Approximate::of(hazards[r].per_contact) * dt;
      if (model.has_groups()) {
        for_weights_around(geometry, contacts.rows(set), bit, labels, group, [&](double weight) {
          total += (each * Approximate::of(weight)).units();
        });
      } else {
        total += each.units() * count_around(geometry, contacts.rows(set), bit);
      }
    }
    so_far[r] = static_cast<u32>(total);
  }
  // From 1 on the series is too short, and Euler's chances are scaled.
  if (total + kMaxApproximationError >= kCertain) return kUnsure;
  constexpr int kUnknownBits = kWordBits - kEagerBlocks * kBlockPlanes;
  const u64 min_uniform = u64{prefix} << kUnknownBits;
  const u32 factor =
      model.scheme == Scheme::kEuler ? kAllBits : chance_per_hazard(static_cast<u32>(total));
  EPIGRID_NO_UNROLL
  for (int r = 0; r < compartment.rule_count; ++r) {
    const u64 threshold = u64{so_far[r]} * factor >> kWordBits;
    if (min_uniform >= threshold + kMaxApproximationError) continue;
    return min_uniform + (1U << kUnknownBits) + kMaxApproximationError <= threshold
               ? compartment.first_rule + r
               : kUnsure;
  }
  return kNone;
}

template <int P, class Contacts, class Draws>
EPIGRID_DEVICE void settle(const ModelTables& model, const Geometry& geometry,
                           const StepTable& table, u32 unsettled, const Contacts& contacts,
                           const Labels& labels, const Draws& draws, const Leading<u32>& leading,
                           Update<P, u32>& update) {
  const auto compartment_of = [&](int bit) -> const Compartment& {
    return model.compartments[number_at<P>(update.next.plane, bit)];
  };
  u32 unsure = 0;
  EPIGRID_NO_UNROLL
  for (; unsettled != 0; unsettled &= unsettled - 1) {
    const int bit = lowest_bit(unsettled);
    const u32 prefix = prefix_of(leading, kWordBits - 1 - bit);
    const int rule = approximate_rule(model, geometry, table.hazards, compartment_of(bit), contacts,
                                      labels, bit, prefix);
    if (rule == kUnsure) unsure |= 1U << bit;
    if (rule >= 0) update.apply(model.rules[rule], 1U << bit);
  }
  // These few draw their uniforms again, which leaves the registers of `leading` to the doubles.
  EPIGRID_NO_UNROLL
  for (; unsure != 0; unsure &= unsure - 1) {
    const int bit = lowest_bit(unsure);
    const int rule = draw_rule_at(model, geometry, table.hazards, compartment_of(bit), contacts,
                                  labels, bit, LazyUniform<Draws>(0, draws.for_rare_path(), bit, 0),
                                  [&] { update.scaled |= 1U << bit; });
    if (rule != kNone) update.apply(model.rules[rule], 1U << bit);
  }
}

}  // namespace epigrid::kernels::gpu
