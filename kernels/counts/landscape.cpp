#include "kernels/counts/landscape.hpp"

namespace epigrid::kernels {

ZoneTable::ZoneTable(const Geometry& geometry, std::span<const std::uint16_t> zone_of_cell,
                     u32 zones)
    : count(zones) {
  std::vector<ZoneRun> all;
  for (u32 cell = 0; cell < geometry.cells(); ++cell) {
    const u32 zone = std::min<u32>(zone_of_cell[cell], zones);
    if (cell % geometry.width == 0 || all.back().zone != zone) all.push_back({cell, 0, zone});
    ++all.back().length;
  }
  std::ranges::stable_sort(all, {}, &ZoneRun::zone);
  std::vector<u32> firsts;
  for (u32 zone = 0; zone <= zones; ++zone)
    firsts.push_back(std::ranges::lower_bound(all, zone, {}, &ZoneRun::zone) - all.begin());
  std::vector<u32> of_cell(geometry.cells());
  for (u32 run = 0; run < all.size(); ++run)
    std::fill_n(&of_cell[all[run].first_cell], all[run].length, run);
  runs = std::move(all);
  first_run = std::move(firsts);
  run_of_cell = std::move(of_cell);
}

u64 Landscape::bytes() const {
  u64 words = areas.size() + zones.run_of_cell.size() + zones.first_run.size();
  for (const ParameterMap& map : maps) words += map.values.size();
  return words * sizeof(u32) + zones.runs.size() * sizeof(ZoneRun);
}

ProgramTable::ProgramTable(const Landscape& landscape, const ModelTables& model,
                           const Geometry& geometry, int rates)
    : program_of(static_cast<u64>(rates) * model.group_count, kNone) {
  const u64 stride = padded_cells(geometry);
  for (const auto& [values, every, steps_before] : landscape.maps)
    maps.push_back(
        {values.data(), stride, static_cast<u32>(values.size() / stride), every, steps_before});
  for (const CellRate& cell_rate : landscape.cell_rates) {
    if (cell_rate.rate >= rates) continue;
    RateProgram program{static_cast<u32>(code.size()), static_cast<u32>(cell_rate.code.size())};
    for (const CellInstruction& instruction : cell_rate.code) {
      code.push_back(instruction);
      program.reads_state = program.reads_state || instruction.operation == CellOperation::kShare ||
                            instruction.operation == CellOperation::kHeads;
    }
    program.limits_jumps = std::ranges::any_of(model.rules, [&](const Rule& rule) {
      return rule.rate == cell_rate.rate && rule.jump_plane != kNone;
    });
    for (; program.group < model.group_count; ++program.group) {
      if (program.group == 0 || cell_rate.differs_by_group) programs.push_back(program);
      program_of[cell_rate.rate * model.group_count + program.group] =
          static_cast<int>(programs.size()) - 1;
    }
  }
}

}  // namespace epigrid::kernels
