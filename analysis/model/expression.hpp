// Arithmetic over named variables, as scenario files write rates and parameters.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/model/time_table.hpp"

namespace epigrid::analysis {

class ExpressionError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Lets the caller suggest one of the names that would have been valid.
class UnknownName : public ExpressionError {
 public:
  UnknownName(const std::string& kind, std::string unknown, std::vector<std::string> known)
      : ExpressionError("unknown " + kind + " \"" + unknown + "\""),
        name(std::move(unknown)),
        valid(std::move(known)) {}

  std::string name;
  std::vector<std::string> valid;
};

enum class Operation : std::uint8_t {
  kConstant,
  kVariable,
  kNegate,
  kExp,
  kLog,
  kSqrt,
  kAbs,
  kSin,
  kCos,
  kStep,
  kLookUp,  // Looks a time up in the expression's table.
  kAdd,     // The operations from kAdd on have two operands.
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kMin,
  kMax
};

struct Instruction {
  Operation operation = Operation::kConstant;
  double constant = 0;
  std::size_t variable = 0;
};

/// Returns whether an expression can refer to something of this name.
bool is_identifier(std::string_view name);

/// Returns the words of a text that could be names in an expression.
std::set<std::string> identifiers_in(std::string_view text);

class Expression {
 public:
  explicit Expression(double constant = 0) : program_{{Operation::kConstant, constant}} {}
  /// Parses `text`, in which a variable is known by its index in `names`. Throws ExpressionError.
  Expression(std::string_view text, std::span<const std::string> names);

  static Expression sum_of(std::span<const std::size_t> variables);
  static Expression of_variable(std::size_t variable);
  static Expression of_table(TimeTable table, std::size_t time_variable);

  /// Returns the expression as it was written, or "" if it was not read from text.
  const std::string& text() const { return text_; }
  /// Returns the variables that the expression reads, each once.
  std::vector<std::size_t> variables() const;
  /// Returns the instructions, in postfix order.
  std::span<const Instruction> instructions() const { return program_; }
  /// Returns the instructions from `begin` to `end`, which must be a whole operand, as an
  /// expression.
  Expression part(std::size_t begin, std::size_t end) const;
  bool uses(Operation operation) const;
  void multiply_by(double factor);
  /// Makes the expression count as reading every variable that `other` reads.
  void stand_for(const Expression& other);
  /// Returns the expression with each variable v replaced by `meanings[v]`, which must have no
  /// table.
  Expression with_variables(std::span<const Expression> meanings) const;

  /// Returns the expression's value. `Arithmetic` has a type `Number` and `apply(operation, a, b)`;
  /// see arithmetic.hpp.
  template <class Arithmetic>
  typename Arithmetic::Number evaluate(std::span<const typename Arithmetic::Number> values) const {
    using Number = typename Arithmetic::Number;
    thread_local std::vector<Number> kept;  // Allocating would take longer than evaluating.
    std::vector<Number>& stack = kept;
    stack.clear();
    for (const auto& [operation, constant, variable] : program_) {
      if (operation == Operation::kConstant) {
        stack.emplace_back(constant);
      } else if (operation == Operation::kVariable) {
        stack.push_back(values[variable]);
      } else if (operation == Operation::kLookUp) {
        stack.back() = look_up(stack.back());
      } else {
        const Number last = stack.back();
        if (operation >= Operation::kAdd) stack.pop_back();
        stack.back() = Arithmetic::apply(operation, stack.back(), last);
      }
    }
    return stack.back();
  }

 private:
  template <class Number>
  Number look_up(const Number& time) const {
    if constexpr (requires { time.slope; }) {
      const TimeTable::Line line = table_->at(time.value);
      return {line.value, line.slope * time.slope};
    } else if constexpr (requires { time.value; }) {
      return Number(table_->at(time.value).value);
    } else if constexpr (requires { time.low; }) {
      return {-HUGE_VAL, HUGE_VAL};
    } else {
      return table_->at(time).value;
    }
  }

  std::vector<Instruction> program_;  ///< The instructions, in postfix order.
  std::shared_ptr<const TimeTable> table_;
  std::vector<std::size_t> also_read_;
  std::string text_;
};

}  // namespace epigrid::analysis
