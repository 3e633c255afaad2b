// The word type of kernels/core/sliced as a Highway vector. Included once per target, inside the
// target's namespace.

#if HWY_TARGET == HWY_SCALAR

using Word = u32;
inline constexpr u32 kLanes = 1;

EPIGRID_INLINE Word load(const u32* words) { return *words; }
EPIGRID_INLINE void store(Word word, u32* words) { *words = word; }
EPIGRID_INLINE Word lane_numbers() { return 0; }
EPIGRID_INLINE Word as_written(Word word) { return word; }

EPIGRID_INLINE Word gather(const u32* words, Word indices) { return words[indices]; }
EPIGRID_INLINE Word equal(Word a, Word b) { return a == b ? kAllBits : 0; }
EPIGRID_INLINE Word greater(Word a, Word b) { return a > b ? kAllBits : 0; }
EPIGRID_INLINE Word spread_lane_bit(Word word, int bit) { return spread_bit(word, bit); }
EPIGRID_INLINE Word add_where_set(Word sum, u32 amount, Word plane, Word cell) {
  return (plane & cell) != 0 ? sum + amount : sum;
}

class Tally {
 public:
  EPIGRID_INLINE void add(Word cells, int shift) {
    total_ += static_cast<u64>(count_bits(cells)) << shift;
  }
  EPIGRID_INLINE void add(const Tally& other, int shift) { total_ += other.total_ << shift; }
  EPIGRID_INLINE u64 total() const { return total_; }

 private:
  u64 total_ = 0;
};

#else

namespace hn = hwy::HWY_NAMESPACE;
using Lanes32 = hn::CappedTag<u32, kMaxLanes>;
using SignedLanes = hn::RebindToSigned<Lanes32>;
using Lanes64 = hn::Repartition<u64, Lanes32>;
using Lanes8 = hn::Repartition<std::uint8_t, Lanes32>;
inline constexpr u32 kLanes = hn::MaxLanes(Lanes32());

// The kernels write `Word{}` for 0. Highway's NEON vector has a constructor that leaves its lanes
// undefined, so there a member must be set to 0 by name. On x86 that would also fill the buffers
// that need no start.
#if HWY_ARCH_X86
#define EPIGRID_ZERO_IF_BRACED(Tag)
#else
#define EPIGRID_ZERO_IF_BRACED(Tag) = hn::Zero(Tag())
#endif

struct Word {
  Word() = default;
  EPIGRID_INLINE explicit Word(u32 each) : lanes(hn::Set(Lanes32(), each)) {}
  EPIGRID_INLINE explicit Word(hn::Vec<Lanes32> vector) : lanes(vector) {}

  hn::Vec<Lanes32> lanes EPIGRID_ZERO_IF_BRACED(Lanes32);
};

EPIGRID_INLINE Word load(const u32* words) { return Word(hn::LoadU(Lanes32(), words)); }
EPIGRID_INLINE void store(Word word, u32* words) { hn::StoreU(word.lanes, Lanes32(), words); }

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3
// The intrinsics cast to another vector type and back, and GCC then keeps a register for each type.
EPIGRID_INLINE Word operator&(Word a, Word b) {
  return Word(hn::Vec<Lanes32>{a.lanes.raw & b.lanes.raw});
}
EPIGRID_INLINE Word operator|(Word a, Word b) {
  return Word(hn::Vec<Lanes32>{a.lanes.raw | b.lanes.raw});
}
EPIGRID_INLINE Word operator^(Word a, Word b) {
  return Word(hn::Vec<Lanes32>{a.lanes.raw ^ b.lanes.raw});
}
#else
EPIGRID_INLINE Word operator&(Word a, Word b) { return Word(hn::And(a.lanes, b.lanes)); }
EPIGRID_INLINE Word operator|(Word a, Word b) { return Word(hn::Or(a.lanes, b.lanes)); }
EPIGRID_INLINE Word operator^(Word a, Word b) { return Word(hn::Xor(a.lanes, b.lanes)); }
#endif
EPIGRID_INLINE Word operator+(Word a, Word b) { return Word(hn::Add(a.lanes, b.lanes)); }
EPIGRID_INLINE Word operator-(Word a, Word b) { return Word(hn::Sub(a.lanes, b.lanes)); }
EPIGRID_INLINE Word operator*(Word a, Word b) { return Word(hn::Mul(a.lanes, b.lanes)); }
// Unlike Highway's Not, a plain xor can be folded into the next instruction.
EPIGRID_INLINE Word operator~(Word a) { return a ^ Word(kAllBits); }
EPIGRID_INLINE Word operator<<(Word a, int bits) { return Word(hn::ShiftLeftSame(a.lanes, bits)); }
EPIGRID_INLINE Word operator>>(Word a, int bits) { return Word(hn::ShiftRightSame(a.lanes, bits)); }

