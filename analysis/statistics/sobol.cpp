#include "analysis/statistics/sobol.hpp"

#include <boost/random/sobol.hpp>

#include "analysis/inference/portable.hpp"

namespace epigrid::analysis {

std::vector<std::vector<double>> sobol_points(std::size_t count, std::size_t dimensions) {
  Random random(1);
  std::vector<std::uint64_t> shifts(dimensions);
  for (std::uint64_t& shift : shifts) shift = random.engine()();
  boost::random::sobol sequence(dimensions);
  std::vector<std::vector<double>> points(count);
  for (std::size_t n = 0; n < count; ++n) {
    // Boost leaves out the first point, which is 0.
    for (const std::uint64_t shift : shifts)
      points[n].push_back(static_cast<double>(((n == 0 ? 0 : sequence()) ^ shift) >> 11U) *
                          0x1p-53);
  }
  return points;
}

}  // namespace epigrid::analysis
