#include "host/engine/trial_landscape.hpp"

namespace epigrid::host {

kernels::Landscape trial_landscape(const kernels::Geometry& geometry, std::size_t maps,
                                   std::size_t areas, kernels::u32 zones) {
  const std::uint64_t stride = kernels::padded_cells(geometry);
  const auto stripe = [&](std::uint64_t cell) {
    return (cell % geometry.width + cell / geometry.width) / 5;
  };
  kernels::Landscape landscape;
  for (std::size_t map = 0; map < maps; ++map) {
    std::vector<float> values(2 * stride);
    for (std::uint64_t i = 0; i < values.size(); ++i)
      values[i] = static_cast<float>((i * 37 + map * 11) % 101) / 25;
    landscape.maps.push_back({std::move(values), 2, static_cast<kernels::u32>(map % 2)});
  }
  std::vector<kernels::u32> planes(areas * stride);
  for (std::uint64_t i = 0; i < planes.size(); ++i)
    planes[i] = i % stride < geometry.cells() && (stripe(i % stride) + i / stride) % 3 != 1 ? 1 : 0;
  if (areas != 0) landscape.areas = std::move(planes);
  std::vector<std::uint16_t> zone_of_cell(geometry.cells());
  for (std::uint64_t cell = 0; cell < zone_of_cell.size(); ++cell)
    zone_of_cell[cell] = stripe(cell) % (zones + 1);
  if (zones != 0) landscape.zones = {geometry, zone_of_cell, zones};
  return landscape;
}

kernels::Snapshot trial_walls(const kernels::Plan& plan, const kernels::CountGrid* heads) {
  const kernels::Geometry& geometry = plan.geometry;
  kernels::Snapshot walls(geometry, 1);
  for (std::uint64_t cell = 0; cell < geometry.cells(); cell += 2) {
    const kernels::u32 x = cell % geometry.width;
    const kernels::u32 y = cell / geometry.width;
    const bool is_empty =
        heads != nullptr
            ? heads->at(cell) == 0
            : kernels::has_bit(plan.model.empty, plan.map.compartment_at(geometry, x, y));
    if (is_empty) walls.set(geometry, x, y, 1);
  }
  return walls;
}

}  // namespace epigrid::host
