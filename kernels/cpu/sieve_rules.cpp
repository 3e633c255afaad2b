#include "kernels/cpu/sieve_rules.hpp"

#include <utility>

namespace epigrid::kernels {
namespace {

constexpr u64 kMaxContactEntries = 16384;
static_assert(kMaxContactEntries + u64{kMaxGroups} * (kMaxRules + kMaxCompartments) <
              u64{1} << (kWordBits - CdfStart::kEntryShift));

u32 entry_for(u64 threshold, u32 move) {
  constexpr int kBitsAfterPrefix = kWordBits - kPrefixBlocks * kBlockPlanes;
  return static_cast<u32>(threshold >> kBitsAfterPrefix) << CdfEntry::kPrefixShift | move;
}

/// Returns a threshold's top byte. A certain threshold gives 255, so the cells that tie with that
/// are left to the CDF.
std::uint8_t top_byte(u64 threshold) {
  return static_cast<std::uint8_t>(std::min(threshold, kCertain - 1) >> (kWordBits - kSievePlanes));
}

/// Three top bytes, for the cells that have the numbers 1, 2 and 3 in a pair of planes.
using ThreeBytes = std::array<std::uint8_t, 3>;

std::array<Term, kSievePlanes> terms_of(const ThreeBytes& bytes) {
  u64 terms = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    // The product has a copy of the byte every 9 bits, so bit 7 - j is at the top of its byte j.
    terms |= ((bytes[i] * 0x8040201008040201U) & 0x8080808080808080U) >> (7 - i);
  }
  std::array<Term, kSievePlanes> planes{};
  for (Term& term : planes) term = static_cast<Term>(std::exchange(terms, terms >> 8U));
  return planes;
}

ThresholdTerms paired(const std::array<Term, kSievePlanes>& first,
                      const std::array<Term, kSievePlanes>& second) {
  u32 zeros = 0;
  while (zeros < kSievePlanes && (first[zeros] | second[zeros]) == 0) ++zeros;
  return {first, second, zeros};
}

/// Returns the base of `SieveRules::combination_base`. CDFs may have to be filled at every step, so
/// they must be few beside the lattice's words.
int combination_base_for(const ModelTables& model, const Geometry& geometry) {
  if (model.tabulated) return kLevels;
  if (model.has_groups()) return 0;
  // Where hazards follow the census, a small lattice has more CDFs than cells that need one.
  const bool follows_census = model.transmission != Transmission::kLocal || model.long_range > 0;
  const u64 max_entries =
      std::min(follows_census ? geometry.words() / 4 : std::max<u64>(geometry.words(), 256),
               kMaxContactEntries);
  const int base = geometry.neighbours() + 1;
  u64 entries = 0;
  for (const Compartment& compartment :
       std::span(model.compartments).first(model.compartment_count))
    entries += compartment.levels > 1 ? compartment.rule_count + 1 : 0;
  for (int set = 0; set < model.contact_set_count && entries <= max_entries; ++set) entries *= base;
  return entries <= max_entries ? base : 0;
}

}  // namespace

SieveRules::SieveRules(const ModelTables& model, const Geometry& geometry)
    : model_(model),
      geometry_(geometry),
      base_(combination_base_for(model, geometry)),
      entries_{entry_for(kCertain, 0)} {
  for (int set = 0; base_ != 0 && set < model.contact_set_count; ++set) combinations_ *= base_;
  if (model.tabulated) combinations_ = kLevels;
  for (const Rule& rule : std::span(model.rules).first(model.rule_count)) {
    if (level_sets() > 1 && rule.contact_set != kNone)
      first_level_plane_[rule.from] = rule.contact_set * kLevelBits;
  }
  for (int c = 0; c < model.compartment_count; ++c) {
    const Compartment& compartment = model.compartments[c];
    longest_cdf_ = std::max(longest_cdf_, compartment.rule_count);
    first_entry_[c] = static_cast<u32>(entries_.size());
    for (int cdf = 0; cdf < cdf_count(compartment); ++cdf) {
      for (const Rule& rule :
           std::span(model.rules).subspan(compartment.first_rule, compartment.rule_count)) {
        entries_.push_back((rule.from ^ rule.to) |
                           (rule.infects != 0 ? 1U << CdfEntry::kInfectsBit : 0) |
                           CdfEntry::bits_for(rule.flow));
      }
      entries_.push_back(entry_for(kCertain, 0));
    }
    point_at_cdfs(c, true);
  }
  entries_.resize(std::max(entries_.size(), kLaneTableWords));
  thresholds_.assign(entries_.size(), kCertain);
}

