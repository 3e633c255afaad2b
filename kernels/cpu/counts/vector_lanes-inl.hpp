// The lanes of counts/lanes.hpp as Highway vectors. Included once per target, inside the target's
// namespace.
//
// Each type is several vectors. A draw is a long chain of operations that wait for each other, and
// the other vectors fill those waits. They also share the branches that the processor has to guess.

using FloatLanes = hn::Rebind<float, Lanes32>;
inline constexpr u32 kTileVectors = 4;
inline constexpr u32 kTileCells = kTileVectors * kLanes;

/// The body of a function whose `Result` has `expression` in each of its vectors `v`.
#define EPIGRID_EACH_VECTOR(Result, expression)                     \
  Result result;                                                    \
  EPIGRID_UNROLL                                                    \
  for (u32 v = 0; v < kTileVectors; ++v) result.at[v] = expression; \
  return result

// On NEON, `Floats{}` and `Ints{}` are undefined. Write 0.0F or 0U for zeros.
struct Floats {
  Floats() = default;
  EPIGRID_INLINE Floats(float each) {
    EPIGRID_UNROLL
    for (u32 v = 0; v < kTileVectors; ++v) at[v] = hn::Set(FloatLanes(), each);
  }

  Array<hn::Vec<FloatLanes>, kTileVectors> at;
};

struct Ints {
  Ints() = default;
  EPIGRID_INLINE Ints(u32 each) {
    EPIGRID_UNROLL
    for (u32 v = 0; v < kTileVectors; ++v) at[v] = hn::Set(Lanes32(), each);
  }

  Array<hn::Vec<Lanes32>, kTileVectors> at;
};

struct Mask {
  Array<hn::Mask<FloatLanes>, kTileVectors> at;
};

#define EPIGRID_PAIRWISE(Result, name, Operand, operation)         \
  EPIGRID_INLINE Result name(const Operand& x, const Operand& y) { \
    EPIGRID_EACH_VECTOR(Result, hn::operation(x.at[v], y.at[v]))   \
      ;                                                            \
  }
EPIGRID_PAIRWISE(Floats, operator+, Floats, Add)
EPIGRID_PAIRWISE(Floats, operator-, Floats, Sub)
EPIGRID_PAIRWISE(Floats, operator*, Floats, Mul)
EPIGRID_PAIRWISE(Floats, operator/, Floats, Div)
EPIGRID_PAIRWISE(Floats, at_most, Floats, Min)
EPIGRID_PAIRWISE(Mask, operator<, Floats, Lt)
EPIGRID_PAIRWISE(Mask, operator>, Floats, Gt)
EPIGRID_PAIRWISE(Mask, operator>=, Floats, Ge)
EPIGRID_PAIRWISE(Ints, operator+, Ints, Add)
EPIGRID_PAIRWISE(Ints, operator-, Ints, Sub)
EPIGRID_PAIRWISE(Ints, operator&, Ints, And)
EPIGRID_PAIRWISE(Ints, operator|, Ints, Or)
EPIGRID_PAIRWISE(Ints, operator^, Ints, Xor)
EPIGRID_PAIRWISE(Mask, both, Mask, And)
#undef EPIGRID_PAIRWISE

EPIGRID_INLINE Floats operator-(const Floats& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::Neg(x.at[v]))
    ;
}
EPIGRID_INLINE Ints operator<<(const Ints& x, int bits) {
  EPIGRID_EACH_VECTOR(Ints, hn::ShiftLeftSame(x.at[v], bits))
    ;
}
EPIGRID_INLINE Ints operator>>(const Ints& x, int bits) {
  EPIGRID_EACH_VECTOR(Ints, hn::ShiftRightSame(x.at[v], bits))
    ;
}

EPIGRID_INLINE Mask except(const Mask& x, const Mask& y) {
  EPIGRID_EACH_VECTOR(Mask, hn::AndNot(y.at[v], x.at[v]))
    ;
}
/// Compares numbers that are read as signed.
EPIGRID_INLINE Mask is_less(const Ints& x, const Ints& y) {
  EPIGRID_EACH_VECTOR(Mask, hn::RebindMask(FloatLanes(), hn::Lt(as_signed(Word(x.at[v])),
                                                                as_signed(Word(y.at[v])))))
    ;
}
EPIGRID_INLINE Mask has_top_bit(const Ints& bits) { return is_less(bits, 0U); }
EPIGRID_INLINE Mask is_positive(const Ints& count) { return is_less(0U, count); }

