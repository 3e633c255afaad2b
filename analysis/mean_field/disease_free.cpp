#include "analysis/mean_field/disease_free.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/errors.hpp"
#include "analysis/mean_field/steady_state.hpp"

namespace epigrid::analysis {
namespace {

constexpr const char* kGiveOne = "; give one with [analysis] disease_free = {...}";

/// Returns the compartments reached, by distance along the flows, `first` included. The search does
/// not pass between people and the outside.
std::vector<std::size_t> reached_from(const MeanField& field, std::size_t first,
                                      Direction direction) {
  std::vector<std::size_t> reached{first};
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const Flow& flow : field.flows()) {
      const auto [from, to] = direction == Direction::kForwards ? std::pair(flow.from, flow.to)
                                                                : std::pair(flow.to, flow.from);
      if (from == reached[next] && to && flow.growth == 0 && std::ranges::count(reached, *to) == 0)
        reached.push_back(*to);
    }
  }
  return reached;
}

void cure(const MeanField& field, std::size_t compartment, Shares& state) {
  const std::vector<std::size_t> before = reached_from(field, compartment, Direction::kBackwards);
  const auto well =
      std::ranges::find_if(before, [&](std::size_t c) { return !field.model().is_infected(c); });
  if (well != before.end()) state[*well] += state[compartment];
  state[compartment] = 0;
}

/// Returns the compartments reached from each start: the first compartment, and each susceptible
/// one that no earlier start leads to.
std::vector<std::vector<std::size_t>> courses_of(const MeanField& field) {
  std::vector<std::vector<std::size_t>> courses;
  for (std::size_t c = 0; c < field.size(); ++c) {
    const bool susceptible = std::ranges::any_of(
        field.flows(), [&](const Flow& flow) { return flow.infects && flow.from == c; });
    const bool is_reached = std::ranges::any_of(
        courses, [&](const auto& course) { return std::ranges::count(course, c) != 0; });
    if (!is_reached && field.model().is_person(c) &&
        (susceptible || (c == 0 && !field.model().is_infected(c))))
      courses.push_back(reached_from(field, c, Direction::kForwards));
  }
  return courses;
}

void return_to_starts(const MeanField& field, const Shares& initial, Shares& state) {
  const Model& model = field.model();
  const std::vector<std::vector<std::size_t>> courses = courses_of(field);
  if (courses.empty()) {
    throw ModelError(fmt::format(
        "the first compartment, {}, is infected, so it leads to no disease-free state{}",
        model.compartments.front(), kGiveOne));
  }
  for (std::size_t c = 0; c < field.size(); ++c) {
    std::vector<std::size_t> starts;
    for (const auto& course : courses) {
      if (std::ranges::count(course, c) != 0) starts.push_back(course.front());
    }
    if (std::ranges::count(starts, c) != 0 || !model.is_person(c) ||
        (starts.empty() && !model.is_infected(c)))
      continue;
    // Groups that share a compartment, such as the recovered, get it back by their sizes.
    double total = 0;
    for (const std::size_t start : starts) total += initial[start];
    for (const std::size_t start : starts)
      state[start] += initial[c] *
                      (total > 0 ? initial[start] / total : 1 / static_cast<double>(starts.size()));
    state[c] = 0;
  }
  // The first gets the rest, and so exactly 1 if it is the only one.
  double& first = state[courses.front().front()] = 0;
  first = std::max(1 - field.people_in(state), 0.0);
  if (first < 1e-14) first = 0;
}

}  // namespace

Shares infection_free_start(const MeanField& field, const Shares& initial) {
  const Model& model = field.model();
  Shares state = initial;
  if (!model.has_flows()) return_to_starts(field, initial, state);
  for (const std::size_t c : model.infected) cure(field, c, state);
  return state;
}

Shares disease_free_state(const MeanField& field, const Shares& initial) {
  const Shares start = infection_free_start(field, initial);
  std::string cause = "the population keeps changing";
  try {
    if (const std::optional<State> steady = integrate_to_steady_state(field, start))
      return steady->shares;
    if (field.model().in_amounts) cause += " or growing";
  } catch (const ConvergenceError& error) {
    cause = error.what();
  }
  throw ModelError(
      fmt::format("there is no disease-free equilibrium: from {}, with no infection, {}{}",
                  field.describe(start), cause, kGiveOne));
}

}  // namespace epigrid::analysis
