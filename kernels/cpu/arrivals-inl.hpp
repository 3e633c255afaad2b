// A chunk's part in core/arrivals.hpp. Included once per target, inside the target's namespace.

template <int P>
void note_arrivals_in_chunk(const LatticeView& view, const Chunk& shared_chunk,
                            const Planes& arrivals, u32 ticks) {
  const Chunk chunk = shared_chunk;
  u32* const ever = arrivals.plane(0) + chunk.begin;
  for (; ticks != 0; ticks &= ticks - 1) {
    u32* const clock = arrivals.plane(1 + lowest_bit(ticks)) + chunk.begin;
    for (u32 i = 0; i < chunk.size; i += kLanes) store(load(clock + i) ^ load(ever + i), clock + i);
  }
  const CompartmentSet infected = view.model->infected;
  const Planes now = view.now.from(chunk.begin);
  for (u32 i = 0; i < chunk.size; i += kLanes)
    store(or_and(load(ever + i), load_cells<P>(now, i).in(infected), load(chunk.real + i)),
          ever + i);
}