void SieveRules::point_at_cdfs(int c, bool known) {
  const Compartment& compartment = model_.compartments[c];
  for (int level = 0; level < kLevels; ++level) {
    const int cdf = compartment.levels == 1 ? 0 : level;
    cdfs_[c][level] =
        known && cdf < exact_levels(compartment) ? cdf_for(c, cdf) << CdfStart::kEntryShift : 0;
  }
}

int SieveRules::exact_levels(const Compartment& compartment) const {
  return model_.tabulated ? compartment.levels : 1;
}

int SieveRules::cdf_count(const Compartment& compartment) const {
  if (model_.has_groups()) return model_.group_count;
  return compartment.levels > 1 ? combinations_ : 1;
}

void SieveRules::assign(std::span<const Hazard> hazards, const Census& census,
                        const Mixing& mixing) {
  const bool first = hazards_.empty();
  hazards_.resize(hazards.size());
  absent_ = 0;
  for (int c = 0; c < model_.compartment_count; ++c) {
    absent_ |= census.counts[c] == 0 ? 1U << c : 0;
    const Compartment& compartment = model_.compartments[c];
    bool changed = first;
    for (int group = 0, r = compartment.first_rule; group < model_.group_count;
         ++group, r += model_.rule_count) {
      for (int i = r; i < r + compartment.rule_count; ++i)
        changed = std::exchange(hazards_[i], hazards[i]) != hazards[i] || changed;
    }
    if (!changed) continue;
    if (model_.tabulated && compartment.rule_count == 1) {
      fill_cdfs<true>(c);
    } else {
      fill_cdfs<false>(c);
    }
    replace_sieve_rules(c, mixing);
  }
  if (model_.plane_count == kMinPlanes) merge_constant_rules();
}

void SieveRules::merge_constant_rules() {
  merged_ = 0;
  only_rule_ = nullptr;
  for (SieveRule& rule : sieve_) rule.merged = {};
  const auto by_level = std::ranges::find_if(
      sieve_, [](const SieveRule& rule) { return rule.kind >= SieveRule::Kind::kByLevel; });
  if (by_level == sieve_.end() || has_bit(absent_, by_level->compartment)) return;
  MergedRules& merged = by_level->merged;
  ThreeBytes bytes{};
  for (const SieveRule& rule : sieve_) {
    if (rule.kind != SieveRule::Kind::kConstant || rule.leads || rule.follows || rule.has_padding ||
        rule.infects || rule.only_bounds)
      continue;
    const int slot = (rule.compartment ^ by_level->compartment) - 1;
    merged_ |= 1U << rule.compartment;
    merged.members |= 1U << slot;
    bytes[slot] = rule.bytes[0];
    if (rule.flow != kNone) {
      merged.counted |= 1U << slot;
      merged.flows[slot] = rule.flow;
    }
    for (int p = 0; p < kMinPlanes; ++p)
      merged.other_flips[p] |= has_bit(rule.flips ^ by_level->flips, p) ? 1U << slot : 0;
  }
  by_level->low = paired(by_level->low.first, terms_of(bytes));
  if (geometry_.radius > 1)
    by_level->shifted_count = paired(by_level->shifted_count.first, by_level->low.second);
  const auto is_sifted = [&](const SieveRule& rule) {
    return !has_bit(skipped(), rule.compartment);
  };
  if (std::ranges::count_if(sieve_, is_sifted) == 1) only_rule_ = &*by_level;
}

