#include "kernels/cpu/sparse/sparse_rules.hpp"

#include <algorithm>
#include <bit>

namespace epigrid::kernels {
namespace {

std::span<const Rule> rules_of(const ModelTables& model, int compartment) {
  const Compartment& own = model.compartments[compartment];
  return std::span(model.rules).subspan(own.first_rule, own.rule_count);
}

/// Returns a bit for each compartment that is a contact under any of a compartment's rules.
u32 contacts_of(const ModelTables& model, int compartment) {
  if (model.compartments[compartment].levels == 1) return 0;
  u32 members = 0;
  for (const Rule& rule : rules_of(model, compartment))
    members |= rule.contact_set == kNone ? 0 : model.contact_sets[rule.contact_set].members;
  return members;
}

/// Returns a bound on the uniforms with which a cell moves. No chance is above the hazard times dt.
u64 highest_uniform(double hazard_times_dt) {
  return static_cast<std::int64_t>(std::min(hazard_times_dt, 1.0) * 0x1p32) + 1;
}

u32 leading_zeros(u64 highest, u32 most) {
  return std::min<u32>(std::countl_zero(static_cast<u32>(std::min<u64>(highest, kAllBits))), most);
}

}  // namespace

std::vector<CompartmentSet> counted_sets_of(const ModelTables& model) {
  std::vector<CompartmentSet> sets;
  for (int c = 0; c < model.compartment_count; ++c) {
    const u32 members = contacts_of(model, c);
    if (members != 0 && std::ranges::count(sets, members, &CompartmentSet::members) == 0)
      sets.push_back(set_of(members));
  }
  if (sets.size() > kMaxCountedSets) return {model.contact_sets[model.any_contact]};
  return sets;
}

SparseRules::SparseRules(const ModelTables& model, const Geometry& geometry)
    : model_(model),
      neighbours_(geometry.neighbours()),
      count_bits_(count_planes(geometry)),
      per_cell_(1 / static_cast<double>(geometry.cells())),
      compartments_(model.compartment_count),
      stride_(divide_up(row_of(model.group_count, 0), kMaxLanes) * kMaxLanes),
      counted_sets_(counted_sets_of(model)) {
  std::array<u32, kMaxCompartments> memberships{};
  for (int c = 0; c < model.compartment_count; ++c) {
    max_rules_ = std::max<u32>(max_rules_, model.compartments[c].rule_count);
    with_rules_ |= model.compartments[c].rule_count != 0 ? 1U << c : 0;
    const u32 contacts = contacts_of(model, c);
    for (int set = 0; set < std::ssize(counted_sets_); ++set) {
      memberships[c] |= has_bit(counted_sets_[set].members, c) ? 1U << set : 0;
      if (counted_sets_[set].members == contacts) counted_set_of_[c] = set;
    }
    if (contacts == 0) continue;
    with_contact_rules_ |= 1U << c;
    contact_[c] = {model.compartments[c].code, counted_set_of_[c], {}};
    contact_members_[c] = counted_sets_[counted_set_of_[c]].members;
    for (const Rule& rule : rules_of(model, c)) {
      if (rule.contact_set != kNone &&
          model.contact_sets[rule.contact_set] != counted_sets_[counted_set_of_[c]])
        with_several_sets_ |= 1U << c;
    }
  }
  zeros_.fill(kNoCandidates);
  cumulative_.resize(2 * stride_ * max_rules_);
  moves_.resize(stride_ * max_rules_);
  for (int group = 0; group < model.group_count; ++group) {
    for (int c = 0; c < model.compartment_count; ++c) {
      u32 index = row_of(group, c) * max_rules_;
      for (const Rule& rule : rules_of(model, c)) {
        real_moves_.push_back(index);
        moves_[index++] = {rule.flips, memberships[c] ^ memberships[rule.to],
                           static_cast<int>(&rule - model.rules.data()), group};
      }
    }
  }
}

void SparseRules::assign(const Hazard* hazards, u32 changed, const Census& census,
                         const Mixing& mixing) {
  hazards_ = hazards;
  bounded_ = mixing.weights != nullptr ? with_contact_rules_ : with_several_sets_;
  stale_ |= changed;
  u32 needed_sets = 0;
  u32 in_contact = 0;
  u32 spontaneous = 0;
  u32 max_zeros = 0;
  double movable = 0;
  double spontaneous_moves = 0;
  double contact_moves = 0;
  for (u32 left = with_rules_; left != 0; left &= left - 1) {
    const int c = lowest_bit(left);
    // The tables of a compartment that has no cells may be stale.
    if (census.counts[c] == 0) continue;
    const u64 contacts = census.count_in(contact_members_[c]);
    if (has_bit(stale_, c) || has_bit(had_contacts_, c) != (contacts != 0))
      fill_tables(c, contacts != 0, mixing);
    const Hazard& bound = bounds_[c];
    const auto cells = static_cast<double>(static_cast<std::int64_t>(census.counts[c]));
    if (zeros_[c] != kNoCandidates) {
      spontaneous |= 1U << c;
      max_zeros = std::max(max_zeros, zeros_[c]);
      movable += cells;
      spontaneous_moves += cells * std::min(bound.base, 1.0);
    }
    if (bound.per_contact != 0) {
      in_contact |= 1U << c;
      needed_sets |= 1U << counted_set_of_[c];
      const double share = static_cast<double>(static_cast<std::int64_t>(contacts)) * per_cell_;
      contact_moves += cells * std::min(bound.per_contact * neighbours_ * share, 1.0);
    }
  }
  needed_sets_ = needed_sets;
  in_contact_ = in_contact;
  spontaneous_ = spontaneous;
  needs_third_digit_ = max_zeros > kSievePlanes;
  moves_everywhere_ = movable * per_cell_ > 0.125;
  spontaneous_moves_ = spontaneous_moves;
  contact_moves_ = contact_moves;
}

void SparseRules::fill_tables(int c, bool has_contacts, const Mixing& mixing) {
  const Compartment& compartment = model_.compartments[c];
  const double dt = model_.dt;
  const u64 stride = stride_;
  Hazard bound;
  for (int group = 0; group < model_.group_count; ++group) {
    const Hazard* const own = hazards_ + group * model_.rule_count + compartment.first_rule;
    // Neighbours are not counted in a set that has no cells, so its counts may be stale.
    const double weight = has_contacts ? dt * mixing.heaviest(group) : 0;
    u32* entry = &cumulative_[row_of(group, c)];
    Hazard sum;
    for (int r = 0, rules = static_cast<int>(max_rules_); r < rules; ++r, entry += 2 * stride) {
      if (r < compartment.rule_count)
        sum = {sum.base + own[r].base * dt, sum.per_contact + own[r].per_contact * weight};
      entry[0] = fixed_point_hazard(sum.base);
      entry[stride] = fixed_point_hazard(sum.per_contact);
    }
    bound = {std::max(bound.base, sum.base), std::max(bound.per_contact, sum.per_contact)};
  }
  bounds_[c] = bound;
  stale_ &= ~(1U << c);
  had_contacts_ = (had_contacts_ & ~(1U << c)) | (has_contacts ? 1U << c : 0);
  bounded_by_compartment_[c] = spread_bit(bounded_, c);
  const u64 base = highest_uniform(bound.base);
  zeros_[c] = bound.base != 0 ? leading_zeros(base, kMaxZeros) : kNoCandidates;
  if (bound.per_contact == 0) return;
  const u64 per_contact = highest_uniform(bound.per_contact);
  // A count is below twice its highest bit. Cells with a contact are too few to be worth the third
  // digit.
  EPIGRID_NO_UNROLL
  for (int bit = 0, bits = count_bits_; bit < bits; ++bit) {
    contact_[c].zeros[bit] =
        leading_zeros(base + per_contact * std::min((2 << bit) - 1, neighbours_), kSievePlanes);
  }
}

}  // namespace epigrid::kernels
