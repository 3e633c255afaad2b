// One step's hazards, in the form that the sparse step takes them.
//
// The sparse step is for when few cells move. Vectors only find the candidates: the cells whose
// uniform is below a power of two that bounds their chance. Each candidate is then accepted or
// rejected by itself. No threshold is tabulated, so a step takes almost no time to prepare.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/step_table.hpp"
#include "kernels/cpu/chunks.hpp"

namespace epigrid::kernels {

/// The limit on the sets in which neighbours are counted apart. A model that would need more has
/// them counted in the union of its contact sets.
inline constexpr int kMaxCountedSets = 4;

/// Returns the sets in which the sparse step counts neighbours: for each compartment, the union of
/// the contact sets of its own rules.
std::vector<CompartmentSet> counted_sets_of(const ModelTables& model);

/// The most leading zeros that a bound asks of a uniform.
inline constexpr u32 kMaxZeros = kEagerBlocks * kBlockPlanes;
/// A number of leading zeros that stands for a chance of 0.
inline constexpr u32 kNoCandidates = kMaxZeros + 1;

/// The bits after the point of a hazard times dt, in fixed point.
inline constexpr int kHazardBits = 22;
inline constexpr u32 kUnitHazard = 1U << kHazardBits;

/// Returns a hazard times dt in fixed point: rounded down, and capped at 1.
inline u32 fixed_point_hazard(double hazard_times_dt) {
  return static_cast<u32>(std::min(hazard_times_dt, 1.0) * kUnitHazard);
}

/// A compartment's candidates among its cells that have a contact. A cell whose count has bit b
/// set is one if its uniform begins with `zeros[b]` zeros.
struct ContactBound {
  Code code;
  int counted_set;
  std::array<u32, kMaxCountBits> zeros;
};

/// A rule, as the cells of one group take it.
struct Move {
  Code flips;
  u32 changed_sets = 0;  ///< A bit for each counted set that the cell enters or leaves.
  int rule = kNone;      ///< The rule's index in the model, or kNone past a row's last rule.
  int group = 0;
};

class SparseRules {
 public:
  SparseRules(const ModelTables& model, const Geometry& geometry);

  /// Takes a step's table of hazards, which must outlive the step, and the census of the state that
  /// they move. `changed` has a bit for each compartment whose hazards or weights may not be those
  /// of the last call.
  void assign(const Hazard* hazards, u32 changed, const Census& census, const Mixing& mixing);

  const Hazard* hazards() const { return hazards_; }
  std::span<const CompartmentSet> counted_sets() const { return counted_sets_; }
  int counted_set_of(int compartment) const { return counted_set_of_[compartment]; }
  /// Returns a bit for each counted set whose counts this step reads.
  u32 needed_sets() const { return needed_sets_; }
  /// Returns a bit for each compartment whose hazards a cell's count only bounds, since its rules
  /// have several contact sets, or its contacts have weights.
  u32 bounded() const { return bounded_; }
  /// Returns the bits of `bounded`, each spread over a word.
  std::span<const u32> bounded_by_compartment() const { return bounded_by_compartment_; }

  /// Returns the leading zeros of the uniforms with which a compartment's cells are candidates,
  /// whatever their neighbours.
  u32 zeros(int compartment) const { return zeros_[compartment]; }
  /// Returns a bit for each compartment that has a ContactBound in this step.
  u32 in_contact() const { return in_contact_; }
  const ContactBound& contact_bound(int compartment) const { return contact_[compartment]; }
  /// Returns a bit for each compartment whose `zeros` are not kNoCandidates.
  u32 spontaneous() const { return spontaneous_; }
  /// Returns whether any bound asks for more zeros than the top byte has. A digit is the 4 bits
  /// that one block of Philox gives each uniform.
  bool needs_third_digit() const { return needs_third_digit_; }
  /// Returns whether so many cells can move unaided that no tile is likely to be without one.
  bool moves_everywhere() const { return moves_everywhere_; }

  /// Returns the most rules that a compartment has, and at least 1.
  u32 max_rules() const { return max_rules_; }
  /// Returns the row of a group's compartment in the tables below.
  u32 row_of(u32 group, u32 compartment) const { return group * compartments_ + compartment; }
  /// Returns for each row the summed base hazards of its rules up to `r`, times dt, in fixed point.
  /// A row with fewer rules has its total.
  std::span<const u32> base(u32 r) const { return {&cumulative_[2 * r * stride_], stride_}; }
  /// Returns what each contact adds to `base`.
  std::span<const u32> per_contact(u32 r) const { return {base(r).data() + stride_, stride_}; }
  /// Returns the moves, of which a row's `r`th is at `row * max_rules() + r`.
  const Move* moves() const { return moves_.data(); }
  /// Returns the indices of the moves that are not past a row's last rule.
  std::span<const u32> real_moves() const { return real_moves_; }
  u64 move_count() const { return moves_.size(); }

  /// Returns roughly how many cells move in this step without a contact, and with one.
  double spontaneous_moves() const { return spontaneous_moves_; }
  double contact_moves() const { return contact_moves_; }

 private:
  void fill_tables(int compartment, bool has_contacts, const Mixing& mixing);

  const ModelTables& model_;
  int neighbours_;
  int count_bits_;
  double per_cell_;  ///< The inverse of the number of cells.
  u32 compartments_;
  u32 max_rules_ = 1;
  u64 stride_;  ///< The number of rows, rounded up to whole vectors.
  std::vector<CompartmentSet> counted_sets_;
  std::array<int, kMaxCompartments> counted_set_of_{};
  std::array<u32, kMaxCompartments> contact_members_{};  ///< The members of each counted set, or 0.
  u32 with_rules_ = 0;
  u32 with_contact_rules_ = 0;
  u32 with_several_sets_ = 0;
  std::vector<u32> cumulative_;
  std::vector<Move> moves_;
  std::vector<u32> real_moves_;

  const Hazard* hazards_ = nullptr;
  u32 needed_sets_ = 0;
  u32 bounded_ = 0;
  std::array<u32, kMaxCompartments> bounded_by_compartment_{};
  std::array<u32, kMaxCompartments> zeros_{};
  std::array<ContactBound, kMaxCompartments> contact_{};
  std::array<Hazard, kMaxCompartments> bounds_{};  ///< Bounds on the totals, times dt.
  u32 stale_ = kAllBits;  ///< The compartments whose tables are not those of the hazards.
  u32 had_contacts_ = 0;  ///< The compartments whose tables were filled when they had contacts.
  u32 in_contact_ = 0;
  u32 spontaneous_ = 0;
  bool needs_third_digit_ = false;
  bool moves_everywhere_ = false;
  double spontaneous_moves_ = 0;
  double contact_moves_ = 0;
};

}  // namespace epigrid::kernels