EPIGRID_INLINE bool any(Word cells) {
  return !hn::AllTrue(Lanes32(), hn::Eq(cells.lanes, hn::Zero(Lanes32())));
}
EPIGRID_INLINE hn::Vec<SignedLanes> as_signed(Word word) {
  return hn::BitCast(SignedLanes(), word.lanes);
}
/// Returns all ones in the lanes that are equal.
EPIGRID_INLINE Word equal(Word a, Word b) {
  return Word(hn::VecFromMask(Lanes32(), hn::Eq(a.lanes, b.lanes)));
}
/// Returns all ones in the lanes where `a` > `b`. Both must be below 2^31.
EPIGRID_INLINE Word greater(Word a, Word b) {
  const auto mask = hn::Gt(as_signed(a), as_signed(b));
  return Word(hn::BitCast(Lanes32(), hn::VecFromMask(SignedLanes(), mask)));
}
/// Returns one bit of each lane, copied to all its positions.
EPIGRID_INLINE Word spread_lane_bit(Word word, int bit) {
  return Word(
      hn::BitCast(Lanes32(), hn::BroadcastSignBit(as_signed(word << (kWordBits - 1 - bit)))));
}
/// Adds `amount` in the lanes in which `plane` has the one bit of `cell`.
EPIGRID_INLINE Word add_where_set(Word sum, u32 amount, Word plane, Word cell) {
  return sum + Word(hn::IfThenElseZero(hn::TestBit(plane.lanes, cell.lanes), Word(amount).lanes));
}
EPIGRID_INLINE Word gather(const u32* words, Word indices) {
  return Word(hn::GatherIndex(Lanes32(), words, as_signed(indices)));
}
/// Stops the compiler from rearranging an expression across this value.
EPIGRID_INLINE Word as_written(Word word) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3
  auto raw = word.lanes.raw;  // An operand that is a member would keep its struct in memory.
  asm("" : "+v"(raw));
  word.lanes.raw = raw;
#endif
  return word;
}
EPIGRID_INLINE Word lane_numbers() { return Word(hn::Iota(Lanes32(), 0)); }

/// A count of cells. Tally has no constructor, as one could not be called from an array's: start
/// with {}.
struct Tally {
  hn::Vec<Lanes64> sums EPIGRID_ZERO_IF_BRACED(Lanes64);

  EPIGRID_INLINE void add(Word cells, int shift) {
    const auto counts = hn::SumsOf8(hn::PopulationCount(hn::BitCast(Lanes8(), cells.lanes)));
    sums = hn::Add(sums, shift == 0 ? counts : hn::ShiftLeftSame(counts, shift));
  }
  EPIGRID_INLINE void add(const Tally& other, int shift) {
    sums = hn::Add(sums, hn::ShiftLeftSame(other.sums, shift));
  }
  EPIGRID_INLINE u64 total() const { return hn::GetLane(hn::SumOfLanes(Lanes64(), sums)); }
};

#endif

/// Stops the compiler from holding loaded values in registers past this point. AVX2 has sixteen,
/// and an operand read from memory again is cheaper than another one spilled.
EPIGRID_INLINE void reload_from_memory() { asm volatile("" ::: "memory"); }

/// Stops the compiler from putting off finding an answer until it is used.
EPIGRID_INLINE bool found_here(bool answer) {
  asm volatile("" : "+r"(answer));
  return answer;
}

template <int P>
EPIGRID_INLINE Cells<P, Word> load_cells(const Planes& planes, u64 word) {
  Cells<P, Word> cells;
  EPIGRID_UNROLL
  for (int p = 0; p < P; ++p) cells.plane[p] = load(planes.plane(p) + word);
  return cells;
}

template <int P>
EPIGRID_INLINE void store_cells(const Cells<P, Word>& cells, const Planes& planes, u64 word) {
  EPIGRID_UNROLL
  for (int p = 0; p < P; ++p) store(cells.plane[p], planes.plane(p) + word);
}

/// Returns the indices of the words in the vector that starts at `first`, a multiple of kLanes.
EPIGRID_INLINE Word indices_from(u64 first) {
  return Word(static_cast<u32>(first)) | lane_numbers();
}
