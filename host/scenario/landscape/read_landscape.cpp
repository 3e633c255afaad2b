#include "host/scenario/landscape/read_landscape.hpp"

#include <fmt/ranges.h>

#include "analysis/model/arithmetic.hpp"
#include "host/scenario/forecast/forecast_start.hpp"
#include "host/scenario/landscape/map_units.hpp"
#include "host/scenario/landscape/strata.hpp"
#include "host/scenario/observations/read_expressions.hpp"

namespace epigrid::host {

LandscapeReader::LandscapeReader(const Section& root, ReadContext& context,
                                 std::vector<double> no_data, bool holds_many)
    : root_(root), context_(context), rules_{std::move(no_data)} {
  const analysis::Parameters& parameters = context.scenario.model->parameters;
  for (const std::size_t p : context.scenario.model->mapped) {
    const std::string& name = parameters.variable_names()[parameters.first_variable() + p];
    parameters_.push_back(root.require("parameters").section().require(name).section());
  }
  if (const auto zones = root.find("zones")) zones_table_ = zones->section();
  for (const Section& action : action_tables(root)) {
    if (const auto area = action.find("area")) areas_.push_back(*area);
  }
  if (const auto movement = root.require("lattice").section().find("movement"))
    read_movement(movement->section(), holds_many);
}

void LandscapeReader::read_movement(const Section& table, bool holds_many) {
  table.check_keys();
  const analysis::Model& model = *context_.scenario.model;
  const Field rate = table.require("rate");
  MovementSettings& movement = context_.scenario.lattice->landscape.movement.emplace(
      MovementSettings{rate.expression(model.parameters.variable_names()), {}, !holds_many});
  movement.origin = rate.origin();
  if (const auto field = table.find("compartments")) {
    movement.compartments = read_compartment_list(*field, model);
    if (movement.compartments.empty())
      field->fail("the list is empty; name a compartment or leave the key out");
    if (!holds_many && movement.compartments.size() < model.compartments.size()) {
      field->fail(
          "with one individual a cell, neighbours exchange places, so everyone moves alike; "
          "to let only some move, give lattice.population");
    }
    return;
  }
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    if (model.is_person(c)) movement.compartments.push_back(c);
  }
}

void LandscapeReader::read_grids(GridReader& grids) {
  for (const Section& table : parameters_) maps_.emplace_back(table, rules_, grids, context_);
  zones_.emplace(zones_table_, areas_, rules_, grids, context_);
}

std::optional<Origin> LandscapeReader::why_counts() const {
  for (const MappedParameter& map : maps_) {
    if (!map.is_uniform()) return map.origin();
  }
  if (zones_table_) return zones_table_->origin();
  if (!areas_.empty()) return areas_.front().origin();
  const auto unit = root_.require("lattice").section().find("unit");
  for (const Section& action : action_tables(root_)) {
    if (const auto ring = action.find("ring"); ring && action.find("transitions"))
      return ring->origin();
    const auto strategy = action.find("strategy");
    if (unit && strategy && strategy_named(*strategy) == kernels::Ring::kName)
      return unit->origin();
  }
  if (context_.source.forecast && context_.source.forecast->holds_counts)
    return Origin{"--from-fit", ""};
  if (stratum_variables(root_, *context_.scenario.model, {}).empty())
    return observation_of_group_flows(root_, *context_.scenario.model);
  return root_.require(root_.find("outcomes") ? "outcomes" : "run").origin();
}

void LandscapeReader::finish_movement() const {
  LatticeSettings& lattice = *context_.scenario.lattice;
  const analysis::Model& model = *context_.scenario.model;
  const kernels::Geometry& geometry = lattice.geometry;
  MovementSettings& movement = *lattice.landscape.movement;
  if (movement.exchanges &&
      (model.differs_by_cell(movement.rate) || model.differs_by_group(movement.rate))) {
    movement.origin.fail(
        "with one individual a cell, neighbours exchange places, so the rate must be the same for "
        "everyone; for one that differs by place or by group, give lattice.population");
  }
  if (const std::optional<RunSettings>& run = context_.scenario.run; run && !movement.exchanges) {
    constexpr double kMaxMovesInAStep = 0.5;
    const double moves = run->dt * movement.rate.evaluate<analysis::ExactArithmetic>(
                                       model.exact_variables(0, run->dt));
    if (moves > kMaxMovesInAStep) {
      context_.scenario.diagnostics.push_back(
          warning("movement_saturates", movement.origin,
                  fmt::format("this asks for {:.3g} moves a step, but nobody moves more than once "
                              "in a step, so only "
                              "{:.0f} % of them are made; take shorter steps",
                              moves, 100 * kernels::one_minus_exp(moves) / moves)));
    }
  }
  if (!lattice.counts || lattice.counts->walls.empty()) return;
  movement.walls = kernels::Snapshot(geometry, 1);
  for (std::uint64_t cell = 0; cell < geometry.cells(); ++cell) {
    if (lattice.counts->walls[cell])
      movement.walls.set(geometry, cell % geometry.width, cell / geometry.width, 1);
  }
}

