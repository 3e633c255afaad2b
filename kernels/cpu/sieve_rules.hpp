// One step's thresholds, in the forms that sieve-inl.hpp and settle-inl.hpp run fastest.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/step_table.hpp"
#include "kernels/cpu/shared_draws.hpp"

namespace epigrid::kernels {

inline constexpr int kSieveBlocks = kSievePlanes / kBlockPlanes;

/// Two planes hold a number from 0 to 3 for each cell. A term is the plane of the cells that have
/// some of the numbers 1 to 3, and it is named by a bit for each: 0b101 has the 1s and the 3s.
using Term = std::uint8_t;
inline constexpr Term kEitherPlane = 0b111;

/// The top bytes of some cells' thresholds, plane by plane. Each plane is the xor of a term of one
/// pair of planes and a term of another.
struct ThresholdTerms {
  std::array<Term, kSievePlanes> first{};
  std::array<Term, kSievePlanes> second{};
  u32 zeros = kSievePlanes;  ///< The number of leading planes in which both terms are empty.
};

/// The compartments with one constant rule, which with two planes join a comparison by level, at
/// little cost. Their numbers are xored with that of the comparison's own, which makes that 0.
struct MergedRules {
  Term members = 0;
  Term counted = 0;                     ///< The members whose rules belong to a named flow.
  std::array<std::uint8_t, 3> flows{};  ///< The flow of each `counted` member.
  /// The members that flip each plane if the comparison's own rule does not, or the reverse.
  std::array<Term, kMinPlanes> other_flips{};
};

/// A comparison with the top byte of a threshold. The cells that are above pass on to the next
/// rule.
struct SieveRule {
  enum class Kind : std::uint8_t {
    kConstant,
    kConstantWithoutContact,  ///< A constant threshold for the cells at level 0 only.
    kByLevel,                 ///< A threshold by level, for the cells above level 0.
    kBound,  ///< A bound by level, which moves no cell: one that is not above stays undecided.
  };

  Code from;
  int compartment = 0;
  int first_level_plane = 0;  ///< See `SieveRules::first_level_plane`.
  Kind kind = Kind::kConstant;
  bool follows = false;  ///< Whether the rule takes the cells that the rule before passed on.
  bool leads = false;    ///< Whether the next rule `follows` this one.
  /// Whether padding, which looks like compartment 0, must be masked out.
  bool has_padding = false;
  /// Whether the cells at level 0 are compared too, with a top byte of 0.
  bool includes_level_zero = false;
  bool infects = false;
  bool only_bounds =
      false;  ///< Whether the constant is only a bound over several groups, and so moves no cell.
  int flow = kNone;
  u32 flips = 0;  ///< A bit for each plane to flip.
  /// The thresholds of levels 1 to 3 by their two planes, and of the merged compartments by theirs.
  ThresholdTerms low{};
  /// The thresholds of levels 4 to 8, by their two low planes and their two high ones.
  ThresholdTerms high{};
  /// A bound above radius 1 that needs no levels: a cell's count times a power of two. Its first
  /// terms are planes of the count, numbered from 1, and its second those of `low`.
  ThresholdTerms shifted_count{};
  /// The count's bits that fit in the top byte. A count with a higher bit has a bound of 1 or more.
  int count_bits_in_byte = 0;
  std::array<std::uint8_t, kLevels> bytes{};  ///< The threshold's top byte at each level.
  MergedRules merged;
};

/// The blocks that are drawn for an undecided cell. They leave one in 256 of those tied.
inline constexpr int kPrefixBlocks = 4;

/// The size of a table that is looked up in registers.
inline constexpr std::size_t kLaneTableWords = 32;

/// A rule for one cell, in a word so that vectors can gather it. A CDF ends with an entry that is
/// certain and does nothing. The lowest bits are the planes to flip.
struct CdfEntry {
  static constexpr int kInfectsBit = kMaxPlanes;
  static constexpr int kFlowShift = kInfectsBit + 1;
  static constexpr int kScaledBit = kFlowShift + std::bit_width(u32{kMaxFlows});
  static constexpr u32 kFlowBits = (1U << kScaledBit) - (1U << kFlowShift);
  /// The first bit of the prefix of the entry's threshold.
  static constexpr int kPrefixShift = kScaledBit + 1;

