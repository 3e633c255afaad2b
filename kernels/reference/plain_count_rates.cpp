// PlainCounts's rates that differ between cells.
#include "kernels/counts/rates/elementary.hpp"
#include "kernels/reference/plain_counts.hpp"

namespace epigrid::kernels {

float PlainCounts::run_program(const CellRate& rate, int group, u64 cell) const {
  const u32 step = record().outcome.steps;
  const auto heads = static_cast<float>(count_in(cell, all_groups(), ~plan().counts->outside));
  std::vector<float> stack;
  for (const auto [operation, operand] : rate.code) {
    if (operation == CellOperation::kColumn) {
      stack.push_back(static_cast<float>(table_entry(operand, rate.differs_by_group ? group : 0)));
    } else if (operation == CellOperation::kMap) {
      const ParameterMap& map = plan().counts->landscape.maps[operand];
      const u64 stride = padded_cells(plan().geometry);
      const u64 band =
          std::min<u64>((map.steps_before + step) / map.every, map.values.size() / stride - 1);
      stack.push_back(map.values.data()[band * stride + cell]);
    } else if (operation == CellOperation::kShare) {
      stack.push_back(heads > 0 ? static_cast<float>(count_in(cell, all_groups(), operand)) / heads
                                : 0);
    } else if (operation == CellOperation::kHeads) {
      stack.push_back(heads);
    } else {
      const float last = stack.back();
      if (operation >= CellOperation::kAdd) stack.pop_back();
      stack.back() = portable::apply_in_cells(operation, stack.back(), last);
    }
  }
  const float value = stack.back();
  if (!(value >= -1e-5F * static_cast<float>(1 / plan().model.dt) && value < 1e30F)) return -1;
  return value > 1e-30F ? value : 0;
}

void PlainCounts::evaluate_cell_rates() {
  cell_rates_.clear();
  for (const CellRate& rate : plan().counts->landscape.cell_rates) {
    for (int group = 0; group < plan().model.group_count; ++group) {
      std::vector<float>& values = cell_rates_[{rate.rate, group}];
      for (u64 cell = 0; cell < plan().geometry.cells(); ++cell)
        values.push_back(run_program(rate, group, cell));
    }
  }
}

void PlainCounts::mark_scaled_cells() {
  for (u32 index = 0; index < policy().size(); ++index) {
    const Action& action = policy()[index];
    if (action.scaled_flows != 0 && !action.scales_everywhere())
      scaled_cells_[index] =
          marked_by(action, individuals_in(action.aimed_at(plan().model.infected.members)));
  }
}

std::vector<u32> PlainCounts::scalings_in_areas(const Rule& rule, int group) const {
  std::vector<u32> scalings;
  for (u32 index = 0; index < policy().size() && rule.scaled_as != kNone; ++index) {
    const Action& action = policy()[index];
    if (!action.scales_everywhere() && has_bit(action.scaled_flows, rule.scaled_as) &&
        tallies().on(index) != 0 && action.concerns(group))
      scalings.push_back(index);
  }
  return scalings;
}

std::optional<float> PlainCounts::local_factor(const Rule& rule, int group, u64 cell) const {
  std::optional<float> factor;
  if (const auto values = cell_rates_.find({rule.rate, group}); values != cell_rates_.end())
    factor = values->second[cell];
  for (const u32 index : scalings_in_areas(rule, group)) {
    const float before = factor.value_or(1);
    factor = before > 0 && scaled_cells_.at(index)[cell]
                 ? std::min(before * static_cast<float>(policy()[index].factor), 1e30F)
                 : before;
  }
  return factor;
}

double PlainCounts::max_local_factor(const Rule& rule, int group) const {
  const auto values = cell_rates_.find({rule.rate, group});
  double factor =
      values != cell_rates_.end() ? std::max(std::ranges::max(values->second), 0.0F) : 1;
  for (const u32 index : scalings_in_areas(rule, group))
    factor *= std::max(policy()[index].factor, 1.0);
  return factor;
}

float PlainCounts::in_cell(float hazard, const Rule& rule, int group, u64 cell) {
  const std::optional<float> factor = local_factor(rule, group, cell);
  if (!factor) return hazard;
  if (*factor < 0 && hazard > 0) fail(FailureCause::kInvalidRate, rule.rate, cell);
  return std::min(hazard * std::max(*factor, 0.0F), 0x1p100F);
}

}  // namespace epigrid::kernels
