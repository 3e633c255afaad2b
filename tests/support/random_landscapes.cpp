#include "tests/support/random_landscapes.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;

void add_random_term(Dice& dice, const Setup& plan, std::size_t maps, int depth,
                     std::vector<CellInstruction>& code) {
  using enum CellOperation;
  if (depth == 0 || dice.one_in(4)) {
    const auto rates = static_cast<u32>(plan.rates.columns / plan.model.group_count);
    code.push_back(dice.pick<CellInstruction>({{kColumn, dice.below(rates)},
                                               {kMap, dice.below(maps)},
                                               {kMap, dice.below(maps)},
                                               {kShare, dice.any_set(plan.model.compartment_count)},
                                               {kHeads}}));
    return;
  }
  constexpr auto kFirst = static_cast<u32>(kNegate);
  const auto operation =
      static_cast<CellOperation>(kFirst + dice.below(static_cast<u32>(kMax) + 1 - kFirst));
  add_random_term(dice, plan, maps, depth - 1, code);
  if (operation >= kAdd) add_random_term(dice, plan, maps, depth - 1, code);
  code.push_back({operation});
}

ParameterMap random_map(Dice& dice, const Geometry& geometry) {
  std::vector<float> values(dice.pick({1, 1, 3}) * padded_cells(geometry));
  const double scale = dice.pick({1.0, 1.0, 2.5, -30.0, 1e6});
  for (float& value : values)
    value = dice.one_in(6) ? 0 : static_cast<float>(scale * dice.fraction());
  return {std::move(values), 1 + dice.below(3)};
}

/// Returns each cell's label below `count`, in stretches of any length.
std::vector<std::uint16_t> random_labels(Dice& dice, u64 cells, u32 count) {
  std::vector<std::uint16_t> labels(cells);
  const u32 stretch = dice.pick({1, 5, 70, 500});
  for (u64 cell = 0; cell < cells; ++cell)
    labels[cell] = cell == 0 || dice.one_in(stretch) ? dice.below(count) : labels[cell - 1];
  return labels;
}

}  // namespace

void add_random_turnover(Dice& dice, ModelSpec& model) {
  for (TransitionSpec& transition : model.transitions) {
    if (dice.one_in(4)) transition.to = kNone;
    transition.reads_state = dice.one_in(5);
  }
  for (u32 births = dice.below(3); births > 0; --births) {
    const int flow = model.transitions.empty() ? kNone : model.transitions.front().flow;
    model.transitions.push_back({kNone, dice.index(model.compartment_count),
                                 static_cast<int>(model.transitions.size()), 0, flow});
  }
}

void add_random_movement(Dice& dice, Setup& plan, const std::vector<CountGrid>* heads) {
  const Geometry& geometry = plan.geometry;
  const bool has_pairs = !geometry.periodic() || (geometry.width | geometry.height) % 2 == 0;
  const bool walks = heads != nullptr && (!has_pairs || !dice.one_in(3));
  if (!walks && !has_pairs) return;
  const int states = plan.model.compartment_count;
  plan.movement = {walks ? MovementKind::kRandomWalk : MovementKind::kExchange,
                   static_cast<int>(plan.rates.columns / plan.model.group_count) - 1,
                   walks && dice.one_in(2) ? dice.any_set(states) : low_bits(states)};
  if (dice.one_in(3)) return;
  plan.movement.walls = Snapshot(geometry, 1);
  for (u64 cell = 0; cell < geometry.cells(); ++cell) {
    const u32 x = cell % geometry.width;
    const u32 y = cell / geometry.width;
    const bool is_empty =
        heads != nullptr
            ? std::ranges::all_of(*heads, [&](const CountGrid& grid) { return grid.at(cell) == 0; })
            : has_bit(plan.model.empty, plan.map.compartment_at(geometry, x, y));
    if (is_empty && dice.one_in(2)) plan.movement.walls.set(geometry, x, y, 1);
  }
}

Landscape random_landscape(Dice& dice, Setup& plan) {
  const Geometry& geometry = plan.geometry;
  Landscape landscape;
  for (u32 maps = 1 + dice.below(3); maps > 0; --maps)
    landscape.maps.emplace_back(random_map(dice, geometry)).steps_before = plan.seed % 4;
  const u32 odds = dice.pick({1, 3, 3, 100});
  const int rates = static_cast<int>(plan.rates.columns / plan.model.group_count) -
                    (plan.movement.view().exchanges() ? 1 : 0);
  for (int rate = 0; rate < rates && landscape.cell_rates.size() < 6; ++rate) {
    if (!dice.one_in(odds)) continue;
    CellRate& own = landscape.cell_rates.emplace_back(CellRate{rate, {}, dice.one_in(2)});
    add_random_term(dice, plan, landscape.maps.size(), dice.index(5), own.code);
    // Without this, the rate may well be invalid, which every back end must then report.
    if (plan.model.jump_planes != 0 || !dice.one_in(12))
      own.code.push_back({CellOperation::kFraction});
  }
  std::vector<u32> areas;
  for (u32 count = dice.below(3); count > 0; --count) {
    std::ranges::copy(random_labels(dice, geometry.cells(), 2), std::back_inserter(areas));
    areas.resize(areas.size() + padded_cells(geometry) - geometry.cells());
  }
  if (!areas.empty()) landscape.areas = std::move(areas);
  if (const u32 zones = dice.pick({0, 1, 3, 7, 300}); zones != 0) {
    landscape.zones = {geometry, random_labels(dice, geometry.cells(), zones + dice.below(2)),
                       zones};
    plan.tallies_zones = !dice.one_in(3);
    plan.tallies_final_zones = dice.one_in(2);
    plan.records_zones = plan.tallies_final_zones && plan.seed % 3 != 0;
  }
  plan.tallies_groups = plan.model.has_groups() && dice.one_in(2);
  return landscape;
}

void place_at_random(Dice& dice, const Plan& plan, Action& action) {
  const Landscape& landscape = plan.counts->landscape;
  const u64 areas = landscape.areas.size() / padded_cells(plan.geometry);
  if (areas != 0 && dice.one_in(2)) action.area = dice.below(areas);
  if (action.doses == 0) return;
  if (Strategies::has_regions(action) && landscape.zones.count != 0 && !dice.one_in(3)) {
    action.by_zone = true;
    action.region_rows = landscape.zones.count;
    action.region_columns = 1;
  }
  if (Strategies::has_ring(action) && dice.one_in(3)) {
    const double row_height = dice.pick({1.0, 0.5 + dice.fraction()});
    const double outer =
        action.radius * std::min(row_height, 1.0) * dice.pick({1.0, dice.fraction()});
    action.round = {row_height, outer * outer * dice.pick({0.0, dice.fraction()}), outer * outer};
    action.inner_radius = 0;
  }
}

}  // namespace epigrid::testing