SpontaneousChances SieveRules::spontaneous_chances() const {
  u32 quick = 0;
  u32 slow = 0;
  u32 highest = 0;
  for (int c = 0; c < model_.compartment_count; ++c) {
    const int rules = model_.compartments[c].rule_count;
    const u64 threshold = rules == 0 ? 0 : thresholds_[cdf_for(c, 0) + rules - 1];
    if (threshold > kCertain >> kSievePlanes) {
      quick |= 1U << c;
    } else if (threshold != 0) {
      slow |= 1U << c;
      highest = std::max<u32>(highest, threshold - 1);
    }
  }
  return {quick, set_of(slow), spread_digit(highest, kSieveBlocks)};
}

bool SieveRules::differs_by_group(int c) const {
  const u32 first = cdf_for(c, 0);
  const u32 second = cdf_for(c, 1);
  const u32 end = cdf_for(c, model_.group_count);
  return !std::equal(thresholds_.begin() + second, thresholds_.begin() + end,
                     &thresholds_[first]) ||
         !std::equal(entries_.begin() + second, entries_.begin() + end, &entries_[first]);
}

void SieveRules::add_without_contact(int c, SieveRule::Kind kind) {
  const bool differs = model_.has_groups() && differs_by_group(c);
  if (model_.has_groups()) point_at_cdfs(c, !differs);
  if (!differs) return add_chain(c, kind, 0, 1);
  u64 highest = 0;
  for (int group = 1; group <= model_.group_count; ++group)
    highest = std::max(highest, thresholds_[cdf_for(c, group) - 2]);
  add(c, kind, {top_byte(highest)}).only_bounds = true;
  scaled_levels_[c] = 0;
}

/// Drops the rule at `first` if it can only leave ties at level 0, as that of a slow long-range
/// infection does. The comparison by level that follows it finds those at no cost.
void SieveRules::absorb_level_zero(std::size_t first) {
  if (first + 1 >= sieve_.size()) return;
  const SieveRule& rule = sieve_[first];
  if (rule.kind != SieveRule::Kind::kConstantWithoutContact || rule.leads || rule.bytes[0] != 0)
    return;
  sieve_[first + 1].includes_level_zero = true;
  sieve_.erase(sieve_.begin() + static_cast<std::ptrdiff_t>(first));
}

void SieveRules::replace_sieve_rules(int c, const Mixing& mixing) {
  std::erase_if(sieve_, [&](const SieveRule& rule) { return rule.compartment == c; });
  if (model_.compartments[c].levels == 1) {
    add_without_contact(c, SieveRule::Kind::kConstant);
    fixed_cdfs_[c] = cdfs_[c][0];
  } else {
    const std::size_t first = sieve_.size();
    add_without_contact(c, SieveRule::Kind::kConstantWithoutContact);
    if (model_.tabulated) {
      add_chain(c, SieveRule::Kind::kByLevel, 1, kLevels);
    } else {
      add_bound(c, mixing);
    }
    absorb_level_zero(first);
  }
  ties_are_known_ = model_.tabulated && std::ranges::none_of(sieve_, &SieveRule::leads);
}

template <bool Plain>
void SieveRules::fill_cdfs(int c) {
  Compartment compartment = model_.compartments[c];
  if (Plain) compartment.rule_count = 1;
  const int count = cdf_count(compartment);
  u32* entries = &entries_[first_entry_[c]];
  u64* thresholds = &thresholds_[first_entry_[c]];
  std::array<std::uint16_t, kMaxContactSets + 1> digits{};
  u32 scaled_levels = 0;
  for (int combination = 0; combination < count; ++combination) {
    const auto contacts = [&](int r) {
      if (Plain) return combination;
      const int set = model_.rules[compartment.first_rule + r].contact_set;
      if (set == kNone) return 0;
      return model_.tabulated ? combination : int{digits[set]};
    };
    const int group = !Plain && model_.has_groups() ? combination : 0;
    accumulate_rules(model_, compartment, hazards() + static_cast<u64>(group) * model_.rule_count,
                     contacts, [&](int r, u64 threshold, bool scaled) {
                       entries[r] =
                           entry_for(threshold, (entries[r] & low_bits(CdfEntry::kScaledBit)) |
                                                    (scaled ? 1U << CdfEntry::kScaledBit : 0));
                       thresholds[r] = threshold;
                     });
    if (has_bit(*entries, CdfEntry::kScaledBit) && combination < exact_levels(compartment))
      scaled_levels |= compartment.levels == 1 ? low_bits(kLevels) : 1U << combination;
    entries += compartment.rule_count + 1;
    thresholds += compartment.rule_count + 1;
    for (int set = 0; !Plain && base_ != 0 && ++digits[set] == base_; ++set) digits[set] = 0;
  }
  scaled_levels_[c] = scaled_levels;
}