  /// Returns the bits that name a flow in an entry, which are 0 for kNone.
  static constexpr u32 bits_for(int flow) { return static_cast<u32>(flow + 1) << kFlowShift; }
  static constexpr int flow_of(u32 entry) {
    return static_cast<int>((entry & kFlowBits) >> kFlowShift) - 1;
  }
};

/// Where a CDF starts, packed in a word. The word is 0 if the level does not tell the thresholds.
struct CdfStart {
  static constexpr int kEntryShift = 16;
  /// The first bit of the top byte that `ties_are_known` is about.
  static constexpr int kKnownShift = 8;
  static constexpr u32 kKnownBits = 0xFFU << kKnownShift;
};

class SieveRules {
 public:
  SieveRules(const ModelTables& model, const Geometry& geometry);

  /// Takes a step's table of hazards, and the census of the state that they move.
  void assign(std::span<const Hazard> hazards, const Census& census, const Mixing& mixing);
  /// Makes the next `assign` start afresh, since the weights of contacts may have changed while the
  /// hazards have not.
  void forget() { hazards_.clear(); }

  const Hazard* hazards() const { return hazards_.data(); }
  std::span<const SieveRule> sieve() const { return sieve_; }
  /// Returns a bit for each compartment whose rules are to be passed over: it has no cells, or is
  /// merged.
  u32 skipped() const { return absent_ | merged_; }
  /// Returns the one rule that is not skipped, if it is by level and there are two planes, or else
  /// null.
  const SieveRule* only_rule() const { return only_rule_; }
  /// Returns a CdfStart for each compartment, which is 0 if it depends on the level.
  std::span<const u32> fixed_cdfs() const { return fixed_cdfs_; }
  u32 cdf_at(u64 compartment, u64 level) const { return cdfs_[compartment][level]; }
  /// Returns the entries of all CDFs. Entry 0 is a CDF that does nothing.
  std::span<const u32> entries() const { return entries_; }
  u64 threshold(u32 entry) const { return thresholds_[entry]; }
  /// Returns the most rules that a CDF has, and at least 1.
  int longest_cdf() const { return longest_cdf_; }
  /// Returns the base in which a combination has a cell's k in each contact set as its digits, the
  /// first set's lowest. In a tabulated model a combination is a level. The base is 0 if there are
  /// too many combinations to give each a CDF. With groups it is 0 too, and a combination is the
  /// group of a cell that has no contact.
  int combination_base() const { return base_; }
  u32 cdf_for(int compartment, int combination) const {
    return first_entry_[compartment] +
           combination * (model_.compartments[compartment].rule_count + 1);
  }
  /// Returns the number of sets that have levels of their own, whose planes follow each other. That
  /// is each contact set of a tabulated model, and otherwise only their union.
  int level_sets() const { return model_.tabulated ? std::max(model_.contact_set_count, 1) : 1; }
  /// Returns the first of the planes that hold the levels of a compartment's cells.
  int first_level_plane(u64 compartment) const { return first_level_plane_[compartment]; }
  /// Returns what cells with no contact can do, for a model without groups.
  SpontaneousChances spontaneous_chances() const;
  /// Returns whether each cell meets at most one rule of the sieve, and no bound. The top byte of
  /// an undecided cell's uniform is then that rule's, and need not be drawn again.
  bool ties_are_known() const { return ties_are_known_; }
  /// Returns a bit for each level at which all the compartment's cells have their probabilities
  /// scaled.
  u32 scaled_levels(int compartment) const { return scaled_levels_[compartment]; }
  bool any_scaled() const { return scaled_levels_ != decltype(scaled_levels_){}; }

 private:
  using LevelBytes = std::array<std::uint8_t, kLevels>;

  int exact_levels(const Compartment& compartment) const;
  int cdf_count(const Compartment& compartment) const;
  /// Fills a compartment's CDFs, at every step if a rate of infection follows the census. `Plain`
  /// is for one rule whose k is the level, as for the S of SIR, which leaves no inner loop.
  template <bool Plain>
  void fill_cdfs(int compartment);
  void replace_sieve_rules(int compartment, const Mixing& mixing);
  void add_without_contact(int compartment, SieveRule::Kind kind);
  void absorb_level_zero(std::size_t first);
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
  std::vector<u64> thresholds_;  ///< The whole threshold of each entry.
  std::array<std::array<u32, 1 << kLevelBits>, kMaxCompartments> cdfs_{};
  std::array<u32, kLaneTableWords> fixed_cdfs_{};
  std::array<u32, kMaxCompartments> first_entry_{};
  std::array<int, kMaxCompartments> first_level_plane_{};
  int longest_cdf_ = 1;
  std::array<u32, kMaxCompartments> scaled_levels_{};
  const SieveRule* only_rule_ = nullptr;
  u32 absent_ = 0;
  u32 merged_ = 0;
  bool ties_are_known_ = false;
};

}  // namespace epigrid::kernels
