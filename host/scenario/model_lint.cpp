#include "host/scenario/model_lint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "analysis/model/arithmetic.hpp"

namespace epigrid::host {
namespace {

using analysis::Transition;

class ModelLint {
 public:
  explicit ModelLint(const Scenario& scenario)
      : model_(*scenario.model),
        constants_(model_.exact_variables(0, scenario.run ? scenario.run->dt : 1)),
        varying_(model_.parameters.varying()),
        has_head_counts_(scenario.lattice && scenario.lattice->counts && !model_.in_amounts) {
    // A state with nothing special about it.
    const auto size = static_cast<double>(model_.compartments.size());
    for (std::size_t c = 0; c < model_.compartments.size(); ++c)
      state_.push_back(1 / (size + 0.37 * static_cast<double>(c)));
  }

  std::optional<Diagnostic> in_transition(const Transition& transition) const {
    if (transition.is_flow) return in_flow(transition);
    if (adds_up_all_shares(transition)) {
      return warning("shares_add_up_to_one",
                     "compartments in a rate are shares, so their sum is always 1. For the cell's "
                     "head count, write N");
    }
    return transition.from.empty() ? in_births(transition) : in_rate(transition);
  }

  std::optional<Diagnostic> in_compartment(std::size_t c) const {
    if (!model_.is_person(c)) return std::nullopt;
    const auto any = [&](const auto& test) {
      return std::ranges::any_of(model_.transitions, test);
    };
    const bool is_left =
        any([&](const Transition& one) { return std::ranges::count(one.from, c) != 0; });
    const bool is_moved_to =
        any([&](const Transition& one) { return one.to == c && !one.from.empty(); });
    const bool is_fed = any([&](const Transition& one) {
      return one.to == c && one.from.empty() && stops_without_infection(one);
    });
    const std::string& name = model_.compartments[c];
    if (is_fed && !is_moved_to && !has_head_counts_ && (model_.is_infected(c) || !is_left)) {
      return warning(
          "tally_counted_as_people",
          fmt::format(
              R"({0} counts towards the population, though no transition moves individuals into it. If it is a {1}, add outside = ["{0}"] to [model])",
              name, is_left ? "reservoir" : "tally"));
    }
    const bool recruits =
        any([&](const Transition& one) { return one.from.empty() && model_.is_person(one.to); });
    const bool reads_total =
        model_.supplies_total && model_.in_amounts && any([&](const Transition& one) {
          return !one.contact.empty() || model_.parameters.read_by(one.rate).back();
        });
    if (!is_moved_to || is_left || !recruits || !reads_total) return std::nullopt;
    return warning(
        "dead_counted_in_total",
        fmt::format(
            R"(nobody leaves {0}, so it inflates N. If it holds the dead, add outside = ["{0}"] to [model])",
            name));
  }

 private:
  double value_at(const Transition& transition, const std::vector<double>& state) const {
    std::vector<double> values = constants_;
    std::ranges::copy(state, values.begin() + analysis::kFirstShareVariable);
    model_.parameters.update<analysis::ExactArithmetic>(values, varying_);
    return transition.rate.evaluate<analysis::ExactArithmetic>(values);
  }

  double value_without(const Transition& transition,
                       const std::vector<std::size_t>& emptied) const {
    std::vector<double> state = state_;
    for (const std::size_t c : emptied) state[c] = 0;
    return value_at(transition, state);
  }

  bool vanishes_with(const Transition& transition, const std::vector<std::size_t>& emptied) const {
    return value_without(transition, emptied) == 0 && value_at(transition, state_) > 0;
  }

