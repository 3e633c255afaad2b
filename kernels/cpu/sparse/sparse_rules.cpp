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

void SparseRules::assign(const Hazard* hazards, const Census& census, const Mixing& mixing) {
  hazards_ = hazards;
  bounded_ = mixing.weights != nullptr ? with_contact_rules_ : with_several_sets_;
  needed_sets_ = max_zeros_ = 0;
  contacts_ = 0;
  moves_everywhere_ = false;
  spontaneous_moves_ = contact_moves_ = 0;
  for (u32 left = with_rules_; left != 0; left &= left - 1) {
    const int c = lowest_bit(left);
    zeros_[c] = kNoCandidates;
    bounded_by_compartment_[c] = spread_bit(bounded_, c);
    if (census.counts[c] == 0) continue;
    const u64 contacts = has_bit(with_contact_rules_, c)
                             ? census.count_in(counted_sets_[counted_set_of_[c]].members)
                             : 0;
    const Hazard bound = fill_rows(c, contacts != 0, mixing);
    const auto cells = static_cast<double>(static_cast<std::int64_t>(census.counts[c]));
    if (bound.base != 0) {
      zeros_[c] = zeros_below(bound.base);
      moves_everywhere_ = moves_everywhere_ || cells * per_cell_ > 0.25;
      spontaneous_moves_ += cells * std::min(bound.base, 1.0);
    }
    if (bound.per_contact != 0) {
      add_contact_bound(c, bound);
      const double share = static_cast<double>(static_cast<std::int64_t>(contacts)) * per_cell_;
      contact_moves_ += cells * std::min(bound.per_contact * neighbours_ * share, 1.0);
    }
  }
}

Hazard SparseRules::fill_rows(int c, bool has_contacts, const Mixing& mixing) {
  const Compartment& compartment = model_.compartments[c];
  const double dt = model_.dt;
  Hazard bound;
  for (int group = 0; group < model_.group_count; ++group) {
    const Hazard* const own = hazards_ + group * model_.rule_count + compartment.first_rule;
    // Neighbours are not counted in a set that has no cells, so its counts may be stale.
    const double weight = has_contacts ? dt * mixing.heaviest(group) : 0;
    u32* entry = &cumulative_[row_of(group, c)];
    Hazard sum;
    EPIGRID_NO_UNROLL
    for (int r = 0, rules = static_cast<int>(max_rules_); r < rules; ++r, entry += 2 * stride_) {
      if (r < compartment.rule_count)
        sum = {sum.base + own[r].base * dt, sum.per_contact + own[r].per_contact * weight};
      entry[0] = fixed_point_hazard(sum.base);
      entry[stride_] = fixed_point_hazard(sum.per_contact);
    }
    bound = {std::max(bound.base, sum.base), std::max(bound.per_contact, sum.per_contact)};
  }
  return bound;
}

/// Returns the leading zeros of all uniforms with which a cell of that hazard moves. No chance is
/// above the hazard times dt.
u32 SparseRules::zeros_below(double hazard_times_dt) {
  const auto highest = static_cast<u32>(std::min(hazard_times_dt * 0x1p32 + 1, 0x1p32 - 1));
  const u32 zeros = std::countl_zero(highest | 1U << (kWordBits - 1 - kMaxZeros));
  max_zeros_ = std::max(max_zeros_, zeros);
  return zeros;
}

void SparseRules::add_contact_bound(int c, const Hazard& bound) {
  ContactBound& added = contact_[contacts_++];
  added.code = model_.compartments[c].code;
  added.counted_set = counted_set_of_[c];
  needed_sets_ |= 1U << added.counted_set;
  // A count is below twice its highest bit.
  for (int bit = 0; bit < count_bits_; ++bit) {
    added.zeros[bit] = static_cast<std::uint8_t>(
        zeros_below(bound.at(std::min((2 << bit) - 1, neighbours_))));
  }
}

}  // namespace epigrid::kernels