EPIGRID_INLINE Ints bits_of(const Floats& x) {
  EPIGRID_EACH_VECTOR(Ints, hn::BitCast(Lanes32(), x.at[v]))
    ;
}
EPIGRID_INLINE Floats from_bits(const Ints& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::BitCast(FloatLanes(), x.at[v]))
    ;
}

EPIGRID_INLINE Floats select(const Mask& mask, const Floats& yes, const Floats& no) {
  EPIGRID_EACH_VECTOR(Floats, hn::IfThenElse(mask.at[v], yes.at[v], no.at[v]))
    ;
}
EPIGRID_INLINE Ints select(const Mask& mask, const Ints& yes, const Ints& no) {
  EPIGRID_EACH_VECTOR(Ints,
                      hn::IfThenElse(hn::RebindMask(Lanes32(), mask.at[v]), yes.at[v], no.at[v]))
    ;
}
EPIGRID_INLINE Floats or_zero(const Mask& mask, const Floats& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::IfThenElseZero(mask.at[v], x.at[v]))
    ;
}
EPIGRID_INLINE Ints or_zero(const Mask& mask, const Ints& x) {
  EPIGRID_EACH_VECTOR(Ints, hn::IfThenElseZero(hn::RebindMask(Lanes32(), mask.at[v]), x.at[v]))
    ;
}

EPIGRID_INLINE Floats square_root(const Floats& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::Sqrt(x.at[v]))
    ;
}
EPIGRID_INLINE Floats floor_of(const Floats& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::Floor(x.at[v]))
    ;
}
EPIGRID_INLINE Floats to_float(const Ints& x) {
  EPIGRID_EACH_VECTOR(Floats, hn::ConvertTo(FloatLanes(), as_signed(Word(x.at[v]))))
    ;
}
EPIGRID_INLINE Ints truncated(const Floats& x) {
  EPIGRID_EACH_VECTOR(Ints, hn::BitCast(Lanes32(), hn::ConvertTo(SignedLanes(), x.at[v])))
    ;
}

EPIGRID_INLINE Ints load_lanes(const u32* from) {
  EPIGRID_EACH_VECTOR(Ints, hn::LoadU(Lanes32(), from + v * kLanes))
    ;
}
EPIGRID_INLINE Floats load_lanes(const float* from) {
  EPIGRID_EACH_VECTOR(Floats, hn::LoadU(FloatLanes(), from + v * kLanes))
    ;
}
#undef EPIGRID_EACH_VECTOR

EPIGRID_INLINE void store_lanes(const Ints& x, u32* to) {
  EPIGRID_UNROLL
  for (u32 v = 0; v < kTileVectors; ++v) hn::StoreU(x.at[v], Lanes32(), to + v * kLanes);
}
EPIGRID_INLINE void store_lanes(const Floats& x, float* to) {
  EPIGRID_UNROLL
  for (u32 v = 0; v < kTileVectors; ++v) hn::StoreU(x.at[v], FloatLanes(), to + v * kLanes);
}

EPIGRID_INLINE bool any_lane(const Mask& mask) {
  hn::Mask<FloatLanes> any = mask.at[0];
  EPIGRID_UNROLL
  for (u32 v = 1; v < kTileVectors; ++v) any = hn::Or(any, mask.at[v]);
  return !hn::AllFalse(FloatLanes(), any);
}

EPIGRID_INLINE u64 lane_bits(const Mask& mask) {
  u64 lanes = 0;
  EPIGRID_UNROLL
  for (u32 v = 0; v < kTileVectors; ++v) {
    Array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(FloatLanes(), mask.at[v], bytes.data());
    lanes |= (bytes[0] | (u64{bytes[1]} << 8U)) << (v * kLanes);
  }
  return lanes;
}

template <class Lanes>
EPIGRID_INLINE auto as_array(const Lanes& lanes) {
  Array<std::conditional_t<std::is_same_v<Lanes, Floats>, float, u32>, kTileCells> values;
  store_lanes(lanes, values.data());
  return values;
}

template <class Function, class... Arrays>
EPIGRID_INLINE void call_for_lanes(u64 lanes, u32* results, const Function& function,
                                   const Arrays&... arguments) {
  for (; lanes != 0; lanes &= lanes - 1) {
    const u32 lane = std::countr_zero(lanes);
    results[lane] = function(lane, arguments[lane]...);
  }
}

template <class Function, class... Arguments>
EPIGRID_INLINE Ints lane_by_lane(const Mask& mask, const Ints& otherwise, const Function& function,
                                 const Arguments&... arguments) {
  if (!any_lane(mask)) [[likely]]
    return otherwise;
  auto results = as_array(otherwise);
  call_for_lanes(lane_bits(mask), results.data(), function, as_array(arguments)...);
  return load_lanes(results.data());
}
