#include <algorithm>

#include "host/api/simulation_state.hpp"
#include "host/ensemble/maps/lattice_picture.hpp"
#include "kernels/core/sliced/philox.hpp"
#include "kernels/core/sliced/select.hpp"
#include "kernels/reference/plain_lattice.hpp"

namespace epigrid {

Simulation::Simulation(const Scenario& scenario, std::uint32_t replicate, const Hardware& hardware)
    : state_(translate_errors(
          [&] { return std::make_unique<State>(scenario, replicate, hardware); })) {
  translate_errors([&] { state_->run_to(0); });
}

Simulation::Simulation(std::unique_ptr<State> state) : state_(std::move(state)) {}

Simulation::Simulation(const Simulation& other)
    : state_(translate_errors([&, &from = *other.state_] {
        return std::make_unique<State>(from.scenario, from.replicate, from.hardware);
      })) {
  state_->progress = other.state_->progress;
}

Simulation& Simulation::operator=(const Simulation& other) {
  if (this != &other) *this = Simulation(other);
  return *this;
}

Simulation::~Simulation() = default;
Simulation::Simulation(Simulation&& other) noexcept = default;
Simulation& Simulation::operator=(Simulation&& other) noexcept = default;

Scenario Simulation::scenario() const { return state_->scenario; }

std::vector<std::string> Simulation::warnings() const {
  return host::texts_of(state_->engine.chosen().diagnostics);
}

void Simulation::step(std::uint32_t count) {
  if (count != 0 && !finished())
    state_->run_to(steps() + std::min(count, state_->parsed().run->schedule.steps - steps()));
}

bool Simulation::finished() const {
  const kernels::Plan& plan = state_->plan;
  return steps() == state_->parsed().run->schedule.steps ||
         (plan.schedule.stop_at_extinction && !state_->awaits_import() &&
          kernels::Census{state_->progress.outcome.final_counts}.count_in(
              plan.model.infected.members) == 0);
}

std::uint32_t Simulation::steps() const { return state_->progress.outcome.steps; }
double Simulation::time() const { return state_->parsed().run->time_at(steps()); }
std::uint32_t Simulation::width() const { return state_->plan.geometry.width; }
std::uint32_t Simulation::height() const { return state_->plan.geometry.height; }
bool Simulation::holds_counts() const { return state_->plan.counts.has_value(); }
bool Simulation::has_movement() const {
  return state_->plan.movement.kind != kernels::MovementKind::kNobodyMoves;
}
std::uint64_t Simulation::doses() const { return state_->progress.outcome.doses; }
std::uint64_t Simulation::infections() const { return state_->progress.outcome.infections; }

std::vector<std::string> Simulation::flow_names() const {
  return state_->parsed().model->flow_names;
}
std::vector<std::uint64_t> Simulation::flow_totals() const { return state_->progress.flow_totals; }

std::vector<std::uint64_t> Simulation::counts() const {
  const auto& all = state_->progress.outcome.final_counts;
  return {all.begin(), all.begin() + state_->plan.model.inhabited_compartments()};
}

std::vector<std::uint8_t> Simulation::cells() const {
  static_assert(kNobody == host::kNodataCode);
  const kernels::Plan& plan = state_->plan;
  if (plan.counts) {
    throw InputError(
        "a cell of this lattice holds many individuals, so it has no single compartment or group; "
        "use cell_counts");
  }
  kernels::Snapshot shown =
      kernels::shown_lattice(plan, state_->progress.lattice.planes(plan.plane_words()));
  const host::LatticeImage image{plan.layout(), shown.planes(plan.plane_words()),
                                 kernels::planes_for(plan.model.first_later_stage),
                                 counts().size()};
  std::vector<std::uint8_t> all(plan.geometry.cells());
  for (std::uint32_t y = 0; y < height(); ++y) image.read_row(y, &all[std::uint64_t{y} * width()]);
  return all;
}

std::vector<std::uint32_t> Simulation::cell_counts() const {
  const kernels::Plan& plan = state_->plan;
  if (plan.counts)
    return kernels::shown_lattice(plan, state_->progress.lattice.planes(plan.plane_words())).words;
  const std::vector<std::uint8_t> codes = cells();
  std::vector<std::uint32_t> all(counts().size() * codes.size());
  for (std::size_t cell = 0; cell < codes.size(); ++cell) {
    if (codes[cell] != kNobody) all[codes[cell] * codes.size() + cell] = 1;
  }
  return all;
}

std::vector<std::string> Simulation::group_names() const {
  return state_->parsed().model->groups.names;
}

std::vector<std::uint8_t> Simulation::groups() const {
  if (!state_->plan.model.has_groups()) throw InputError("the scenario has no [groups]");
  const std::vector<std::uint8_t> codes = cells();
  std::vector<std::uint8_t> labels = kernels::cell_groups(state_->plan, state_->replicate);
  const kernels::Geometry& geometry = state_->plan.geometry;
  for (std::size_t cell = 0; cell < labels.size() && !state_->progress.labels.words.empty(); ++cell)
    labels[cell] = state_->progress.labels.compartment_at(geometry, cell % width(), cell / width());
  std::ranges::transform(codes, labels, labels.begin(), [](std::uint8_t cell, std::uint8_t label) {
    return cell == kNobody ? kNobody : label;
  });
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

  kernels::Outcome& outcome = state_->progress.outcome;
  if (state_->plan.counts) {
    const std::uint64_t given =
        state_->move_everyone(distinct, 1U << source, target, kernels::threshold_of(efficacy));
    outcome.doses += given;
    return given;
  }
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
  if (state_->plan.counts)
    return state_->move_everyone(state_->checked(cells), sources, target, kernels::kCertain);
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
