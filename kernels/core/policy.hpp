// When a vaccination pulse happens, how large it is, and where it goes.
#pragma once

#include "kernels/core/selection.hpp"

namespace epigrid::kernels {

inline constexpr u32 kNever = 0xFFFFFFFFU;
inline constexpr u32 kMaxRegions = u32{1} << 16;
inline constexpr u32 kMaxRingRadius = 1024;

/// With one region, the worst is the whole lattice.
enum class Targeting : std::uint8_t { kWorstRegion, kProportional, kRing };

struct Policy {
  u64 doses = 0;
  u32 start = kNever;
  u32 every = 1;
  u32 stop = kNever;
  u32 region_rows = 1;
  u32 region_columns = 1;
  int from = 0;
  int to = 0;
  Targeting targeting = Targeting::kWorstRegion;
  u32 radius = 1;
  u32 inner_radius = 0;  ///< At most `radius`.
  u32 delay = 0;
  u64 stockpile = ~u64{0};
  u64 trigger = 0;          ///< In infected cells.
  u64 efficacy = kCertain;  ///< A threshold for a cell's uniform.

  EPIGRID_INLINE u32 regions() const { return region_rows * region_columns; }

  EPIGRID_INLINE bool pulses_at(u32 step) const {
    return doses != 0 && step >= start && step <= stop && (step - start) % every == 0;
  }

  /// The doses that a pulse has to give, when `used` are gone and `peak` were infected before.
  EPIGRID_INLINE u64 doses_due(u64 infected, u64 peak, u64 used) const {
    return infected == 0 || std::max(infected, peak) < trigger ? 0
                                                               : std::min(doses, stockpile - used);
  }

  // A delayed pulse aims at a sighting: a bit plane of the infected, kept from `delay` steps
  // before, or from step 0 if that is later. Pulse k has slot k modulo the number that can be
  // waiting at once. Those that share step 0 use the slot of the last of them.

  EPIGRID_INLINE u32 sighting_slots() const {
    return doses == 0 || delay == 0 || stop < start ? 0 : std::min(delay, stop - start) / every + 1;
  }
  EPIGRID_INLINE bool sights_at(u32 step) const {
    return sighting_slots() != 0 && (pulses_at(step + delay) || (step == 0 && delay >= start));
  }
  EPIGRID_INLINE u32 sighting_for(u32 pulse) const { return pulse - std::min(pulse, delay); }
  EPIGRID_INLINE u32 slot_of(u32 sighting) const {
    return (sighting + delay - start) / every % sighting_slots();
  }
};

/// The part, of `parts`, that a row or column belongs to.
EPIGRID_INLINE u32 part_of(u32 position, u32 parts, u32 length) {
  return static_cast<u32>(u64{position} * parts / length);
}

/// The first position in a part: the inverse of `part_of`.
EPIGRID_INLINE u32 part_start(u32 part, u32 parts, u32 length) {
  return static_cast<u32>(divide_up(u64{part} * length, parts));
}

EPIGRID_INLINE u32 region_at(const Geometry& geometry, const Policy& policy, u32 x, u32 y) {
  return part_of(y, policy.region_rows, geometry.height) * policy.region_columns +
         part_of(x, policy.region_columns, geometry.width);
}

EPIGRID_INLINE Rectangle region_area(const Geometry& geometry, const Policy& policy, u32 region) {
  const u32 row = region / policy.region_columns;
  const u32 column = region % policy.region_columns;
  const u32 x = part_start(column, policy.region_columns, geometry.width);
  const u32 y = part_start(row, policy.region_rows, geometry.height);
  return {x, y, part_start(column + 1, policy.region_columns, geometry.width) - x,
          part_start(row + 1, policy.region_rows, geometry.height) - y};
}

/// The first on a tie.
EPIGRID_INLINE u32 worst_region(const Policy& policy, const u64* infected_by_region) {
  u32 worst = 0;
  for (u32 region = 1; region < policy.regions(); ++region) {
    if (infected_by_region[region] > infected_by_region[worst]) worst = region;
  }
  return worst;
}

/// Replaces each region's infected by its doses: by largest remainder, and the first on a tie.
EPIGRID_INLINE void split_doses(u64 doses, u64* by_region, u32 regions) {
  u64 total = 0;
  for (u32 r = 0; r < regions; ++r) total += by_region[r];
  if (total == 0) return;
  // doses * infected / total, by long multiplication, since the product can pass 2^64.
  const auto quota = [&](u64 infected, u64& remainder) {
    u64 whole = remainder = 0;
    for (u64 bit = std::bit_floor(doses); bit != 0; bit /= 2) {
      whole *= 2;
      for (remainder = 2 * remainder + ((doses & bit) != 0 ? infected : 0); remainder >= total;
           remainder -= total)
        ++whole;
    }
    return whole;
  };
  u64 left = doses;
  u64 remainder = 0;
  for (u32 r = 0; r < regions; ++r) left -= quota(by_region[r], remainder);
  const auto with_at_least = [&](u64 least) {
    u64 count = 0;
    for (u32 r = 0; r < regions; ++r) {
      quota(by_region[r], remainder);
      count += remainder >= least ? 1 : 0;
    }
    return count;
  };
  // The smallest remainder that still gets a dose, found bit by bit, with no array to sort.
  u64 cutoff = 0;
  for (u64 bit = std::bit_floor(total); bit != 0; bit /= 2) {
    if (with_at_least(cutoff + bit) >= left) cutoff += bit;
  }
  u64 for_ties = left - with_at_least(cutoff + 1);
  for (u32 r = 0; r < regions; ++r) {
    by_region[r] = quota(by_region[r], remainder);
    const bool wins_tie = remainder == cutoff && for_ties != 0;
    for_ties -= wins_tie ? 1 : 0;
    by_region[r] += remainder > cutoff || wins_tie ? 1 : 0;
  }
}

/// The selection that gives doses in one region.
EPIGRID_INLINE Selection dose_selection(const Geometry& geometry, const Policy& policy, u32 region,
                                        u64 doses, Stream stream) {
  stream.purpose = Purpose::kDoseOrder;
  Selection selection{stream, region_area(geometry, policy, region), policy.from, policy.to, doses};
  selection.finished = doses == 0;
  selection.in_ring = policy.targeting == Targeting::kRing;
  selection.efficacy = policy.efficacy;
  return selection;
}

}  // namespace epigrid::kernels
