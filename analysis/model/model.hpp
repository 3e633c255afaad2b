// The compartment model that a scenario describes.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/model/expression.hpp"

namespace epigrid::analysis {

/// The variables of a model's expressions: t, dt, the compartments, then the parameters.
inline constexpr std::size_t kTimeVariable = 0;
inline constexpr std::size_t kStepVariable = 1;
inline constexpr std::size_t kFirstShareVariable = 2;

class CircularParameters : public std::runtime_error {
 public:
  CircularParameters(const std::string& links, std::size_t first)
      : std::runtime_error("the parameter depends on itself: " + links),
        chain(links),
        parameter(first) {}

  std::string chain;
  std::size_t parameter;
};

/// Named expressions, which may refer to each other in any order.
class Parameters {
 public:
  Parameters() = default;
  /// `names` has every variable; the parameters are the last of them. Throws CircularParameters.
  Parameters(std::vector<std::string> names, std::vector<Expression> definitions);

  const std::vector<std::string>& variable_names() const { return names_; }
  std::size_t first_variable() const { return names_.size() - definitions_.size(); }

  /// For each variable, whether the expression reads it, directly or through parameters.
  std::vector<bool> read_by(const Expression& expression) const;

  /// Whether the expression uses the operation, itself or through parameters.
  bool uses(const Expression& expression, Operation operation) const;

  /// The parameters that depend on time or on the shares, each after those it reads.
  std::vector<std::size_t> varying() const;

  const Expression& definition(std::size_t parameter) const { return definitions_[parameter]; }
  /// Every variable's value, rounded alike on all machines. The shares are NaN.
  std::vector<double> exact_variables(double time, double dt) const;

  /// It may read only what the parameter did before.
  void define(std::size_t parameter, Expression definition) {
    definitions_[parameter] = std::move(definition);
  }
  /// For both, those that are defined by it change with it.
  void set(std::size_t parameter, double value) { definitions_[parameter] = Expression(value); }
  void multiply(std::size_t parameter, double factor) {
    definitions_[parameter].multiply_by(factor);
  }

  /// Appends the parameters' values to those of the variables before them.
  template <class Arithmetic>
  void complete(std::vector<typename Arithmetic::Number>& values) const {
    values.resize(names_.size());
    update<Arithmetic>(values, order_);
  }

  template <class Arithmetic>
  void update(std::vector<typename Arithmetic::Number>& values,
              const std::vector<std::size_t>& parameters) const {
    for (const std::size_t p : parameters) {
      values[first_variable() + p] = definitions_[p].evaluate<Arithmetic>(values);
    }
  }

 private:
  std::vector<std::string> names_;
  std::vector<Expression> definitions_;
  std::vector<std::size_t> order_;  ///< Each after those it reads.
};

struct Transition {
  std::vector<std::size_t> from;  ///< Empty for births.
  std::optional<std::size_t> to;  ///< Empty for deaths.
  std::vector<std::size_t> contact;
  Expression rate;
  bool is_flow = false;  ///< The expression is the whole flow, and not a rate for each individual.
  std::optional<std::size_t> name{};  ///< Its place among the model's `flow_names`.
  bool any_stage = false;
  std::vector<double> contact_weights{};  ///< One for each of `contact`, or none if all are 1.

  const char* key() const { return is_flow ? "flow" : "rate"; }
  /// Whether it is part of the stay that a compartment's stages divide.
  bool ends_stay() const { return contact.empty() && !any_stage; }
};

/// Lasting labels, such as age bands.
struct Groups {
  std::vector<std::string> names;
  std::vector<double> shares;
  /// What a contact with a group, a column, counts for one of a group, a row. Empty if all are 1.
  /// More may follow the matrix.
  std::vector<double> contact_weights;
  /// For the parameters that are given by group. The model's own definition is the first group's.
  std::map<std::size_t, std::vector<Expression>> definitions;
};

struct Model {
  std::vector<std::string> compartments;
  std::vector<std::size_t> infected;
  Parameters parameters;
  std::vector<Transition> transitions;
  std::vector<std::size_t> outside{};  ///< Those that are not people.
  /// The compartments hold amounts. Otherwise they hold shares, or if outside, amounts a head.
  bool in_amounts = false;
  bool supplies_total = false;  ///< The last parameter is N, which the user did not define.
  std::vector<std::string> flow_names{};  ///< Of the transitions that have one, each once.
  /// The analyses know nothing of these two, and take a model that has them as an Expansion.
  std::vector<int> stages{};  ///< By compartment, or empty.
  Groups groups{};

  int stages_of(std::size_t compartment) const { return stages.empty() ? 1 : stages[compartment]; }
  bool has_groups() const { return !groups.names.empty(); }
  std::size_t group_count() const { return std::max<std::size_t>(groups.names.size(), 1); }
  Parameters parameters_in(std::size_t group) const;
  bool differs_by_group(const Expression& expression) const;
  bool is_infected(std::size_t compartment) const;
  bool is_person(std::optional<std::size_t> compartment) const;
  bool has_flows() const;
  /// Whether it is three shares and no more, so that its states are the points of a triangle.
  bool is_triangle() const { return compartments.size() == 3 && !in_amounts && outside.empty(); }
  /// Whether people are born or die.
  bool is_open() const;
  bool varies_in_time() const;
  bool varies_in_time(const Expression& expression) const;
  /// A compartment whose share the expression reads, if there is one.
  std::optional<std::size_t> share_read_by(const Expression& expression) const;
  std::vector<double> exact_variables(double time, double dt) const {
    return parameters.exact_variables(time, dt);
  }
};

}  // namespace epigrid::analysis
