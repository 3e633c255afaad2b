// One step's thresholds, in the forms that sieve-inl.hpp and settle-inl.hpp run fastest.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/step_table.hpp"

namespace epigrid::kernels {

inline constexpr int kSieveBlocks = 2;
inline constexpr int kSievePlanes = kSieveBlocks * kBlockPlanes;

/// A plane of a threshold as a function of the level: `low`, xor `change` at levels 4 to 7. Each is
/// a truth table over the level's two low bits. Level 8 takes the place of level 0, which has none.
struct PlaneTerms {
  std::uint8_t low = 0;
  std::uint8_t change = 0;
};

/// With two planes, a compartment's number can stand in for the two low bits of a level. Those that
/// have one constant rule then join a comparison by level, at little cost. These are truth tables
/// over their numbers.
struct MergedRules {
  std::uint8_t members = 0;
  std::uint8_t counted = 0;  ///< The members whose rules belong to a named flow,
  std::array<std::uint8_t, 1 << kMinPlanes> flows{};  ///< and those flows, which are no table.
  std::uint8_t any_member = 0;                        ///< No table, but the OR of their bytes.
  std::array<std::uint8_t, kMinPlanes> flips{};
  std::array<std::uint8_t, kSievePlanes>
      change{};  ///< Their plane, xor the comparison's own `low`.
};

/// A comparison with the top byte of a threshold. It passes on the cells that are above.
struct SieveRule {
  enum class Kind : std::uint8_t {
    kConstant,
    kConstantWithoutContact,  ///< For the cells at level 0 only.
    kByLevel,                 ///< For those at the other levels.
    kBound,  ///< By level too, but it moves no cell: one that is not above stays undecided.
  };

  Code from;
  int compartment = 0;
  Kind kind = Kind::kConstant;
  bool follows = false;      ///< It takes the cells that the rule before passed on.
  bool leads = false;        ///< The next one follows.
  bool has_padding = false;  ///< Which looks like compartment 0.
  bool infects = false;
  bool only_bounds =
      false;  ///< A constant one that stands for several groups moves no cell either.
  int flow = kNone;
  u32 flips = 0;       ///< A bit for each plane to flip.
  u32 any_level = 0;   ///< The OR of the bytes of all levels.
  u32 low_levels = 0;  ///< The same for levels 1 to 3.
  std::array<PlaneTerms, kSievePlanes> terms{};
  MergedRules merged;
};

/// The blocks that are drawn for an undecided cell. They leave one in 256 of those tied.
inline constexpr int kPrefixBlocks = 4;

/// A table of just this size is looked up in registers.
inline constexpr std::size_t kLaneTableWords = 32;

/// A rule for one cell, in a word so that vectors can gather it. A CDF of these ends with one
/// that is certain and does nothing. The lowest bits are the planes to flip.
struct CdfEntry {
  static constexpr int kInfectsBit = kMaxPlanes;
  static constexpr int kFlowShift = kInfectsBit + 1;
  static constexpr int kScaledBit = kFlowShift + std::bit_width(u32{kMaxFlows});
  static constexpr u32 kFlowBits = (1U << kScaledBit) - (1U << kFlowShift);
  /// From here on it has the prefix of its threshold.
  static constexpr int kPrefixShift = kScaledBit + 1;

  /// They are 0 for kNone.
  static constexpr u32 bits_for(int flow) { return static_cast<u32>(flow + 1) << kFlowShift; }
  static constexpr int flow_of(u32 entry) {
    return static_cast<int>((entry & kFlowBits) >> kFlowShift) - 1;
  }
};

/// Where a CDF starts, in a word too. It is 0 if the level does not tell the thresholds.
struct CdfStart {
  static constexpr int kEntryShift = 16;
  static constexpr int kKnownShift = 8;  ///< See `ties_are_known`.
  static constexpr u32 kKnownBits = 0xFFU << kKnownShift;
};

class SieveRules {
 public:
  SieveRules(const ModelTables& model, const Geometry& geometry);

  /// Takes a step's table of hazards, and the census of the state that they move.
  void assign(std::span<const Hazard> hazards, const Census& census, const Mixing& mixing);
  /// For when the weights of contacts may have changed, and the hazards not.
  void forget() { hazards_.clear(); }

  const Hazard* hazards() const { return hazards_.data(); }
  std::span<const SieveRule> sieve() const { return sieve_; }
  /// A bit for each compartment whose rules are to be passed over: it has no cells, or is merged.
  u32 skipped() const { return absent_ | merged_; }
  /// A CdfStart for each compartment, which is 0 if it depends on the level.
  std::span<const u32> fixed_cdfs() const { return fixed_cdfs_; }
  u32 cdf_at(u64 compartment, u64 level) const { return cdfs_[compartment][level]; }
  /// Entry 0 is a CDF that does nothing.
  std::span<const u32> entries() const { return entries_; }
  u64 threshold(u32 entry) const { return thresholds_[entry]; }
  /// The most rules that a CDF has, and at least 1.
  int longest_cdf() const { return longest_cdf_; }
  /// A combination has a cell's k in each contact set as its digits, the first set's lowest. This
  /// is their base, or 0 if there are too many combinations to give each a CDF. With groups it
  /// is 0, and a combination is the group of a cell that has no contact.
  int combination_base() const { return base_; }
  u32 cdf_for(int compartment, int combination) const {
    return first_entry_[compartment] +
           combination * (model_.compartments[compartment].rule_count + 1);
  }
  /// Whether each cell meets at most one rule of the sieve, and no bound. The top byte of an
  /// undecided cell's uniform is then that rule's, and need not be drawn again.
  bool ties_are_known() const { return ties_are_known_; }
  /// A bit for each level at which all the compartment's cells have their probabilities scaled.
  u32 scaled_levels(int compartment) const { return scaled_levels_[compartment]; }
  bool any_scaled() const { return scaled_levels_ != decltype(scaled_levels_){}; }

 private:
  using LevelBytes = std::array<std::uint8_t, kLevels>;

  int exact_levels(const Compartment& compartment) const;
  int cdf_count(const Compartment& compartment) const;
  void fill_cdfs(int compartment);
  void replace_sieve_rules(int compartment, const Mixing& mixing);
  void add_without_contact(int compartment, SieveRule::Kind kind);
  bool differs_by_group(int compartment) const;
  void point_at_cdfs(int compartment, bool known);
  void merge_constant_rules();
  void add_chain(int compartment, SieveRule::Kind kind, int first_level, int end_level);
  void add_bound(int compartment, const Mixing& mixing);
  SieveRule& add(int compartment, SieveRule::Kind kind, const LevelBytes& bytes);

  const ModelTables& model_;
  Geometry geometry_;
  int base_;
  int combinations_ = 1;
  std::vector<Hazard> hazards_;
  std::vector<SieveRule> sieve_;
  std::vector<u32> entries_;
  std::vector<u64> thresholds_;  ///< One for each entry.
  std::array<std::array<u32, 1 << kLevelBits>, kMaxCompartments> cdfs_{};
  std::array<u32, kLaneTableWords> fixed_cdfs_{};
  std::array<u32, kMaxCompartments> first_entry_{};
  int longest_cdf_ = 1;
  std::array<u32, kMaxCompartments> scaled_levels_{};
  u32 absent_ = 0;
  u32 merged_ = 0;
  bool ties_are_known_ = false;
};

}  // namespace epigrid::kernels
