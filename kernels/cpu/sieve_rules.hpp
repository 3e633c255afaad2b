// One step's thresholds, in the forms that sieve-inl.hpp and settle-inl.hpp run fastest.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/step_table.hpp"

namespace epigrid::kernels {

inline constexpr int kSieveBlocks = 2;
inline constexpr int kSievePlanes = kSieveBlocks * kBlockPlanes;

inline constexpr int kTermGroups = 4;
/// Where a plane of a threshold is zero, as a polynomial over GF(2) in the bits of the level. Term
/// m is the product of the bits of m. The terms are in groups: 0 to 2, 4 and 5, 6 and 7, and 8.
/// Term 3 is not needed, since the value at level 0 is free. Entry g is `kFirstSums[g]` plus a bit
/// for each term of group g that the polynomial has.
using PlaneTerms = std::array<std::uint8_t, kTermGroups>;
inline constexpr PlaneTerms kFirstSums{0, 8, 12, 16};
inline constexpr int kSums = 18;

/// A comparison with the top byte of a threshold. It passes on the cells that are above.
struct SieveRule {
  enum class Kind : std::uint8_t {
    kConstant,
    kConstantWithoutContact,  ///< For the cells at level 0 only.
    kByLevel,                 ///< For those at the other levels.
    kBound,  ///< By level too, but it moves no cell: one that is not above stays undecided.
  };

  Code from;
  Kind kind = Kind::kConstant;
  bool follows = false;      ///< It takes the cells that the rule before passed on.
  bool leads = false;        ///< The next one follows.
  bool has_padding = false;  ///< Which looks like compartment 0.
  bool infects = false;
  u32 flips = 0;      ///< A bit for each plane to flip.
  u32 any_level = 0;  ///< The OR of the bytes of all levels.
  /// Entry g counts the planes that are zero at every level that needs no group after g.
  std::array<std::uint8_t, kTermGroups> leading_zeros{};
  std::array<PlaneTerms, kSievePlanes> terms{};
};

/// A rule for one cell. A ladder of these ends with one that is certain and does nothing.
struct Rung {
  Code flips;
  u64 threshold = kCertain;
  u32 prefix = 0;  ///< As many leading bits of the threshold as the eager blocks have.
  bool infects = false;
  bool scaled = false;
};

struct LadderStart {
  const Rung* rung = nullptr;  ///< Null where the level does not tell the thresholds.
  u32 known_prefix = 0;        ///< See `ties_are_known`.
};

class SieveRules {
 public:
  SieveRules(const ModelTables& model, const Geometry& geometry);
  SieveRules(const SieveRules&) = delete;  // Its ladders point into it.
  SieveRules& operator=(const SieveRules&) = delete;

  /// Takes a hazard for each of the model's rules.
  void assign(std::span<const Hazard> hazards);

  const Hazard* hazards() const { return hazards_.data(); }
  std::span<const SieveRule> sieve() const { return sieve_; }
  /// An entry's number has the level in its `kLevelBits` low bits, and the compartment above them.
  const LadderStart* ladders() const { return ladders_.data(); }
  /// A combination has a cell's k in each contact set as its digits, the first set's lowest. This
  /// is their base, or 0 if there are too many combinations to give each a ladder.
  int combination_base() const { return base_; }
  const Rung* ladder_for(int compartment, int combination) const {
    return &rungs_[first_rung_[compartment] +
                   std::size_t{1} * combination *
                       (model_.compartments[compartment].rule_count + 1)];
  }
  /// Whether each cell meets at most one rule of the sieve, and no bound. The top byte of an
  /// undecided cell's uniform is then that rule's, and need not be drawn again.
  bool ties_are_known() const { return ties_are_known_; }
  /// A bit for each level at which all the compartment's cells have their probabilities scaled.
  u32 scaled_levels(int compartment) const { return scaled_levels_[compartment]; }
  bool any_scaled() const { return any_scaled_; }

 private:
  using LevelBytes = std::array<std::uint8_t, kLevels>;

  int exact_levels(const Compartment& compartment) const;
  int ladder_count(const Compartment& compartment) const;
  void fill_ladders(int compartment);
  void add_chain(int compartment, SieveRule::Kind kind, int first_level, int end_level);
  void add_bound(int compartment);
  SieveRule& add(int compartment, SieveRule::Kind kind, const LevelBytes& bytes);

  const ModelTables& model_;
  Geometry geometry_;
  int base_;
  int combinations_ = 1;
  std::vector<Hazard> hazards_;
  std::vector<SieveRule> sieve_;
  std::vector<Rung> rungs_;
  std::vector<LadderStart> ladders_;
  std::array<std::size_t, kMaxCompartments> first_rung_{};
  std::array<u32, kMaxCompartments> scaled_levels_{};
  bool ties_are_known_ = false;
  bool any_scaled_ = false;
};

}  // namespace epigrid::kernels
