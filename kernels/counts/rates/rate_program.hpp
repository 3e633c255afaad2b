// Rates that differ from cell to cell, as postfix programs over maps and a cell's own state.
//
// The host evaluates every part of a rate that is alike in all cells, once a step, and passes it as
// a column of the rate table. So a program has only the part that varies, and a sweep or a fit
// changes numbers and never a program.
#pragma once

#include "kernels/core/model_tables.hpp"

namespace epigrid::kernels {

inline constexpr int kMaxProgramDepth = 16;
inline constexpr u32 kMaxProgramLength = 256;

enum class CellOperation : u32 {
  kColumn,  ///< Pushes the number in the rate table's column `operand`.
  kMap,     ///< Pushes the cell's value in the map `operand`.
  kShare,   ///< Pushes the share of the states in the mask `operand` within the cell.
  kHeads,   ///< Pushes the cell's head count.
  kNegate,
  kExp,
  kLog,
  kSqrt,
  kAbs,
  kSin,
  kCos,
  kStep,
  /// Keeps the significand's fraction, from 0 to 1. A test appends this to make any program a valid
  /// rate that depends on every bit of its result.
  kFraction,
  kAdd,  ///< The operations from kAdd on have two operands.
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kMin,
  kMax
};

struct CellInstruction {
  CellOperation operation;
  u32 operand = 0;

  bool operator==(const CellInstruction&) const = default;
};

/// A program as one group runs it. Each has a plane of floats for its values.
struct RateProgram {
  u32 first = 0;  ///< The index of the program's first instruction.
  u32 length = 0;
  int group = 0;
  bool reads_state = false;
  bool limits_jumps = false;  ///< Whether jumps are thinned against the program's largest value.
};

/// A parameter's map: one or more planes, each of which holds for `every` steps. The last holds to
/// the end.
struct MapView {
  const float* values = nullptr;
  u64 stride = 0;
  u32 bands = 1;
  u32 every = 1;
  u32 steps_before = 0;  ///< The steps of the bands that have passed before step 0.

  EPIGRID_INLINE u32 band_at(u32 step) const {
    return smaller((steps_before + step) / every, bands - 1);
  }
  EPIGRID_INLINE const float* plane_at(u32 step) const { return values + band_at(step) * stride; }
};

struct RatePrograms {
  const CellInstruction* code = nullptr;
  const RateProgram* programs = nullptr;
  /// The program for each column of the rate table, by rate and then by group, or kNone.
  const int* program_of = nullptr;
  const MapView* maps = nullptr;
  int count = 0;
};

}  // namespace epigrid::kernels
