#include "analysis/model/arithmetic.hpp"

#include <mpfr.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace epigrid::analysis {
namespace {

double correctly_rounded(Operation operation, double a, double b) {
  MPFR_DECL_INIT(x, std::numeric_limits<double>::digits);
  MPFR_DECL_INIT(y, std::numeric_limits<double>::digits);
  mpfr_set_d(x, a, MPFR_RNDN);
  mpfr_set_d(y, b, MPFR_RNDN);
  if (operation == Operation::kExp) mpfr_exp(x, y, MPFR_RNDN);
  if (operation == Operation::kLog) mpfr_log(x, y, MPFR_RNDN);
  if (operation == Operation::kSin) mpfr_sin(x, y, MPFR_RNDN);
  if (operation == Operation::kCos) mpfr_cos(x, y, MPFR_RNDN);
  if (operation == Operation::kPower) mpfr_pow(x, x, y, MPFR_RNDN);
  return mpfr_get_d(x, MPFR_RNDN);
}

}  // namespace

double ExactArithmetic::apply(Operation operation, double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return std::numeric_limits<double>::quiet_NaN();
  switch (operation) {
    case Operation::kNegate: return -a;
    case Operation::kSqrt: return std::sqrt(a);
    case Operation::kAbs: return std::abs(a);
    case Operation::kStep: return a >= 0 ? 1 : 0;
    case Operation::kAdd: return a + b;
    case Operation::kSubtract: return a - b;
    case Operation::kMultiply: return a * b;
    case Operation::kDivide: return a / b;
    case Operation::kMin: return std::min(a, b);
    case Operation::kMax: return std::max(a, b);
    default: return correctly_rounded(operation, a, b);
  }
}

}  // namespace epigrid::analysis
