// When a vaccination pulse happens, and where.
#pragma once

#include "kernels/core/selection.hpp"

namespace epigrid::kernels {

inline constexpr u32 kNever = 0xFFFFFFFFU;
inline constexpr u32 kMaxRegions = u32{1} << 16;

/// Doses go to the region with the most infected. With one region, that is the whole lattice.
struct Policy {
  u64 doses = 0;
  u32 start = kNever;
  u32 every = 1;
  u32 stop = kNever;
  u32 region_rows = 1;
  u32 region_columns = 1;
  int from = 0;
  int to = 0;

  EPIGRID_INLINE u32 regions() const { return region_rows * region_columns; }

  EPIGRID_INLINE bool pulses_at(u32 step) const {
    return doses != 0 && step >= start && step <= stop && (step - start) % every == 0;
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

EPIGRID_INLINE Rectangle region_area(const Geometry& geometry, const Policy& policy, u32 region) {
  const u32 row = region / policy.region_columns;
  const u32 column = region % policy.region_columns;
  const u32 x = part_start(column, policy.region_columns, geometry.width);
  const u32 y = part_start(row, policy.region_rows, geometry.height);
  return {x, y, part_start(column + 1, policy.region_columns, geometry.width) - x,
          part_start(row + 1, policy.region_rows, geometry.height) - y};
}

/// The selection that gives a pulse's doses. It is finished from the start if nobody is infected.
EPIGRID_INLINE Selection pulse_selection(const Geometry& geometry, const Policy& policy,
                                         const u64* infected_by_region, Stream stream) {
  u32 worst = 0;
  for (u32 region = 1; region < policy.regions(); ++region) {
    if (infected_by_region[region] > infected_by_region[worst]) worst = region;
  }
  stream.purpose = Purpose::kDoseOrder;
  Selection selection{stream, region_area(geometry, policy, worst), policy.from, policy.to,
                      policy.doses};
  selection.finished = infected_by_region[worst] == 0;
  return selection;
}

}  // namespace epigrid::kernels
