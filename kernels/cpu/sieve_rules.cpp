#include "kernels/cpu/sieve_rules.hpp"

#include "kernels/cpu/chunks.hpp"

namespace epigrid::kernels {
namespace {

constexpr int kBitsAfterPrefix = kWordBits - kEagerBlocks * kBlockPlanes;

/// A certain threshold gives 255, so the cells that tie with that are left to the ladder.
std::uint8_t top_byte(u64 threshold) {
  return static_cast<std::uint8_t>(std::min(threshold, kCertain - 1) >> (kWordBits - kSievePlanes));
}

std::array<PlaneTerms, kSievePlanes> terms_of(std::array<std::uint8_t, kLevels> bytes) {
  for (std::uint8_t& byte : bytes) byte = ~byte;
  bytes[0] = bytes[1] ^ bytes[2] ^ bytes[3];  // This makes term 3 zero.
  // The Moebius transform, on all planes at once.
  EPIGRID_UNROLL
  for (int bit = 0; bit < kLevelBits; ++bit) {
    EPIGRID_UNROLL
    for (int m = 0; m < kLevels; ++m) {
      if (has_bit(m, bit)) bytes[m] ^= bytes[m ^ (1 << bit)];
    }
  }
  // Byte g of word i has the coefficients of the i-th term of group g.
  const std::array<u32, 3> packed{
      bytes[0] | u32{bytes[4]} << 8U | u32{bytes[6]} << 16U | u32{bytes[8]} << 24U,
      bytes[1] | u32{bytes[5]} << 8U | u32{bytes[7]} << 16U, bytes[2]};
  constexpr u32 kLowestBits = 0x01010101;
  std::array<PlaneTerms, kSievePlanes> terms{};
  for (int plane = 0; plane < kSievePlanes; ++plane) {
    u32 sums = 0;
    for (int i = 0; i < 3; ++i)
      sums |= ((packed[i] >> (kSievePlanes - 1 - plane)) & kLowestBits) << i;
    for (int group = 0; group < kTermGroups; ++group)
      terms[plane][group] = kFirstSums[group] + static_cast<std::uint8_t>(sums >> (8 * group));
  }
  return terms;
}

/// Ladders may have to be filled at every step, so they must be few beside the lattice's words.
int combination_base_for(const ModelTables& model, const Geometry& geometry) {
  if (model.tabulated) return kLevels;
  const u64 most_rungs = std::clamp<u64>(geometry.words(), 256, 16384);
  const int base = geometry.neighbours() + 1;
  u64 rungs = 0;
  for (const Compartment& compartment :
       std::span(model.compartments).first(model.compartment_count))
    rungs += compartment.levels > 1 ? compartment.rule_count + 1 : 0;
  for (int set = 0; set < model.contact_set_count && rungs <= most_rungs; ++set) rungs *= base;
  return rungs <= most_rungs ? base : 0;
}

}  // namespace

SieveRules::SieveRules(const ModelTables& model, const Geometry& geometry)
    : model_(model),
      geometry_(geometry),
      base_(combination_base_for(model, geometry)),
      ladders_(model.compartment_count << kLevelBits) {
  for (int set = 0; base_ != 0 && set < model.contact_set_count; ++set) combinations_ *= base_;
  for (int c = 0; c < model.compartment_count; ++c) {
    const Compartment& compartment = model.compartments[c];
    first_rung_[c] = rungs_.size();
    for (int ladder = 0; ladder < ladder_count(compartment); ++ladder) {
      for (const Rule& rule :
           std::span(model.rules).subspan(compartment.first_rule, compartment.rule_count)) {
        rungs_.push_back({rule.flips, 0, 0, rule.infects != 0});
      }
      rungs_.push_back({{}, kCertain, kCertain >> kBitsAfterPrefix});
    }
  }
  for (int c = 0; c < model.compartment_count; ++c) {
    const Compartment& compartment = model.compartments[c];
    for (int level = 0; level < kLevels; ++level) {
      const int ladder = compartment.levels == 1 ? 0 : level;
      if (ladder < exact_levels(compartment))
        ladders_[(c << kLevelBits) + level].rung = ladder_for(c, ladder);
    }
  }
}

int SieveRules::exact_levels(const Compartment& compartment) const {
  return model_.tabulated ? compartment.levels : 1;
}

int SieveRules::ladder_count(const Compartment& compartment) const {
  return compartment.levels > 1 ? combinations_ : 1;
}

void SieveRules::assign(std::span<const Hazard> hazards) {
  const bool first = hazards_.empty();
  bool changed = false;
  hazards_.resize(hazards.size());
  for (int c = 0; c < model_.compartment_count; ++c) {
    const Compartment& compartment = model_.compartments[c];
    const auto own = hazards.subspan(compartment.first_rule, compartment.rule_count);
    const auto kept = hazards_.begin() + compartment.first_rule;
    if (!first && std::equal(own.begin(), own.end(), kept)) continue;
    std::copy(own.begin(), own.end(), kept);
    fill_ladders(c);
    changed = true;
  }
  if (!changed) return;
  sieve_.clear();
  ties_are_known_ = model_.tabulated;
  any_scaled_ = false;
  for (int c = 0; c < model_.compartment_count; ++c) {
    const Compartment& compartment = model_.compartments[c];
    if (compartment.levels == 1) {
      add_chain(c, SieveRule::Kind::kConstant, 0, kLevels);
    } else {
      add_chain(c, SieveRule::Kind::kConstantWithoutContact, 0, 1);
      if (model_.tabulated) {
        add_chain(c, SieveRule::Kind::kByLevel, 1, kLevels);
      } else {
        add_bound(c);
      }
    }
    any_scaled_ = any_scaled_ || scaled_levels_[c] != 0;
  }
}

void SieveRules::fill_ladders(int c) {
  const Compartment& compartment = model_.compartments[c];
  Rung* ladder = &rungs_[first_rung_[c]];
  std::array<int, kMaxContactSets + 1> digits{};
  const auto contacts = [&](int r) {
    const int set = model_.rules[compartment.first_rule + r].contact_set;
    return set == kNone ? 0 : digits[set];
  };
  u32 scaled_levels = 0;
  for (int combination = 0; combination < ladder_count(compartment); ++combination) {
    climb_rules(model_, compartment, hazards(), contacts, [&](int r, u64 threshold, bool scaled) {
      ladder[r].threshold = threshold;
      ladder[r].prefix = static_cast<u32>(threshold >> kBitsAfterPrefix);
      ladder[r].scaled = scaled;
    });
    if (ladder->scaled && combination < exact_levels(compartment))
      scaled_levels |= compartment.levels == 1 ? low_bits(kLevels) : 1U << combination;
    ladder += compartment.rule_count + 1;
    for (int set = 0; ++digits[set] == base_; ++set) digits[set] = 0;
  }
  scaled_levels_[c] = scaled_levels;
}

/// The compartment's rules, for its cells at some of the levels.
void SieveRules::add_chain(int c, SieveRule::Kind kind, int first_level, int end_level) {
  const Compartment& compartment = model_.compartments[c];
  LadderStart* const starts = &ladders_[c << kLevelBits];
  LevelBytes last{};
  bool follows = false;
  for (int r = 0; r < compartment.rule_count; ++r) {
    LevelBytes bytes{};
    u64 any = 0;
    for (int level = first_level; level < end_level; ++level) {
      bytes[level] = top_byte(starts[level].rung[r].threshold);
      any |= starts[level].rung[r].threshold;
    }
    if (any == 0) continue;
    if (follows) {
      // With the top bytes of the rule before, it could only find the ties that that one found.
      if (bytes == last) continue;
      sieve_.back().leads = true;
      ties_are_known_ = false;
    }
    const Rule& rule = model_.rules[compartment.first_rule + r];
    SieveRule& added = add(c, kind, bytes);
    added.follows = follows;
    added.infects = rule.infects != 0;
    added.flips = rule.from ^ rule.to;
    last = bytes;
    follows = true;
  }
  for (int level = first_level; level < end_level; ++level)
    starts[level].known_prefix = u32{last[level]} << (kEagerBlocks - kSieveBlocks) * kBlockPlanes;
}

void SieveRules::add_bound(int c) {
  LevelBytes bytes{};
  for (int level = 1; level < kLevels; ++level)
    bytes[level] = top_byte(bound_at(model_, geometry_, model_.compartments[c], hazards(), level));
  add(c, SieveRule::Kind::kBound, bytes);
}

SieveRule& SieveRules::add(int c, SieveRule::Kind kind, const LevelBytes& bytes) {
  SieveRule& rule = sieve_.emplace_back();
  rule.from = model_.compartments[c].code;
  rule.kind = kind;
  rule.has_padding =
      c == 0 && (geometry_.tail_cells() < kWordBits || geometry_.words() % kChunkAlignment != 0);
  for (int level = 0; level < kLevels; ++level) {
    rule.any_level |= bytes[level];
    rule.leading_zeros[std::max(level / 2 - 1, 0)] =
        std::countl_zero(static_cast<std::uint8_t>(rule.any_level));
  }
  if (kind == SieveRule::Kind::kByLevel || kind == SieveRule::Kind::kBound)
    rule.terms = terms_of(bytes);
  return rule;
}

}  // namespace epigrid::kernels
