#include "analysis/mean_field/trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/amounts.hpp"
#include "analysis/mean_field/integrator.hpp"
#include "analysis/mean_field/trigger.hpp"
#include "analysis/pairs/pair_integrator.hpp"

namespace epigrid::analysis {
namespace {

/// Returns the expected state of a well-mixed lattice after one step. Births come on top, in
/// proportion to dt.
State mapped(const MeanField& field, Dynamics dynamics, const State& before,
             DoseHistories& histories) {
  field.check_rates(before.time, before.shares);
  const std::vector<double> amounts = field.amounts(before.time, before.shares);
  const std::vector<Flow>& flows = field.flows();
  std::vector<double> hazards(field.size());
  for (std::size_t k = 0; k < flows.size(); ++k) {
    if (flows[k].from && amounts[k] > 0 && before.shares[*flows[k].from] > 0)
      hazards[*flows[k].from] += amounts[k] / before.shares[*flows[k].from];
  }
  const auto leaving = [&](std::size_t c) {
    return dynamics == Dynamics::kEulerMap ? std::min(hazards[c] * field.dt(), 1.0)
                                           : -std::expm1(-hazards[c] * field.dt());
  };
  State after = before;
  std::vector<double> moves(flows.size());
  for (std::size_t c = 0; c < field.size(); ++c) after.shares[c] *= 1 - leaving(c);
  for (std::size_t k = 0; k < flows.size(); ++k) {
    const Flow& flow = flows[k];
    if (flow.from && (amounts[k] <= 0 || hazards[*flow.from] == 0)) continue;
    const double moved = moves[k] =
        amounts[k] * (flow.from ? leaving(*flow.from) / hazards[*flow.from] : field.dt());
    if (flow.to) after.shares[*flow.to] = std::max(after.shares[*flow.to] + moved, 0.0);
    if (flow.infects) after.infections += moved * field.units()[*flow.to];
    if (const auto& name = field.model().transitions[flow.transition].name;
        name && field.counted_flows() != 0)
      after.named_flows[*name] += moved * field.units()[flow.to ? *flow.to : *flow.from];
  }
  if (histories.is_used()) histories.follow_moves(field, before.shares, moves);
  if (field.model().in_amounts) return after;
  const double total = field.people_in(after.shares);
  if (total > 0) {
    for (double& share : after.shares) share /= total;
  }
  after.log_population += std::log(total);
  return after;
}

class Solver {
 public:
  Solver(MeanField& field, const OdeProblem& problem)
      : field_(field),
        problem_(problem),
        integrator_(field, field.from_amounts(problem.start), Direction::kForwards,
                    problem.time_at(0)),
        state_(integrator_.state()),
        infected_(field.size()),
        person_time_(field.size()),
        histories_(field.size(), std::ranges::count_if(problem.actions, &Action::once)),
        triggers_(problem.actions.begin(), problem.actions.end()) {
    for (const std::size_t c : field.model().infected)
      infected_[c] = field.model().is_person(c) ? field.units()[c] : 0;
    integrator_.aim_at(problem.time_at(problem.steps));
    if (problem.pairs) pairs_.emplace(field, *problem.pairs, problem.start, problem.dynamics);
    totals_.actions.resize(problem.actions.size());
    note_peak(state_);
  }

  State state() const {
    State shown = state_;
    shown.shares = field_.to_amounts(state_.shares);
    return shown;
  }
  bool is_extinct() const { return is_extinct_; }

  OdeTotals totals() {
    totals_.infections = state_.infections;
    for (std::size_t a = 0; a < problem_.actions.size(); ++a)
      totals_.doses += problem_.actions[a].in_doses ? totals_.actions[a].given : 0;
    return std::move(totals_);
  }

  void record_flows() {
    std::vector<double>& flows = totals_.flows;
    flows.push_back(state_.infections);
    flows.insert(flows.end(), state_.named_flows.begin(), state_.named_flows.end());
    for (const ActionTotals& action : totals_.actions) flows.push_back(action.given);
    std::ranges::copy(field_.to_amounts(person_time_), std::back_inserter(totals_.person_time));
    std::ranges::fill(person_time_, 0);
  }

  /// Returns the first step after `step` at which something is to be done.
  std::uint32_t next_stop(std::uint32_t step) const {
    if (problem_.dynamics != Dynamics::kOde || pairs_) return step + 1;
    const auto next_of = [&](std::uint32_t start, std::uint32_t every) {
      return step < start ? start : step + every - (step - start) % every;
    };
    std::uint32_t stop = std::min(next_of(0, problem_.record_every), problem_.steps);
    for (std::size_t a = 0; a < problem_.actions.size(); ++a) {
      const Action& action = problem_.actions[a];
      if (!action.does_anything() || step >= std::uint64_t{action.stop} + action.lag) continue;
      const bool is_waiting = action.size > 0 && !action.watch.empty() && !totals_.actions[a].on;
      if (!action.watched_flows.empty() || histories_.is_used()) return step + 1;
      stop = std::min(stop, is_waiting ? step + 1 : next_of(action.start, action.every));
    }
    return stop;
  }