  /// Returns whether a rate reads the compartments, yet is the same whichever holds everyone.
  bool adds_up_all_shares(const Transition& transition) const {
    if (!has_head_counts_ || state_.size() < 2 || !model_.share_read_by(transition.rate))
      return false;
    const std::vector<bool> read = model_.parameters.read_by(transition.rate);
    std::set<double> values;
    for (std::size_t c = 0; c < state_.size(); ++c) {
      if (!model_.is_person(c)) continue;
      std::vector<double> state(state_.size());
      state[c] = 1;
      if (!read[analysis::kFirstShareVariable + c] || std::isnan(value_at(transition, state)))
        return false;
      values.insert(value_at(transition, state));
    }
    const std::vector<double> even(
        state_.size(), 1.0 / static_cast<double>(state_.size() - model_.outside.size()));
    return values.size() == 1 && std::abs(value_at(transition, even) - *values.begin()) <=
                                     1e-9 * std::abs(*values.begin());
  }

  /// Returns whether a rate has a cell's head count as a factor.
  bool grows_with_heads(const Transition& transition) const {
    if (!model_.cell_heads()) return false;
    const auto with_heads = [&](double heads) {
      std::vector<double> values = constants_;
      std::ranges::copy(state_, values.begin() + analysis::kFirstShareVariable);
      values.back() = heads;
      std::vector<std::size_t> others = model_.parameters.in_order();
      std::erase(others, *model_.cell_heads());
      model_.parameters.update<analysis::ExactArithmetic>(values, others);
      return transition.rate.evaluate<analysis::ExactArithmetic>(values);
    };
    // An Allee effect such as N / (N + c) is in proportion to N too, but only among the first few.
    const double few = constants_.back() / 20;
    return with_heads(0) == 0 && with_heads(2 * few) > 1.8 * with_heads(few);
  }

  bool stops_without_infection(const Transition& transition) const {
    const auto is_infected = [&](std::size_t c) { return model_.is_infected(c); };
    return vanishes_with(transition, model_.infected) ||
           (!transition.contact.empty() && std::ranges::all_of(transition.contact, is_infected));
  }

  static std::string as_flow(const Transition& transition) {
    const std::string& text = transition.rate.text();
    return text.empty() ? "`flow` in place of `rate`" : fmt::format(R"(flow = "{}")", text);
  }

  std::optional<Diagnostic> in_flow(const Transition& transition) const {
    if (transition.from.empty() || !(value_without(transition, transition.from) > 0))
      return std::nullopt;
    return warning("rate_written_as_flow",
                   fmt::format("this is the whole flow, yet it goes on when {0} is empty. If it is "
                               "per capita, write `rate`, or multiply it by {0}",
                               model_.compartments[transition.from.front()]));
  }

  std::optional<Diagnostic> in_births(const Transition& transition) const {
    constexpr double kBirthsToADeath = 50;
    std::vector<std::size_t> all(state_.size());
    std::iota(all.begin(), all.end(), 0);
    if (model_.in_amounts && vanishes_with(transition, all)) {
      return warning("inflow_written_as_rate",
                     "a `rate` with no `from` is per capita, so this is multiplied by the "
                     "population again. If it is the whole inflow, write " +
                         as_flow(transition));
    }
    if (grows_with_heads(transition)) {
      return warning("inflow_written_as_rate",
                     "a `rate` with no `from` is per capita, so this is multiplied by N again. For "
                     "logistic births, write \"b * max(0, 1 - N / K)\"");
    }
    const double births = value_at(transition, state_);
    double deaths = 0;
    for (const Transition& other : model_.transitions) {
      if (!model_.is_person(other.to) && std::ranges::count(other.from, *transition.to) != 0)
        deaths += value_at(other, state_) / (other.is_flow ? state_[*transition.to] : 1);
    }
    if (!model_.is_person(transition.to) || !transition.contact.empty() ||
        !(deaths > 0 ? births > kBirthsToADeath * deaths : births >= 10))
      return std::nullopt;
    return warning(
        "implausible_birth_rate",
        fmt::format("a `rate` is per capita, so each person has {:.6g} births in a unit of time, "
                    "against {:.6g} deaths. For that number of recruits in total, write {}",
                    births, deaths, as_flow(transition)));
  }

