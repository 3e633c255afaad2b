// Compiled and never run: the build fails if the core stops being valid device code.
#include "kernels/core/outcome.hpp"
#include "kernels/core/sliced/general_transitions.hpp"
#include "kernels/core/sliced/philox.hpp"
#include "kernels/core/sliced/select.hpp"

namespace epigrid::kernels::portable {

struct Around {
  const Geometry& geometry;
  Planes planes;
  const CompartmentSet* sets;

  __device__ Around rows(int set) const { return {geometry, planes, sets + set}; }
  __device__ Window<u32> at(int dy) const { return read_window<2>(geometry, planes, *sets, dy, 0); }
};

__global__ void use_core(const ModelTables* model, Geometry geometry, Planes planes,
                         StepTable table, Census* census, Selection* selection, Outcome* outcome) {
  const Around around{geometry, planes, model->contact_sets.data()};
  const WordDraws draws{selection->stream, threadIdx.x};
  table.hazards[0] = hazard_of(*model, geometry, model->rules[0], 1, *census);
  fill_thresholds(*model, geometry, model->compartments[0], 0, table);
  Update<2, u32> update = advance_tabulated(*model, table, load_word<2>(planes, 0), kAllBits,
                                            count_near<u32>(geometry.neighbourhood, around), draws);
  Leading<u32> leading;
  const u32 left = screen(*model, geometry, table, nonzero(count_far<u32>(geometry, around)),
                          around, draws, leading, update);
  settle(*model, geometry, table, apply_cut(*selection, left, draws).below, around, draws, leading,
         update);
  store_word(update.next, planes, 0);
  observe(*model, {}, *census, *outcome, census->contacts.data());
}

}  // namespace epigrid::kernels::portable
