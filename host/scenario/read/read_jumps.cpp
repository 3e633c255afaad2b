// [lattice.jumps]
#include <fmt/format.h>

#include <cmath>

#include "analysis/model/arithmetic.hpp"
#include "host/scenario/maps/contact_landing.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

/// A dispersal kernel, in which the distance "d" replaces the time and any other "d". The offsets
/// "dx" and "dy" follow the parameters, unless parameters have those names.
class Kernel {
 public:
  Kernel(Field field, const Scenario& scenario)
      : field_(std::move(field)),
        values_(scenario.model->exact_variables(0, scenario.run ? scenario.run->dt : 1)),
        first_offset_(values_.size()) {
    const analysis::Model& model = *scenario.model;
    std::vector<std::string> names = model.parameters.variable_names();
    std::fill_n(names.begin(), model.parameters.first_variable(), "");
    std::ranges::replace(names, "d", "");
    names[analysis::kTimeVariable] = "d";
    for (const char* offset : {"dx", "dy"})
      names.emplace_back(std::ranges::count(names, offset) == 0 ? offset : "");
    values_.resize(names.size());
    expression_ = field_.expression(names);
    for (const std::size_t variable : expression_.variables()) {
      has_direction = has_direction || variable >= first_offset_;
      if (variable == analysis::kTimeVariable || variable >= first_offset_) continue;
      reads_parameters = true;
      const analysis::Expression read = analysis::Expression::of_variable(variable);
      if (model.varies_in_time(read) || model.differs_by_group(read) || model.differs_by_cell(read))
        field_.fail(fmt::format(
            R"(the parameter "{}" has no single value, and the dispersal kernel is the same for all cells at all times)",
            names[variable]));
    }
  }

  /// Returns the weight at a distance, with the offsets to the east and to the north.
  double at(double distance, double east, double north) {
    values_[analysis::kTimeVariable] = distance;
    values_[first_offset_] = east;
    values_[first_offset_ + 1] = north;
    const double weight = expression_.evaluate<analysis::ExactArithmetic>(values_);
    if (std::isfinite(weight) && weight >= 0) return weight;
    field_.fail(
        fmt::format("the dispersal kernel is {} at d = {:.6g}{}, but up to the reach it must be "
                    "finite and not negative",
                    weight, distance,
                    has_direction ? fmt::format(", dx = {:.6g}, dy = {:.6g}", east, north) : ""));
  }

  bool has_direction = false;
  bool reads_parameters = false;

 private:
  Field field_;
  std::vector<double> values_;
  std::size_t first_offset_;
  analysis::Expression expression_;
};

/// Returns the reach in cells, along the shorter side of a cell.
double read_reach(const Field& field, const CellSize& cell) {
  if (cell.unit.empty()) return field.number();
  const double side = std::min(cell.width, cell.height);
  const double cells = field.number_in(Domain::kPositive) / side * (1 + 1e-15);
  if (cells >= 1 && cells <= kernels::kMaxJumpReach) return cells;
  field.fail(fmt::format("expected a distance from {:g} {}, which is one cell, to {:g} {}", side,
                         cell.unit, side * kernels::kMaxJumpReach, cell.unit));
}

void warn_of_lost_jumps(const Section& table, ParsedScenario& scenario) {
  const LatticeSettings& lattice = *scenario.lattice;
  if (!lattice.georeference || lattice.landscape.cell_size || lattice.jump_share == 0) return;
  const double inside = share_of_jumps_inside(lattice);
  if (inside >= 0.5) return;
  scenario.diagnostics.push_back(warning(
      "jumps_leave_lattice", table.origin(),
      fmt::format(
          R"(most jumps fall off the lattice: {:.0f} % of the dispersal kernel lies beyond its edges. "d" and the reach )"
          R"(are in cells; if they are lengths, add lattice.unit = "m" or "km")",
          std::floor(100 * (1 - inside)))));
}

}  // namespace

void read_jumps(const Section& table, ParsedScenario& scenario) {
  table.check_keys();
  LatticeSettings& lattice = *scenario.lattice;
  const analysis::Model& model = *scenario.model;
  lattice.jump_share = table.require("share").number();
  const CellSize cell = lattice.landscape.cell_size.value_or(CellSize());
  const double reach = read_reach(table.require("reach"), cell);
  const Field field = table.require("kernel");
  Kernel kernel(field, scenario);
  scenario.plan_reads_parameters = kernel.reads_parameters;
  const double shorter = std::min(cell.width, cell.height);
  const auto weight_at = [&](double cells) {
    return kernel.at(cells * shorter, cells * shorter, 0);
  };
  const auto weight_at_offset = [&](double columns, double rows) {
    const double east = columns * cell.width;
    const double north = 0 - rows * cell.height;
    const double distance = std::sqrt(east * east + north * north);
    return distance <= reach * shorter * (1 + 1e-14) ? kernel.at(distance, east, north) : 0;
  };
  const bool has_square_cells = std::max(cell.width, cell.height) <= shorter * (1 + 1e-6);
  lattice.jumps = kernel.has_direction || !has_square_cells
                      ? kernels::JumpTable(weight_at_offset, reach)
                      : kernels::JumpTable(weight_at, reach);
  if (lattice.jumps.squares.empty()) {
    field.fail(
        fmt::format("the dispersal kernel is 0 at every distance up to the reach, which are in {}; "
                    "no jump could land",
                    cell.unit.empty() ? "cells" : cell.unit));
  }
  constexpr double kNegligible = 1e-9;
  if (!cell.unit.empty() && reach >= 3 && !kernel.has_direction &&
      weight_at(2) < kNegligible * weight_at(1)) {
    scenario.diagnostics.push_back(
        warning("kernel_within_one_cell", field.origin(),
                fmt::format("the dispersal kernel has fallen to zero at {0:g} {1}, which is two "
                            "cells, so no jump goes further than a neighbour; \"d\" is in {1}",
                            2 * shorter, cell.unit)));
  }
  warn_of_lost_jumps(table, scenario);
  // On circles whose radii grow by a tenth, so that each stands for an area in proportion to d².
  std::array<double, 2> moments{1e-300, 0};
  double farthest_weight = 0;
  for (double d = 1; d <= reach;) {
    farthest_weight = weight_at(d);
    const double weight = farthest_weight * d * d;
    moments = {moments[0] + weight, moments[1] + weight * d * d};
    d *= 1.1;
  }
  lattice.jump_length = moments[1] > 0 ? std::sqrt(moments[1] / moments[0]) : reach;
  constexpr double kSteepRise = 10;
  if (!kernel.has_direction && weight_at(1) > 0 && farthest_weight > kSteepRise * weight_at(1)) {
    scenario.diagnostics.push_back(
        warning("kernel_grows", field.origin(),
                "the dispersal kernel grows with distance, so the longest jumps are the likeliest; "
                "is a minus sign missing, as in \"exp(-d / 2)\"?"));
  }
  if (std::ranges::all_of(model.transitions,
                          [](const analysis::Transition& one) { return one.contact.empty(); }))
    scenario.diagnostics.push_back(
        warning("jumps_without_contact", table.origin(),
                R"(has no effect, since no transition has a "contact")"));
  if (lattice.long_range == 1 && lattice.jump_share > 0)
    scenario.diagnostics.push_back(
        warning("jumps_with_full_mixing", table.origin(), "has no effect with long_range = 1"));
}

}  // namespace epigrid::host
