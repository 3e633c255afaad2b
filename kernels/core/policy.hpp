// When a vaccination pulse happens, how large it is, and where it goes.
#pragma once

#include "kernels/core/geometry.hpp"
#include "kernels/core/streams.hpp"

namespace epigrid::kernels {

inline constexpr u32 kNever = 0xFFFFFFFFU;
inline constexpr u32 kMaxRegions = u32{1} << 16;
inline constexpr u32 kMaxRingRadius = 1024;

struct Policy {
  u64 doses = 0;
  u32 start = kNever;
  u32 every = 1;
  u32 stop = kNever;
  u32 region_rows = 1;
  u32 region_columns = 1;
  int from = 0;
  int to = 0;
  int strategy = 0;  ///< Its place in strategies/all.hpp.
  u32 radius = 1;
  u32 inner_radius = 0;  ///< At most `radius`.
  u32 delay = 0;
  u64 stockpile = ~u64{0};
  u64 trigger = 0;          ///< In infected cells.
  u64 efficacy = kCertain;  ///< A threshold for a cell's uniform.
  bool preventive = false;  ///< It acts even when nobody is infected.

  EPIGRID_INLINE u32 regions() const { return region_rows * region_columns; }

  EPIGRID_INLINE bool pulses_at(u32 step) const {
    return doses != 0 && step >= start && step <= stop && (step - start) % every == 0;
  }

  /// The doses that a pulse has to give, when `used` are gone and `peak` were infected before.
  EPIGRID_INLINE u64 doses_due(u64 infected, u64 peak, u64 used) const {
    const bool idle = (infected == 0 && !preventive) || larger(infected, peak) < trigger;
    return idle ? 0 : smaller(doses, stockpile - used);
  }

  // A delayed pulse aims at a lagged plane: the infected, kept from `delay` steps
  // before, or from step 0 if that is later. Pulse k has slot k modulo the number that can be
  // waiting at once. Those that share step 0 use the slot of the last of them.

  EPIGRID_INLINE u32 lag_slots() const {
    return doses == 0 || delay == 0 || stop < start ? 0 : smaller(delay, stop - start) / every + 1;
  }
  EPIGRID_INLINE bool keeps_infected_at(u32 step) const {
    return lag_slots() != 0 && (pulses_at(step + delay) || (step == 0 && delay >= start));
  }
  EPIGRID_INLINE u32 lagged_step(u32 pulse) const { return pulse - smaller(pulse, delay); }
  EPIGRID_INLINE u32 slot_of(u32 kept_at) const {
    return (kept_at + delay - start) / every % lag_slots();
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

}  // namespace epigrid::kernels