  void advance_to(std::uint32_t step) {
    const double time = problem_.time_at(step);
    if (problem_.dynamics != Dynamics::kOde || pairs_) {
      if (pairs_) pairs_->advance_to(time);
      state_ = pairs_ ? pairs_->state() : mapped(field_, problem_.dynamics, state_, histories_);
      state_.time = time;
      note_peak(state_);
      return;
    }
    while (integrator_.state().time < time && !is_extinct_) {
      integrator_.step(time);
      if (histories_.is_used()) follow_histories(integrator_.previous(), integrator_.state());
      if (problem_.records_flows) add_person_time(integrator_.previous(), integrator_.state());
      if (const auto peak =
              problem_.finds_peak ? integrator_.peak_in_last_step(infected_) : std::nullopt)
        note_peak(*peak);
      note_peak(integrator_.state());
    }
    state_ = integrator_.state();
  }

  void act(std::uint32_t step) {
    for (Trigger& trigger : triggers_) trigger.note_flows(state_);
    for (std::size_t a = 0; a < problem_.actions.size(); ++a) {
      const Action& action = problem_.actions[a];
      if (!action.pulses_at(step) || !is_triggered(a) || !(infection_remains_ || action.preventive))
        continue;
      const std::vector<Move> moves =
          give_pulse(field_, action, step, state_, totals_.actions[a], histories_);
      if (pairs_) pairs_->move(moves);
      integrator_.jump_to(state_.shares);
      if (std::ranges::any_of(action.from,
                              [&](std::size_t c) { return field_.model().is_infected(c); }))
        infection_remains_ = false;
      note_peak(state_);
    }
    for (std::size_t a = 0; a < problem_.actions.size(); ++a) {
      if (problem_.actions[a].size > 0) is_triggered(a);
    }
  }

  /// Sets the scaling for the step that follows `step`. While an action may scale, every step is a
  /// stop.
  void scale_rates(std::uint32_t step) {
    std::vector<double> factors;
    for (std::size_t a = 0; a < problem_.actions.size(); ++a) {
      const Action& action = problem_.actions[a];
      if (action.scaled_transitions.empty()) continue;
      ActionTotals& totals = totals_.actions[a];
      totals.on = triggers_[a].scales_after(step, field_, state_);
      if (!totals.on) continue;
      ++totals.given;
      factors.resize(field_.model().transitions.size(), 1);
      const double factor = action.reach.targets.empty()
                                ? action.factor
                                : std::lerp(1.0, action.factor,
                                            part_reached(field_, action.reach, {}, state_.shares));
      for (const std::size_t i : action.scaled_transitions) factors[i] *= factor;
    }
    field_.scale(std::move(factors));
  }

 private:
  /// Pulls the trigger of an action that comes in pulses, if the state has reached it.
  bool is_triggered(std::size_t a) {
    const Action& action = problem_.actions[a];
    bool& on = totals_.actions[a].on;
    on = on || (action.watch.empty() && action.watched_flows.empty()
                    ? totals_.peak_infected >= action.trigger
                    : triggers_[a].is_pulled(field_, state_));
    return on;
  }

  /// Adds a step by the trapezoidal rule. The solver's steps are short enough for four digits.
  void add_person_time(const State& before, const State& after) {
    for (std::size_t c = 0; c < person_time_.size(); ++c)
      person_time_[c] += (before.shares[c] + after.shares[c]) / 2 * (after.time - before.time);
  }

  void follow_histories(const State& before, const State& after) {
    std::vector<double> amounts = field_.amounts(before.time, before.shares);
    std::ranges::transform(
        amounts, field_.amounts(after.time, after.shares), amounts.begin(),
        [&](double a, double b) { return (a + b) / 2 * (after.time - before.time); });
    Shares sizes(field_.size());
    std::ranges::transform(before.shares, after.shares, sizes.begin(),
                           [](double a, double b) { return (a + b) / 2; });
    histories_.follow_flows(field_, sizes, amounts);
  }

  void note_peak(const State& state) {
    // In the ODE an infection only fades. That it rounds to 0 in the end does not stop the pulses.
    infection_remains_ = field_.infected_in(state.shares) > 0 ||
                         (infection_remains_ && problem_.dynamics == Dynamics::kOde);
    const double infected = field_.infected_people(state.shares) / people_of(field_, state.shares);
    is_extinct_ =
        infected < problem_.extinct_below && totals_.peak_infected > problem_.extinct_below;
    if (infected > totals_.peak_infected) {
      totals_.peak_infected = infected;
      totals_.peak_time = state.time;
    }
  }

  MeanField& field_;
  const OdeProblem& problem_;
  Integrator integrator_;
  std::optional<PairIntegrator> pairs_;
  State state_;
  std::vector<double> infected_;  ///< The weights that sum to the infected people.
  Shares person_time_;
  DoseHistories histories_;
  std::vector<Trigger> triggers_;
  OdeTotals totals_;
  bool infection_remains_ = false;
  bool is_extinct_ = false;
};

}  // namespace

OdeTotals solve(const Model& model, double dt, const OdeProblem& problem,
                const std::function<void(const State&)>& record) {
  MeanField field = field_for(model, dt, Clock::kRunning, problem.start);
  const auto watches_flows = [](const Action& action) { return !action.watched_flows.empty(); };
  if (problem.records_flows || std::ranges::any_of(problem.actions, watches_flows))
    field.count_named_flows();
  if (!problem.strata.empty()) field.count_flows_by(problem.strata);
  Solver solver(field, problem);
  for (std::uint32_t step = 0;;) {
    solver.act(step);
    if (step % problem.record_every == 0 || step == problem.steps) {
      if (record) record(solver.state());
      if (problem.records_flows) solver.record_flows();
    }
    if (step == problem.steps || solver.is_extinct()) return solver.totals();
    solver.scale_rates(step);
    step = solver.next_stop(step);
    solver.advance_to(step);
  }
}

}  // namespace epigrid::analysis