  std::optional<Diagnostic> in_rate(const Transition& transition) const {
    const bool has_source_as_factor =
        transition.from.size() == 1 && vanishes_with(transition, transition.from);
    if (has_source_as_factor && !transition.contact.empty() &&
        vanishes_with(transition, transition.contact)) {
      return warning("flow_written_as_rate",
                     fmt::format("a `rate` is per capita, and `contact` multiplies it by the share "
                                 "in {1}, so this is multiplied by {0} and by {1} once more. For "
                                 "beta * {0} * {1} / N, the rate is beta alone",
                                 model_.compartments[transition.from.front()],
                                 model_.compartments[transition.contact.front()]));
    }
    if (has_source_as_factor && transition.contact.empty()) {
      return warning(
          "flow_written_as_rate",
          fmt::format("a `rate` is per capita, so this is multiplied by {0} once more. If it is "
                      "the whole flow out of {0}, {1}",
                      model_.compartments[transition.from.front()],
                      has_head_counts_ ? "divide it by that; for infection on a lattice, give the "
                                         "transmission rate alone, with a `contact`"
                                       : "write " + as_flow(transition)));
    }
    const std::vector<std::string>& names = model_.parameters.variable_names();
    const std::size_t total = std::ranges::find(names, "N") - names.begin();
    if (model_.in_amounts || model_.cell_heads() || total == names.size() ||
        !(constants_[total] > 10) || !model_.share_read_by(transition.rate) ||
        !model_.parameters.read_by(transition.rate)[total])
      return std::nullopt;
    return warning("shares_mixed_with_counts",
                   fmt::format("compartments are shares here, whose sum is 1, but this also uses N "
                               "= {:.6g}. For a model "
                               "in head counts, write the whole flow as `flow`",
                               constants_[total]));
  }

  const analysis::Model& model_;
  std::vector<double> constants_;
  std::vector<std::size_t> varying_;
  bool has_head_counts_;
  std::vector<double> state_;
};

/// Warns if no transition counts as an infection, because a latent stage is not listed as infected.
void check_latent_stages(ParsedScenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const auto leads_to_infected = [&](const Transition& one) {
    return one.to && model.is_infected(*one.to);
  };
  std::optional<std::size_t> unlisted;
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const Transition& one = model.transitions[i];
    if (one.contact.empty() || !one.to) continue;
    if (leads_to_infected(one)) return;
    if (!unlisted && std::ranges::any_of(model.transitions, [&](const Transition& next) {
          return std::ranges::count(next.from, *one.to) != 0 && leads_to_infected(next);
        }))
      unlisted = i;
  }
  if (!unlisted) return;
  scenario.diagnostics.push_back(
      warning("latent_not_infected", scenario.origins.transitions[*unlisted].rate,
              fmt::format("this transition leads to {0}, which model.infected does not list, so no "
                          "infections are counted and cases seem to be imported. If {0} is a "
                          "latent stage, add it to model.infected",
                          model.compartments[*model.transitions[*unlisted].to])));
}

}  // namespace

void lint_model(ParsedScenario& scenario) {
  constexpr std::size_t kMaxWarnings = 20;
  const analysis::Model& model = *scenario.model;
  const auto needs_check = [&](const Transition& one) {
    return one.is_flow || one.from.empty() || model.share_read_by(one.rate);
  };
  check_latent_stages(scenario);
  if (std::ranges::none_of(model.transitions, needs_check)) return;
  const ModelLint lint(scenario);
  const auto add = [&](const Origin& origin, std::optional<Diagnostic> found) {
    if (!found || scenario.diagnostics.size() >= kMaxWarnings) return;
    found->origin = origin;
    scenario.diagnostics.push_back(std::move(*found));
  };
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    if (needs_check(model.transitions[i]))
      add(scenario.origins.transitions[i].rate, lint.in_transition(model.transitions[i]));
  }
  for (std::size_t c = 0; c < model.compartments.size(); ++c)
    add(scenario.origins.compartments, lint.in_compartment(c));
}

}  // namespace epigrid::host
