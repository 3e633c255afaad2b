#include "analysis/model/arithmetic.hpp"

#include <mpfr.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace epigrid::analysis {
namespace {

/// MPFR keeps constants for each thread, and would leak them when that ends.
struct ThreadCache {
  ~ThreadCache() { mpfr_free_cache2(MPFR_FREE_LOCAL_CACHE); }
};

double correctly_rounded(Operation operation, double a, double b) {
  thread_local const ThreadCache cache;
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

/// Returns `correctly_rounded`, which takes a microsecond, or else its last answer to that
/// question. An ODE solver asks for a seasonal rate at the same times again and again.
double recalled(Operation operation, double a, double b) {
  struct Answer {
    Operation operation = Operation::kAdd;
    std::array<std::uint64_t, 2> operands{};
    double value = 0;
  };
  constexpr int kIndexBits = 12;
  thread_local std::vector<Answer> answers(1U << kIndexBits);
  const std::array operands{std::bit_cast<std::uint64_t>(a), std::bit_cast<std::uint64_t>(b)};
  // Fibonacci hashing.
  Answer& known =
      answers[(operands[0] + 2 * operands[1]) * 0x9E3779B97F4A7C15U >> (64 - kIndexBits)];
  if (known.operation != operation || known.operands != operands)
    known = {operation, operands, correctly_rounded(operation, a, b)};
  return known.value;
}

/// Returns the derivative of an operation's `result`, from its operands.
double slope_of(Operation operation, Dual a, Dual b, double result) {
  const auto exact = [](Operation function, double x) {
    return ExactArithmetic::apply(function, x, x);
  };
  const auto chain = [](double outer, double inner) { return inner == 0 ? 0 : outer * inner; };
  // Times such a factor, the other's slope does not matter even if it is infinite, as in x sqrt(x).
  const auto passes_zero = [](Dual x) { return x.value == 0 && std::isfinite(x.slope); };
  switch (operation) {
    case Operation::kNegate: return -a.slope;
    case Operation::kExp: return result * a.slope;
    case Operation::kLog: return a.slope / a.value;
    case Operation::kSqrt: return a.slope / (2 * result);
    case Operation::kAbs:
      return a.value == 0 ? std::abs(a.slope) : std::copysign(1.0, a.value) * a.slope;
    case Operation::kSin: return exact(Operation::kCos, a.value) * a.slope;
    case Operation::kCos: return -exact(Operation::kSin, a.value) * a.slope;
    case Operation::kAdd: return a.slope + b.slope;
    case Operation::kSubtract: return a.slope - b.slope;
    case Operation::kMultiply:
      if (passes_zero(a)) return chain(b.value, a.slope);
      if (passes_zero(b)) return chain(a.value, b.slope);
      return chain(b.value, a.slope) + chain(a.value, b.slope);
    case Operation::kDivide:
      return (a.slope - (passes_zero(a) ? 0 : chain(result, b.slope))) / b.value;
    case Operation::kMin:
      return std::min(std::pair(a.value, a.slope), std::pair(b.value, b.slope)).second;
    case Operation::kMax:
      return std::max(std::pair(a.value, a.slope), std::pair(b.value, b.slope)).second;
    case Operation::kPower:
      return chain(ExactArithmetic::apply(operation, a.value, b.value - 1), b.value * a.slope) +
             chain(exact(Operation::kLog, a.value), result * b.slope);
    default: return 0;
  }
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
    default: return recalled(operation, a, b);
  }
}

double FastArithmetic::apply(Operation operation, double a, double b) {
  switch (operation) {
    case Operation::kExp: return std::exp(a);
    case Operation::kLog: return std::log(a);
    case Operation::kSin: return std::sin(a);
    case Operation::kCos: return std::cos(a);
    case Operation::kPower: return std::pow(a, b);
    default: return ExactArithmetic::apply(operation, a, b);
  }
}

Dual DualArithmetic::apply(Operation operation, Dual a, Dual b) {
  const double value = ExactArithmetic::apply(operation, a.value, b.value);
  return {value, a.slope == 0 && b.slope == 0 ? 0 : slope_of(operation, a, b, value)};
}

}  // namespace epigrid::analysis
