#include "analysis/mean_field/trajectory.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/amounts.hpp"
#include "analysis/mean_field/integrator.hpp"

namespace epigrid::analysis {
namespace {

/// What a step of a well-mixed lattice does on average. Births come on top, in proportion to dt.
State mapped(const MeanField& field, Dynamics dynamics, const State& before) {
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
  for (std::size_t c = 0; c < field.size(); ++c) after.shares[c] *= 1 - leaving(c);
  for (std::size_t k = 0; k < flows.size(); ++k) {
    const Flow& flow = flows[k];
    if (flow.from && (amounts[k] <= 0 || hazards[*flow.from] == 0)) continue;
    const double moved =
        amounts[k] * (flow.from ? leaving(*flow.from) / hazards[*flow.from] : field.dt());
    if (flow.to) after.shares[*flow.to] = std::max(after.shares[*flow.to] + moved, 0.0);
    if (flow.infects) after.infections += moved * field.units()[*flow.to];
  }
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
  Solver(const MeanField& field, const OdeProblem& problem)
      : field_(field),
        problem_(problem),
        integrator_(field, field.from_amounts(problem.start)),
        state_(integrator_.state()),
        infected_(field.size()) {
    for (const std::size_t c : field.model().infected)
      infected_[c] = field.model().is_person(c) ? field.units()[c] : 0;
    integrator_.aim_at(problem.time_at(problem.steps));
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
    return totals_;
  }

  /// The first step after `step` at which something is to be done.
  std::uint32_t next_stop(std::uint32_t step) const {
    if (problem_.dynamics != Dynamics::kOde) return step + 1;
    const auto next_of = [&](std::uint32_t start, std::uint32_t every) {
      return step < start ? start : step + every - (step - start) % every;
    };
    const std::uint32_t stop = std::min(next_of(0, problem_.record_every), problem_.steps);
    const Pulses& pulses = problem_.pulses;
    return pulses.size > 0 && step < pulses.stop
               ? std::min(stop, next_of(pulses.start, pulses.every))
               : stop;
  }

  void advance_to(std::uint32_t step) {
    const double time = problem_.time_at(step);
    if (problem_.dynamics != Dynamics::kOde) {
      state_ = mapped(field_, problem_.dynamics, state_);
      state_.time = time;
      note_peak(state_);
      return;
    }
    while (integrator_.state().time < time && !is_extinct_) {
      integrator_.step(time);
      if (const auto peak = integrator_.peak_in_last_step(infected_)) note_peak(*peak);
      note_peak(integrator_.state());
    }
    state_ = integrator_.state();
  }

  void vaccinate(std::uint32_t step) {
    const Pulses& pulses = problem_.pulses;
    const bool due = pulses.size > 0 && step >= pulses.start && step <= pulses.stop &&
                     (step - pulses.start) % pulses.every == 0;
    if (!due || !(infection_remains_ || pulses.preventive) ||
        totals_.peak_infected < pulses.trigger)
      return;
    // What one of the state's shares or units stands for.
    const double unit = field_.units()[pulses.from];
    const double population = unit * ExactArithmetic::apply(Operation::kExp, state_.log_population,
                                                            state_.log_population);
    double doses = std::min(
        pulses.fixed_doses ? pulses.size / population : pulses.size * people(state_) / unit,
        state_.shares[pulses.from]);
    if (pulses.stockpile)
      doses = std::clamp((*pulses.stockpile - totals_.doses) / population, 0.0, doses);
    state_.shares[pulses.from] -= pulses.efficacy * doses;
    state_.shares[pulses.to] += pulses.efficacy * doses * unit / field_.units()[pulses.to];
    totals_.doses += doses * population;
    integrator_.jump_to(state_.shares);
    if (field_.model().is_infected(pulses.from)) infection_remains_ = false;
    note_peak(state_);
  }

 private:
  double people(const State& state) const {
    return field_.model().in_amounts ? field_.people_in(state.shares) : 1;
  }

  void note_peak(const State& state) {
    // In the ODE an infection only fades. That it rounds to 0 in the end does not stop the pulses.
    infection_remains_ = field_.infected_in(state.shares) > 0 ||
                         (infection_remains_ && problem_.dynamics == Dynamics::kOde);
    const double infected = field_.infected_people(state.shares) / people(state);
    is_extinct_ =
        infected < problem_.extinct_below && totals_.peak_infected > problem_.extinct_below;
    if (infected > totals_.peak_infected) {
      totals_.peak_infected = infected;
      totals_.peak_time = state.time;
    }
  }

  const MeanField& field_;
  const OdeProblem& problem_;
  Integrator integrator_;
  State state_;
  std::vector<double> infected_;  ///< The weights that sum to the infected people.
  OdeTotals totals_;
  bool infection_remains_ = false;
  bool is_extinct_ = false;
};

}  // namespace

OdeTotals solve(const Model& model, double dt, const OdeProblem& problem,
                const std::function<void(const State&)>& record) {
  const MeanField field = field_for(model, dt, Clock::kRunning, problem.start);
  Solver solver(field, problem);
  for (std::uint32_t step = 0;;) {
    solver.vaccinate(step);
    if (record && (step % problem.record_every == 0 || step == problem.steps))
      record(solver.state());
    if (step == problem.steps || solver.is_extinct()) return solver.totals();
    step = solver.next_stop(step);
    solver.advance_to(step);
  }
}

}  // namespace epigrid::analysis
