// A simulation is a job that is resumed for each call, so it runs on any back end.
#include <algorithm>

#include "host/api/internal.hpp"
#include "host/base/memory.hpp"
#include "host/results/lattice_picture.hpp"
#include "host/studies/point.hpp"
#include "kernels/core/sliced/philox.hpp"
#include "kernels/core/sliced/select.hpp"
#include "kernels/reference/plain_lattice.hpp"

namespace epigrid {
namespace {

host::BackendChoice one_gpu_of(const Hardware& hardware) {
  host::BackendChoice choice = choice_of(hardware);
  choice.gpu_turn = 0;
  return choice;
}

}  // namespace

class [[gnu::visibility("hidden")]] Simulation::State final : public kernels::StateStore {
 public:
  State(Scenario source, std::uint32_t number, const Hardware& hardware)
      : scenario(std::move(source)),
        engine(one_gpu_of(hardware)),
        plan(*host::plan_for(parsed(), host::Detail::kOutcomes)),
        replicate(number) {
    plan.tallied_actions = 0;
    plan.tallies_compartments = false;
    // Half of the memory, since the lattice is held here as well as in the back end.
    const host::PointSetting setting{engine, host::Detail::kOutcomes, host::available_memory() / 2};
    parameters_ =
        make_point(parsed(), host::plan_for(parsed(), host::Detail::kOutcomes), setting).parameters;
    parameters_.policies = {{}};
    own_rates_ = parameters_.rates;
    own_darts_ = kernels::most_darts(plan, parameters_);
    factors_.assign(plan.model.flow_count, 1);
    run_to(0);
  }

  const host::Scenario& parsed() const { return scenario.data().parsed; }

  void run_to(std::uint32_t step) {
    scale_rates_until(step);
    plan.schedule.steps = step;
    plan.snapshot_steps = {step};
    const kernels::Job job{{0, 0, replicate}, &plan, &parameters_, true};
    engine.run({&job, 1}, {[&](const kernels::Record& record) {
                             outcome = record.outcome;
                             flow_totals = record.tallies;
                           },
                           {},
                           [&](const kernels::Job& /*job*/, std::size_t /*number*/,
                               const kernels::Planes& planes) {
                             lattice = {plan.geometry, plan.model.plane_count, planes};
                           },
                           this});
  }

  int compartment(const std::string& name) const {
    const std::vector<std::string>& names = parsed().model->compartments;
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
      throw InputError("unknown compartment \"" + name + "\"" + host::suggest(name, names));
    return static_cast<int>(found - names.begin());
  }

  void scale(const std::string& transition, double factor) {
    const std::vector<std::string>& names = parsed().model->flow_names;
    const auto found = std::ranges::find(names, transition);
    if (found == names.end()) {
      throw InputError(
          "unknown transition \"" + transition + "\"" +
          (names.empty() ? "; give it a name in the scenario" : host::suggest(transition, names)));
    }
    if (!(factor >= 0 && factor <= kernels::kMaxFactor))
      throw InputError("the factor must be from 0 to 1e6");
    if (own_darts_ * factor > kernels::kMostDarts)
      throw InputError(
          "with that factor a cell could make more than 500 jumps in one step; take shorter steps");
    factors_[found - names.begin()] = factor;
  }

  /// Sorted, and each once.
  std::vector<std::uint64_t> checked(std::vector<std::uint64_t> cells) const {
    std::ranges::sort(cells);
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
    if (!cells.empty() && cells.back() >= plan.geometry.cells())
      throw InputError("cell " + std::to_string(cells.back()) + " is outside the lattice");
    return cells;
  }

  int compartment_at(std::uint32_t x, std::uint32_t y) const {
    const int stage = lattice.compartment_at(plan.geometry, x, y);
    return stage < plan.model.first_later_stage ? stage : plan.model.stage_of[stage];
  }

  void move(std::uint32_t x, std::uint32_t y, int source, int target) {
    lattice.set(plan.geometry, x, y, target);
    --outcome.final_counts[source];
    ++outcome.final_counts[target];
  }

  kernels::u64 save_requests() const override { return 0; }
  void save(const kernels::Job& /*job*/, const kernels::JobState& /*state*/) override {}
  bool has(const kernels::JobId& /*job*/) const override { return !lattice.words.empty(); }
  void load(const kernels::Job& /*job*/, const kernels::JobState& state) override {
    state.record.outcome = outcome;
    state.record.tallies = flow_totals;
    lattice.copy_to(plan.geometry, state.lattice);
  }

  Scenario scenario;
  host::Engine engine;
  kernels::Plan plan;  ///< It ends where the last call did.
  std::uint32_t replicate;
  kernels::Outcome outcome;
  std::vector<std::uint64_t> flow_totals;
  kernels::Snapshot lattice;

 private:
  /// Only the rows that the coming steps use are touched, since a table may have millions.
  void scale_rates_until(std::uint32_t step) {
    const std::vector<analysis::Transition>& transitions = parsed().model->transitions;
    const bool varies = own_rates_.varies();
    for (std::size_t row = varies ? outcome.steps : 0; row < (varies ? step : 1); ++row) {
      for (std::size_t column = 0; column < own_rates_.columns; ++column) {
        const std::size_t place = row * own_rates_.columns + column;
        if (const std::optional<std::size_t> flow =
                transitions[column / plan.model.group_count].name)
          parameters_.rates.values[place] = own_rates_.values[place] * factors_[*flow];
      }
    }
  }

