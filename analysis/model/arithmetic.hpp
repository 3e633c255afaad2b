// What the operations of an expression mean.
#pragma once

#include "analysis/model/expression.hpp"

namespace epigrid::analysis {

/// Every result is correctly rounded, so it is the same on every machine. The C library's exp, log,
/// sin, cos and pow differ in the last bit between versions and processors, which could move a
/// lattice's thresholds. A NaN operand always gives NaN.
struct ExactArithmetic {
  using Number = double;

  /// An operation with one operand gets it as both.
  static double apply(Operation operation, double a, double b);
};

}  // namespace epigrid::analysis
