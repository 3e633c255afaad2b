#include "host/scenario/landscape/compile_rates.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

using analysis::Expression;
using analysis::Operation;
using kernels::CellOperation;
using Program = std::vector<kernels::CellInstruction>;

CellOperation in_cells(Operation operation) {
  static const std::map<Operation, CellOperation> kSame{
      {Operation::kNegate, CellOperation::kNegate},
      {Operation::kExp, CellOperation::kExp},
      {Operation::kLog, CellOperation::kLog},
      {Operation::kSqrt, CellOperation::kSqrt},
      {Operation::kAbs, CellOperation::kAbs},
      {Operation::kSin, CellOperation::kSin},
      {Operation::kCos, CellOperation::kCos},
      {Operation::kStep, CellOperation::kStep},
      {Operation::kAdd, CellOperation::kAdd},
      {Operation::kSubtract, CellOperation::kSubtract},
      {Operation::kMultiply, CellOperation::kMultiply},
      {Operation::kDivide, CellOperation::kDivide},
      {Operation::kPower, CellOperation::kPower},
      {Operation::kMin, CellOperation::kMin},
      {Operation::kMax, CellOperation::kMax}};
  return kSame.at(operation);
}

class RateCompiler {
 public:
  RateCompiler(const Scenario& scenario, CompiledRates& compiled)
      : scenario_(scenario), model_(*scenario.model), compiled_(compiled) {}

  /// Gives a column a program. The rate is multiplied by the share of `parents` in the cell, if
  /// there are any.
  void compile(std::size_t column, const std::vector<std::size_t>& parents) {
    origin_ = &origin_of_rate(scenario_, column);
    const Expression rate = std::exchange(compiled_.columns[column].expression, Expression(1));
    Program code = code_of(rate);
    if (!parents.empty()) {
      code = joined(std::move(code), {{CellOperation::kShare, states_of(scenario_, parents)}},
                    CellOperation::kMultiply);
    }
    int depth = 0;
    for (const kernels::CellInstruction& instruction : code) {
      depth += instruction.operation <= CellOperation::kHeads ? 1 : 0;
      depth -= instruction.operation >= CellOperation::kAdd ? 1 : 0;
      if (depth > kernels::kMaxProgramDepth) fail(kernels::kMaxProgramDepth, "levels of nesting");
    }
    compiled_.programs.push_back(
        {static_cast<int>(column), std::move(code), model_.differs_by_group(rate)});
  }

 private:
  /// A part of an expression: its instructions from `begin`, and its code if it varies by cell.
  struct Part {
    std::size_t begin;
    Program code;
  };

  [[noreturn]] void fail(std::size_t limit, const char* what) const {
    origin_->fail(
        fmt::format("the part of this rate that varies by cell can have at most {} {}, with its "
                    "parameters written out; precompute part of it as a map",
                    limit, what));
  }

  Program column(RateColumn operand) {
    compiled_.columns.push_back(std::move(operand));
    return {{CellOperation::kColumn, static_cast<kernels::u32>(compiled_.columns.size() - 1)}};
  }

  Program joined(Program left, const Program& right, CellOperation operation) const {
    left.insert(left.end(), right.begin(), right.end());
    left.push_back({operation});
    if (left.size() > kernels::kMaxProgramLength) fail(kernels::kMaxProgramLength, "operations");
    return left;
  }

  Program code_of_variable(std::size_t variable) {
    const std::size_t first = model_.parameters.first_variable();
    if (variable < first)
      return {{CellOperation::kShare,
               states_of(scenario_, {variable - analysis::kFirstShareVariable})}};
    const std::size_t parameter = variable - first;
    if (parameter == model_.cell_heads()) return {{CellOperation::kHeads}};
    if (const auto map = std::ranges::find(model_.mapped, parameter); map != model_.mapped.end())
      return {{CellOperation::kMap, static_cast<kernels::u32>(map - model_.mapped.begin())}};
    const auto by_group = model_.groups.definitions.find(parameter);
    if (by_group == model_.groups.definitions.end())
      return code_of(model_.parameters.definition(parameter));
    Program sum;
    for (std::size_t group = 0; group < by_group->second.size(); ++group) {
      const Program own = code_of(by_group->second[group]);
      const Program term =
          joined(own, column({RateColumn::Kind::kGroupIndicator, Expression(), group}),
                 CellOperation::kMultiply);
      sum = sum.empty() ? term : joined(std::move(sum), term, CellOperation::kAdd);
    }
    return sum;
  }