void LandscapeReader::warn_of_averaged_capacity() const {
  const analysis::Model& model = *context_.scenario.model;
  const auto side = root_.require("lattice").section().find("aggregate");
  if (!model.cell_heads() || !side || side->whole() == 1 ||
      std::ranges::any_of(parameters_,
                          [](const Section& table) { return table.find("combine").has_value(); }))
    return;
  for (const analysis::Transition& transition : model.transitions) {
    const std::vector<bool> read = model.parameters.read_by(transition.rate);
    for (std::size_t i = 0; i < maps_.size() && read.back(); ++i) {
      if (!read[model.parameters.first_variable() + model.mapped[i]]) continue;
      context_.scenario.diagnostics.push_back(
          warning("capacity_averaged", maps_[i].origin(),
                  "lattice.aggregate adds up the head count N but averages this map, and a rate "
                  "has both. If "
                  R"(the map is an amount, such as a carrying capacity, add combine = "sum")"));
      return;
    }
  }
}

void LandscapeReader::finish() {
  ParsedScenario& scenario = context_.scenario;
  LatticeSettings& lattice = *scenario.lattice;
  analysis::Model& model = *scenario.model;
  warn_of_averaged_capacity();
  const std::vector<std::size_t> parameters = std::exchange(model.mapped, {});
  for (std::size_t i = 0; i < maps_.size(); ++i) {
    kernels::ParameterMap map = maps_[i].apply(scenario, parameters[i]);
    if (maps_[i].is_uniform()) continue;
    model.mapped.push_back(parameters[i]);
    lattice.landscape.tables.maps.push_back(std::move(map));
  }
  if (const std::optional<std::size_t> heads = model.cell_heads())
    model.parameters.set(*heads, lattice.counts ? lattice.counts->mean_heads : 1);
  zones_->apply(scenario);
  if (const auto unit = root_.require("lattice").section().find("unit"))
    lattice.landscape.cell_size = read_cell_size(*unit, scenario);
  if (lattice.landscape.movement) finish_movement();
}

std::string describe_landscape(const Scenario& scenario) {
  const LandscapeSettings& landscape = scenario.lattice->landscape;
  const kernels::Geometry& geometry = scenario.lattice->geometry;
  const CellSize cell = landscape.cell_size.value_or(CellSize{1, 1, "cells"});
  std::vector<std::string> parts;
  if (landscape.cell_size)
    parts.push_back(
        fmt::format("a cell is {:.4g} x {:.4g} {}", cell.width, cell.height, cell.unit));
  if (const std::optional<MovementSettings>& movement = landscape.movement) {
    const double dt = scenario.run->dt;
    const double moves = dt * movement->rate.evaluate<analysis::ExactArithmetic>(
                                  scenario.model->exact_variables(0, dt));
    double squares = 0;
    for (int dx = -geometry.radius; dx <= geometry.radius; ++dx)
      squares += dx * dx * (2 * geometry.reach(dx) + 1);
    // Two sweeps along an axis make a persistent random walk, with this variance for each step.
    const double chance = kernels::chance_of_exchange(moves);
    const double variance = movement->exchanges
                                ? 2 * chance / (1 - chance)
                                : kernels::one_minus_exp(moves) * squares / geometry.neighbours();
    parts.push_back(
        fmt::format("{} with a diffusion coefficient of {:.3g} {}² in a unit of time{}",
                    movement->exchanges ? "neighbours exchange places" : "individuals walk",
                    variance / (2 * dt) * cell.width * cell.height, cell.unit,
                    movement->rate.variables().empty() ? "" : ", at the start"));
  }
  if (!landscape.zone_names.empty())
    parts.push_back(pluralize(static_cast<double>(landscape.zone_names.size()), "zone"));
  return fmt::format("{}", fmt::join(parts, "; "));
}

}  // namespace epigrid::host
