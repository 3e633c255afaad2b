// Packs the words that are not zero together, with no branch on them. Included once per target,
// inside the target's namespace.

/// Some words and their offsets. Both arrays have a vector to spare.
struct WordList {
  u32* offsets;
  u32* words;
  u64 size = 0;
};

#if HWY_TARGET == HWY_SCALAR

EPIGRID_INLINE Word where_nonzero(Word /*words*/, Word values) { return values; }
EPIGRID_INLINE Word nonzero_lanes(Word /*words*/) { return 0; }
EPIGRID_INLINE u64 count_nonzero(Word words) { return words != 0 ? 1 : 0; }

#else

/// Returns the numbers of the lanes in which `words` is not zero, moved to the front.
EPIGRID_INLINE Word nonzero_lanes(Word words) {
  const auto zero = hn::Eq(words.lanes, hn::Zero(Lanes32()));
  if constexpr (kLanes > 8) {
    return Word(hn::Compress(lane_numbers().lanes, hn::Not(zero)));
  } else {
    std::array<std::uint8_t, 8> bits{};
    hn::StoreMaskBits(Lanes32(), zero, bits.data());
    constexpr u32 kMissingLanes = (0xFFU << kLanes) & 0xFFU;
    return load(kClearBitPositions[bits[0] | kMissingLanes].data());
  }
}

/// Returns the `values` of the lanes in which `words` is not zero, moved to the front.
EPIGRID_INLINE Word where_nonzero(Word words, Word values) {
  if constexpr (kLanes > 8) {
    return Word(hn::Compress(values.lanes, hn::Ne(words.lanes, hn::Zero(Lanes32()))));
  } else {
    // Here Highway 1.0's Compress would copy its whole table to the stack at each call.
    return Word(hn::TableLookupLanes(values.lanes,
                                     hn::IndicesFromVec(Lanes32(), nonzero_lanes(words).lanes)));
  }
}

EPIGRID_INLINE u64 count_nonzero(Word words) {
  return kLanes - hn::CountTrue(Lanes32(), hn::Eq(words.lanes, hn::Zero(Lanes32())));
}

#endif

EPIGRID_INLINE void append_nonzero(Word words, Word offsets, WordList& list) {
  store(where_nonzero(words, offsets), list.offsets + list.size);
  store(where_nonzero(words, words), list.words + list.size);
  list.size += count_nonzero(words);
}

/// Appends the offsets of the words that are not zero, in a vector that starts at `first`, and
/// returns the list's new end.
EPIGRID_INLINE u32* append_offsets(Word words, Word first, u32* end) {
  store(nonzero_lanes(words) + first, end);
  return end + count_nonzero(words);
}

/// Lists the words that are not zero. The list may overwrite `words`.
inline HWY_NOINLINE u64 list_nonzero(const u32* words, u64 size, WordList list) {
  Word offsets = lane_numbers();
  for (u64 first = 0; first < size; first += kTileWords) {
    EPIGRID_EACH_VECTOR(v) {
      append_nonzero(load_vector(words + first, v), offsets, list);
      offsets = as_written(offsets + Word(kLanes));
    }
  }
  return list.size;
}
