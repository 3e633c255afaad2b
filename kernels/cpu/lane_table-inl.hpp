// A table that each lane looks up for itself. Included once per target, inside the target's
// namespace.

class LaneTable {
 public:
  /// Takes a table of which only the first `used` entries are looked up. Unless it is longer than
  /// kLaneTableWords, it must be whole vectors.
  EPIGRID_INLINE LaneTable(std::span<const u32> entries, u64 used)
      : entries_(entries.data()), used_(used) {}
  EPIGRID_INLINE explicit LaneTable(std::span<const u32> entries)
      : LaneTable(entries, entries.size()) {}

  EPIGRID_INLINE Word operator[](Word indices) const {
#if HWY_TARGET != HWY_SCALAR
    // A permute takes one cycle, and a gather up to forty.
    if (kLanes >= 8 && used_ <= kLaneTableWords) {
      const auto lanes = hn::IndicesFromVec(Lanes32(), (indices & Word(kLanes - 1)).lanes);
      auto found = hn::TableLookupLanes(load(entries_).lanes, lanes);
      EPIGRID_UNROLL
      for (u32 first = kLanes; first < kLaneTableWords; first += kLanes) {
        if (first >= used_) break;
        const auto here = hn::Gt(as_signed(indices), as_signed(Word(first - 1)));
        found = hn::IfThenElse(hn::RebindMask(Lanes32(), here),
                               hn::TableLookupLanes(load(entries_ + first).lanes, lanes), found);
      }
      return Word(found);
    }
#endif
    return gather(entries_, indices);
  }

 private:
  const u32* entries_;
  [[maybe_unused]] u64 used_;
};
