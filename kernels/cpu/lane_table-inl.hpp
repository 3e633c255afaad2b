// A table that each lane looks up for itself. Included once per target, inside the target's
// namespace.

class LaneTable {
 public:
  EPIGRID_INLINE explicit LaneTable(std::span<const u32> entries) : entries_(entries) {}

  EPIGRID_INLINE Word operator[](Word indices) const {
#if HWY_TARGET != HWY_SCALAR
    // A permute takes one cycle, and a gather up to forty.
    if (kLanes >= 8 && entries_.size() == kLaneTableWords) {
      const auto lanes = hn::IndicesFromVec(Lanes32(), (indices & Word(kLanes - 1)).lanes);
      auto found = hn::TableLookupLanes(load(entries_.data()).lanes, lanes);
      EPIGRID_UNROLL
      for (u32 first = kLanes; first < kLaneTableWords; first += kLanes) {
        const auto here = hn::Gt(as_signed(indices), as_signed(Word(first - 1)));
        found = hn::IfThenElse(hn::RebindMask(Lanes32(), here),
                               hn::TableLookupLanes(load(&entries_[first]).lanes, lanes), found);
      }
      return Word(found);
    }
#endif
    return gather(entries_.data(), indices);
  }

 private:
  std::span<const u32> entries_;
};