/// Adds the compartment's rules to the sieve, for its cells at some of the levels.
void SieveRules::add_chain(int c, SieveRule::Kind kind, int first_level, int end_level) {
  const Compartment& compartment = model_.compartments[c];
  auto& starts = cdfs_[c];
  LevelBytes last{};
  bool follows = false;
  const Rule* const rules = model_.rules.data() + compartment.first_rule;
  for (int r = 0; r < compartment.rule_count; ++r) {
    const Rule& rule = rules[r];
    // Rules that do the same, as all the exits of an early stage do, need only the last's
    // threshold.
    if (r + 1 < compartment.rule_count && rules[r + 1].to == rule.to &&
        rules[r + 1].flow == rule.flow && rules[r + 1].infects == rule.infects)
      continue;
    LevelBytes bytes{};
    u64 any = 0;
    for (int level = first_level; level < end_level; ++level) {
      const u64 threshold = thresholds_[(starts[level] >> CdfStart::kEntryShift) + r];
      bytes[level] = top_byte(threshold);
      any |= threshold;
    }
    if (any == 0) continue;
    if (follows) {
      // With the top bytes of the rule before, it could only find the ties that that one found.
      if (bytes == last) continue;
      sieve_.back().leads = true;
    }
    SieveRule& added = add(c, kind, bytes);
    added.follows = follows;
    added.infects = rule.infects != 0;
    added.flow = rule.flow;
    added.flips = rule.from ^ rule.to;
    last = bytes;
    follows = true;
  }
  for (int level = first_level; level < end_level; ++level)
    starts[level] = (starts[level] & ~CdfStart::kKnownBits) | u32{last[level]}
                                                                  << CdfStart::kKnownShift;
}

void SieveRules::add_bound(int c, const Mixing& mixing) {
  LevelBytes bytes{};
  for (int level = 1; level < kLevels; ++level)
    bytes[level] =
        top_byte(bound_at(model_, geometry_, model_.compartments[c], hazards(), mixing, level));
  SieveRule& rule = add(c, SieveRule::Kind::kBound, bytes);
  if (geometry_.radius == 1) return;
  // No chance is above the hazard times dt, nor the hazard with k contacts above k times that with
  // one. So no threshold is above k times the least power of two that is above that one's.
  const double hazard = worst_hazard_at(model_, model_.compartments[c], hazards(), mixing, 1);
  const auto exponent = static_cast<int>(std::bit_width(threshold_of(hazard * model_.dt)));
  rule.count_bits_in_byte = std::max(kWordBits - exponent, 0);
  for (int plane = 0; plane < kSievePlanes; ++plane) {
    const int bit = rule.count_bits_in_byte - 1 - plane;
    rule.shifted_count.first[plane] = bit >= 0 && bit < count_planes(geometry_) ? bit + 1 : 0;
  }
}

SieveRule& SieveRules::add(int c, SieveRule::Kind kind, const LevelBytes& bytes) {
  SieveRule& rule = sieve_.emplace_back();
  rule.from = model_.compartments[c].code;
  rule.compartment = c;
  rule.first_level_plane = first_level_plane_[c];
  rule.kind = kind;
  rule.has_padding =
      c == 0 && (geometry_.tail_cells() < kWordBits || geometry_.words() % kChunkAlignment != 0);
  rule.bytes = bytes;
  if (kind == SieveRule::Kind::kByLevel || kind == SieveRule::Kind::kBound) {
    const auto from_four = [&](int level) -> std::uint8_t { return bytes[level] ^ bytes[4]; };
    rule.low = paired(terms_of({bytes[1], bytes[2], bytes[3]}), {});
    rule.high = paired(terms_of({from_four(5), from_four(6), from_four(7)}),
                       terms_of({bytes[4], bytes[8], 0}));
  }
  return rule;
}

}  // namespace epigrid::kernels