  kernels::ParameterSet parameters_;
  kernels::RateTable own_rates_;  ///< Before any scaling.
  double own_darts_ = 0;
  std::vector<double> factors_;  ///< By flow.
};

Simulation::Simulation(const Scenario& scenario, std::uint32_t replicate, const Hardware& hardware)
    : state_(in_public([&] { return std::make_unique<State>(scenario, replicate, hardware); })) {}
Simulation::~Simulation() = default;
Simulation::Simulation(Simulation&& other) noexcept = default;
Simulation& Simulation::operator=(Simulation&& other) noexcept = default;

std::vector<std::string> Simulation::warnings() const { return state_->engine.chosen().warnings; }

void Simulation::step(std::uint32_t count) {
  if (count != 0 && !finished())
    state_->run_to(steps() + std::min(count, state_->parsed().run->schedule.steps - steps()));
}

bool Simulation::finished() const {
  const kernels::Plan& plan = state_->plan;
  return steps() == state_->parsed().run->schedule.steps ||
         (plan.schedule.stop_at_extinction &&
          kernels::Census{state_->outcome.final_counts}.count_in(plan.model.infected.members) == 0);
}

std::uint32_t Simulation::steps() const { return state_->outcome.steps; }
double Simulation::time() const { return state_->parsed().run->time_at(steps()); }
std::uint32_t Simulation::width() const { return state_->plan.geometry.width; }
std::uint32_t Simulation::height() const { return state_->plan.geometry.height; }
std::uint64_t Simulation::doses() const { return state_->outcome.doses; }
std::uint64_t Simulation::infections() const { return state_->outcome.infections; }

std::vector<std::string> Simulation::flow_names() const {
  return state_->parsed().model->flow_names;
}
std::vector<std::uint64_t> Simulation::flow_totals() const { return state_->flow_totals; }

std::vector<std::uint64_t> Simulation::counts() const {
  const auto& all = state_->outcome.final_counts;
  return {all.begin(), all.begin() + state_->plan.model.inhabited_compartments()};
}

std::vector<std::uint8_t> Simulation::cells() const {
  static_assert(kNobody == host::kNobodyCode);
  const kernels::Plan& plan = state_->plan;
  kernels::Snapshot shown =
      kernels::without_stages(plan.model, plan.geometry, state_->lattice.planes(plan.geometry));
  const host::LatticeImage image{plan.geometry, shown.planes(plan.geometry),
                                 kernels::planes_for(plan.model.first_later_stage),
                                 counts().size()};
  std::vector<std::uint8_t> all(plan.geometry.cells());
  for (std::uint32_t y = 0; y < height(); ++y) image.read_row(y, &all[std::uint64_t{y} * width()]);
  return all;
}

std::vector<std::string> Simulation::group_names() const {
  return state_->parsed().model->groups.names;
}

std::vector<std::uint8_t> Simulation::groups() const {
  if (!state_->plan.model.has_groups()) throw InputError("the scenario has no [groups]");
  std::vector<std::uint8_t> labels = kernels::cell_groups(state_->plan, state_->replicate);
  std::ranges::transform(
      cells(), labels, labels.begin(),
      [](std::uint8_t cell, std::uint8_t label) { return cell == kNobody ? kNobody : label; });
  return labels;
}

std::uint64_t Simulation::vaccinate(const std::vector<std::uint64_t>& cells,
                                    const std::string& from, const std::string& to,
                                    double efficacy) {
  const kernels::Geometry& geometry = state_->plan.geometry;
  const int source = from.empty() ? 0 : state_->compartment(from);
  const int target = state_->compartment(to);
  if (source == target) throw InputError("the vaccinated would stay in \"" + to + "\"");
  if (!(efficacy >= 0 && efficacy <= 1)) throw InputError("efficacy must be from 0 to 1");
  const std::vector<std::uint64_t> distinct = state_->checked(cells);

  kernels::Outcome& outcome = state_->outcome;
  const kernels::Stream luck{state_->plan.seed, state_->replicate, steps(),
                             kernels::Purpose::kEfficacy};
  const std::uint64_t before = outcome.doses;
  for (const std::uint64_t cell : distinct) {
    const std::uint32_t x = cell % width();
    const std::uint32_t y = cell / width();
    if (state_->compartment_at(x, y) != source) continue;
    ++outcome.doses;
    const kernels::portable::WordDraws draws{luck, y * geometry.pitch() + x / kernels::kWordBits};
    if (kernels::portable::below_threshold(kernels::threshold_of(efficacy),
                                           1U << (x % kernels::kWordBits), draws) == 0)
      continue;
    state_->move(x, y, source, target);
  }
  return outcome.doses - before;
}

std::uint64_t Simulation::move(const std::vector<std::uint64_t>& cells, const std::string& to,
                               const std::vector<std::string>& from) {
  const int target = state_->compartment(to);
  std::uint32_t sources = from.empty() ? ~state_->plan.model.empty : 0;
  for (const std::string& name : from) sources |= 1U << state_->compartment(name);
  std::uint64_t moved = 0;
  for (const std::uint64_t cell : state_->checked(cells)) {
    const std::uint32_t x = cell % width();
    const std::uint32_t y = cell / width();
    const int source = state_->compartment_at(x, y);
    if (source == target || !kernels::has_bit(sources, source)) continue;
    state_->move(x, y, source, target);
    ++moved;
  }
  return moved;
}

void Simulation::scale(const std::string& transition, double factor) {
  state_->scale(transition, factor);
}

}  // namespace epigrid