  Program code_of(const Expression& expression) {
    if (++nesting_ > kernels::kMaxProgramLength) fail(kernels::kMaxProgramLength, "operations");
    const std::span<const analysis::Instruction> program = expression.instructions();
    const auto code_or_column = [&](Part& part, std::size_t end) {
      return !part.code.empty()
                 ? std::move(part.code)
                 : column({RateColumn::Kind::kOperand, expression.part(part.begin, end)});
    };
    std::vector<Part> stack;
    for (std::size_t i = 0; i < program.size(); ++i) {
      const auto [operation, constant, variable] = program[i];
      if (operation <= Operation::kVariable) {
        const bool varies = operation == Operation::kVariable &&
                            model_.differs_by_cell(Expression::of_variable(variable));
        stack.push_back({i, varies ? code_of_variable(variable) : Program()});
      } else if (operation < Operation::kAdd) {
        Program& code = stack.back().code;
        if (!code.empty()) code = joined(std::move(code), {}, in_cells(operation));
      } else {
        Part right = std::move(stack.back());
        stack.pop_back();
        if (stack.back().code.empty() && right.code.empty()) continue;
        Program left = code_or_column(stack.back(), right.begin);
        stack.back().code = joined(std::move(left), code_or_column(right, i), in_cells(operation));
      }
    }
    --nesting_;
    return code_or_column(stack.back(), program.size());
  }

  const Scenario& scenario_;
  const analysis::Model& model_;
  CompiledRates& compiled_;
  const Origin* origin_ = nullptr;
  std::size_t nesting_ = 0;
};

/// Follows the powers of the compartments and of N through the products of an expression.
struct FactorArithmetic {
  struct Number {
    double value = 0;  ///< Unused, but a table in time needs it.
    int shares = 0;
    int heads = 0;
    bool divides_share_by_heads = false;

    Number(double /*constant*/ = 0) {}
  };

  static Number apply(Operation operation, Number a, const Number& b) {
    if (operation == Operation::kMultiply || operation == Operation::kDivide) {
      const int sign = operation == Operation::kMultiply ? 1 : -1;
      a.shares = std::clamp(a.shares + sign * b.shares, -100, 100);
      a.heads = std::clamp(a.heads + sign * b.heads, -100, 100);
    } else if (operation != Operation::kNegate) {
      a.divides_share_by_heads = is_wrong(a) || is_wrong(b);
      const bool is_sum = operation == Operation::kAdd || operation == Operation::kSubtract;
      a.shares = is_sum ? std::min(a.shares, b.shares) : 0;
      a.heads = is_sum && a.heads == b.heads ? a.heads : 0;
    }
    a.divides_share_by_heads = a.divides_share_by_heads || b.divides_share_by_heads;
    return a;
  }

  static bool is_wrong(const Number& a) {
    return a.divides_share_by_heads || (a.shares > 0 && a.heads < 0);
  }
};

}  // namespace

const Origin& origin_of_rate(const Scenario& scenario, std::size_t column) {
  return column < scenario.origins.transitions.size()
             ? scenario.origins.transitions[column].rate
             : scenario.lattice->landscape.movement->origin;
}

bool varies_by_cell(const analysis::Model& model, const analysis::Transition& transition) {
  return model.differs_by_cell(transition.rate) ||
         (transition.from.empty() && !transition.contact.empty());
}

CompiledRates compile_rates(const Scenario& scenario) {
  constexpr std::size_t kMaxPlanes = 256;
  const analysis::Model& model = *scenario.model;
  CompiledRates compiled;
  for (const analysis::Transition& transition : model.transitions)
    compiled.columns.push_back({RateColumn::Kind::kRate, transition.rate});
  if (!scenario.lattice) return compiled;
  const std::optional<MovementSettings>& movement = scenario.lattice->landscape.movement;
  if (movement) {
    compiled.columns.push_back(
        {movement->exchanges ? RateColumn::Kind::kExchange : RateColumn::Kind::kRate,
         movement->rate});
  }
  if (!scenario.lattice->counts) return compiled;
  RateCompiler compiler(scenario, compiled);
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& transition = model.transitions[i];
    if (varies_by_cell(model, transition))
      compiler.compile(i,
                       transition.from.empty() ? transition.contact : std::vector<std::size_t>());
  }
  if (movement && model.differs_by_cell(movement->rate))
    compiler.compile(model.transitions.size(), {});
  std::size_t planes = 0;
  for (const kernels::CellRate& program : compiled.programs) {
    if ((planes += program.differs_by_group ? model.group_count() : 1) > kMaxPlanes) {
      origin_of_rate(scenario, program.rate)
          .fail(fmt::format("the limit is {} rates that vary by cell, counting each group's",
                            kMaxPlanes));
    }
  }
  return compiled;
}

void require_no_share_per_head(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  if (!model.cell_heads()) return;
  const analysis::Parameters& parameters = model.parameters;
  std::vector<FactorArithmetic::Number> values(parameters.variable_names().size());
  for (std::size_t c = 0; c < model.compartments.size(); ++c)
    values[analysis::kFirstShareVariable + c].shares = 1;
  values.back().heads = 1;
  std::vector<std::size_t> others = parameters.in_order();
  std::erase(others, *model.cell_heads());
  parameters.update<FactorArithmetic>(values, others);
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    if (!FactorArithmetic::is_wrong(model.transitions[i].rate.evaluate<FactorArithmetic>(values)))
      continue;
    scenario.origins.transitions[i].rate.fail(
        "compartments are shares, whose sum is 1, so this divides by the head count N twice. For "
        R"(infection write rate = "beta" and contact = "I"; for a model in head counts, write the )"
        "whole flow as `flow` in place of `rate`");
  }
}

}  // namespace epigrid::host
