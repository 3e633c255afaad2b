// Lays a chunk's windows out in three flat arrays, so that a vector of windows is three plain loads
// wherever rows end. Included once per target, inside the target's namespace.

template <int P>
void stage_members(const Planes& planes, const CompartmentSet& members, u64 begin, u64 size,
                   u32* HWY_RESTRICT out) {
  const CompartmentSet set = members;  // A copy cannot alias `out`, so it stays in registers.
  const Planes source = planes;
  for (u64 i = 0; i < size; i += kLanes) store(load_cells<P>(source, begin + i).in(set), out + i);
}

/// Stages `size` words that lie inside the lattice, from `begin`, at `offset` in the arrays.
template <int P>
void stage_inside(const LatticeView& view, int set_index, u64 begin, u64 size,
                  const Staging& staging, u64 offset) {
  const Geometry geometry = view.geometry;
  const CompartmentSet& set = view.model->contact_sets[set_index];
  u32* HWY_RESTRICT west = staging.west(set_index) + offset;
  u32* HWY_RESTRICT centre = staging.centre(set_index) + offset;
  u32* HWY_RESTRICT east = staging.east(set_index) + offset;
  stage_members<P>(view.now, set, begin, size, centre);
  std::copy_n(centre, size - 1, west + 1);
  std::copy_n(centre + 1, size - 1, east);

  const u32 pitch = geometry.pitch();
  const auto mend = [&](u64 word) HWY_ATTR {
    if (word - begin >= size) return;
    const auto index = static_cast<u32>(word);
    const Window<u32> window =
        read_window<P>(geometry, view.now, set, static_cast<int>(index / pitch), index % pitch);
    west[word - begin] = window.west;
    centre[word - begin] = window.centre;
    east[word - begin] = window.east;
  };
  const u32 tail = low_bits(geometry.tail_cells());
  for (u64 row = begin - begin % pitch; row < begin + size; row += pitch) {
    if (row < begin || row + pitch > begin + size) {
      for (const u64 word : {row, row + pitch - 2, row + pitch - 1, begin, begin + size - 1}) {
        mend(word);
      }
      continue;
    }
    const u64 first = row - begin;
    const u64 last = first + pitch - 1;
    const RowEdges edges =
        geometry.periodic()
            ? wrap_row(geometry, centre[first], centre[pitch > 1 ? last - 1 : last], centre[last])
            : RowEdges{0, centre[last] & tail, 0};
    west[first] = edges.before_first;
    centre[last] = edges.last;
    east[last] = edges.after_last;
    if (pitch > 1) east[last - 1] = edges.last;
  }
}

/// The same for words that may lie in rows above or below the lattice.
template <int P>
void stage_span(const LatticeView& view, int set, std::int64_t begin, std::int64_t size,
                const Staging& staging, u64 offset) {
  const auto words = static_cast<std::int64_t>(view.geometry.words());
  while (size > 0) {
    const std::int64_t wrapped = (begin % words + words) % words;
    const std::int64_t part = std::min(size, words - wrapped);
    if (wrapped == begin || view.geometry.periodic()) {
      stage_inside<P>(view, set, wrapped, part, staging, offset);
    } else {
      for (u32* array : {staging.west(set), staging.centre(set), staging.east(set)}) {
        std::fill_n(array + offset, part, 0);
      }
    }
    begin += part;
    offset += part;
    size -= part;
  }
}

template <int P>
void stage_contacts(const LatticeView& view, const Chunk& chunk, const Staging& staging) {
  const std::int64_t pitch = view.geometry.pitch();
  const std::int64_t radius = view.geometry.radius;
  const std::int64_t top = static_cast<std::int64_t>(chunk.begin) - radius * pitch;
  for (int set = 0; set < view.model->contact_set_count; ++set) {
    if (staging.row_stride == pitch) {
      stage_span<P>(view, set, top, chunk.size + 2 * radius * pitch, staging, 0);
      continue;
    }
    for (std::int64_t row = 0; row <= 2 * radius; ++row) {
      stage_span<P>(view, set, top + row * pitch, chunk.size, staging, row * staging.row_stride);
    }
  }
}

/// The staged rows around one word or vector of a chunk.
template <class W>
struct StagedRows {
  const u32* west;
  std::ptrdiff_t array_length;
  std::ptrdiff_t row_stride;

  EPIGRID_INLINE StagedRows from(u64 word) const { return {west + word, array_length, row_stride}; }

  EPIGRID_INLINE Window<W> at(int dy) const {
    const u32* row = west + dy * row_stride;
    if constexpr (std::is_same_v<W, u32>) {
      return {row[0], row[array_length], row[2 * array_length]};
    } else {
      return {load(row), load(row + array_length), load(row + 2 * array_length)};
    }
  }
};

template <class W>
struct StagedContacts {
  StagedRows<W> first_set;

  EPIGRID_INLINE StagedContacts(const Staging& staging, int radius)
      : first_set{staging.west(0) + std::ptrdiff_t{radius} * staging.row_stride,
                  static_cast<std::ptrdiff_t>(staging.length), staging.row_stride} {}

  /// Moved along by `words`.
  EPIGRID_INLINE StagedContacts at(u32 words) const {
    StagedContacts moved = *this;
    moved.first_set.west += words;
    return moved;
  }

  EPIGRID_INLINE StagedRows<W> rows(int set) const {
    StagedRows<W> result = first_set;
    result.west += 3 * result.array_length * set;
    return result;
  }
};
