// To add a key, declare it here, read it in its table's reader under host/scenario/read, and give
// it a row in the manual's table of keys.
#include "host/scenario/schema/schema.hpp"

#include <fmt/format.h>

#include "analysis/inference/noise.hpp"
#include "analysis/inference/prior.hpp"
#include "host/io/series/series_options.hpp"
#include "host/scenario/contacts/contact_table.hpp"
#include "host/scenario/observations/fit_settings.hpp"
#include "host/scenario/scenario.hpp"
#include "host/scenario/schema/value_specs.hpp"

namespace epigrid::host {
namespace value_specs {
namespace {

using Keys = std::vector<KeySpec>;

// The effects of keys. A key that names none has kAnyEffect.
constexpr KeyEffect kAnyEffect{};
constexpr KeyEffect kNotInIdentity{.in_identity = false};
constexpr KeyEffect kKeepsRanges{.changes_metric_ranges = false};
constexpr KeyEffect kParameterOnly{Invalidation::kParameter, false};
constexpr KeyEffect kInitialOnly{Invalidation::kInitialState, false};
constexpr KeyEffect kPolicyOnly{Invalidation::kPolicies, false};
/// Moves between compartments decide whether there is reinfection.
constexpr KeyEffect kPolicyMoves{Invalidation::kPolicies, true};

constexpr std::size_t kMaxNameBytes = 100;

ValueSpec keyword_among(const auto& names) { return keyword({names.begin(), names.end()}); }

ValueSpec up_to(double max, ValueSpec value, std::string_view advice = "") {
  return within(0, max, std::move(value), fmt::format("the limit is {}{}", max, advice));
}

ValueSpec decimal_mark() { return keyword({".", ","}); }
ValueSpec band() { return whole(1, UINT16_MAX); }
ValueSpec legend() { return table({{kWildcard, text()}}); }

Keys model_keys() {
  return {
      {"compartments", list_of(name(), 256)},
      {"infected", list_of(name())},
      {"outside", list_of(name())},
      {"stages", table({{kWildcard, whole(1, 100)}})},
  };
}

/// The keys of a table by time that may also stand in one [[fit.observe]].
Keys series_keys() {
  const ValueSpec value = either(text(), number());
  return {
      {"where", table({{kWildcard, list_of(value, 1000)}}, 16)},
      {"cumulative", flag()},
      {"negative", keyword({"keep", "skip"})},
      {"no_data", list_of(value, 16)},
      {"blanks", keyword({"skip", "accumulate"})},
  };
}

/// Returns `keys`, followed by those that say what a table by time means.
Keys with_table_keys(Keys keys) {
  ValueSpec dates = keyword_among(kOrderNames);
  dates.keywords.insert(dates.keywords.end(), {"year-week", "year-month"});
  keys.insert(keys.end(), {
                              {"time", list_of(name(), 3)},
                              {"dates", dates},
                              {"weeks", keyword({"iso", "mmwr"})},
                              {"dated_by", keyword_among(kDatedByNames)},
                              {"time_of_day", keyword({"keep", "ignore"})},
                              {"combine", keyword({"sum"})},
                              {"transpose", flag()},
                              {"count_every", within(1e-9, 1e9, positive(),
                                                     "expected a length of time from 1e-9 to 1e9")},
                              {"counted_from", either(number(), date())},
                              {"decimal", decimal_mark()},
                          });
  std::ranges::copy(series_keys(), std::back_inserter(keys));
  return keys;
}

Keys time_table_keys(KeyEffect effect) {
  Keys keys = with_table_keys(
      {{"table", file()}, {"column", name()}, {"between", keyword({"hold", "linear"})}});
  for (KeySpec& key : keys) key.effect = effect;
  return keys;
}

ValueSpec parameter() {
  const ValueSpec in_group = either(expression(), time_table_schema());
  ValueSpec value = in_group;
  value.keys.push_back({"by_group",
                        either(list_of(expression()), table({{kWildcard, in_group, kKeepsRanges}})),
                        kKeepsRanges});
  value.keys.insert(value.keys.end(), {{"map", list_of(grid(), 10'000), kKeepsRanges},
                                       {"every", duration(1), kKeepsRanges},
                                       {"band", band(), kKeepsRanges}});
  return value;
}

Keys transition_keys() {
  return {
      {"name", name(kMaxNameBytes)},
      {"from", list_of(name())},
      {"to", name()},
      {"rate", expression(), kAnyEffect, "flow"},
      {"flow", expression(), kAnyEffect, "rate"},
      {"contact", list_of(name())},
      {"any_stage", flag()},
  };
}

Keys jump_keys() {
  const std::string too_far =
      fmt::format("expected a distance in cells, from 1 to {}", kernels::kMaxJumpReach);
  return {
      {"share", share()},
      {"kernel", expression()},
      {"reach", within(1, kernels::kMaxJumpReach, positive(), too_far)},
  };
}

Keys lattice_keys() {
  const ValueSpec neighbourhood = keyword({"moore", "von-neumann"});
  return {
      {"width", whole(1, kernels::kMaxSide)},
      {"height", whole(1, kernels::kMaxSide)},
      {"neighbourhood", neighbourhood, kAnyEffect, "neighborhood"},
      {"neighborhood", neighbourhood, kAnyEffect, "neighbourhood"},
      {"radius", whole(1, kernels::kMaxRadius)},
      {"boundary", keyword({"closed", "periodic"})},
      {"transmission", keyword_among(kTransmissionNames)},
      {"long_range", share()},
      {"map", grid()},
      {"legend", legend()},
      {"density", either(share(), grid())},
      {"population",
       either(up_to(kernels::kMaxHeadsPerCell, non_negative(), " individuals in a cell"), grid())},
      {"own_cell", share()},
      {"mixing", keyword({"frequency", "density"})},
      {"per", within(1e-6, 1e12, positive(), "expected a head count from 1e-6 to 1e+12")},
      {"aggregate", whole(1, 10'000)},
      {"full_at", within(1e-12, 1e15, positive(), "expected a count from 1e-12 to 1e+15")},
      {"zoom", whole(1, 1000)},
      {"band", band()},
      {"map_band", band()},
      {"no_data", list_of(number(), 16)},
      {"invert", flag()},
      {"palette", keyword({"colours", "indices"})},
      {"decimal", decimal_mark()},
      {"coordinates", keyword({"compare", "ignore"}), kNotInIdentity},
      {"unit", keyword({"m", "km"})},
      {"jumps", table(jump_keys())},
      {"movement", table({{"rate", expression()}, {"compartments", list_of(name())}})},
  };
}

/// Each compartment has a share of the population, or an amount, or a count of individuals.
ValueSpec state(KeyEffect effect, Keys more = {}) {
  const ValueSpec amount = up_to(1e30, non_negative(), "; count in larger units");
  more.insert(more.begin(), {"count", whole(0, INT64_MAX), effect, more.empty() ? "" : "counts"});
  return table({{kWildcard, either(amount, table(std::move(more))), effect}});
}

Keys patch_keys() {
  return {
      {"compartment", name()},
      {"x", whole(0, kernels::kMaxSide - 1)},
      {"y", whole(0, kernels::kMaxSide - 1)},
      {"at", list_of(number(), 2)},
      {"width", whole(1, kernels::kMaxSide)},
      {"height", whole(1, kernels::kMaxSide)},
      {"count", whole(0, kernels::kMaxHeadsPerCell)},
      {"nearest", either(whole(1, 1000), flag())},
  };
}

Keys run_keys() {
  return {
      {"dt", positive()},
      {"duration", time_point()},
      {"scheme", keyword({"exponential", "euler"})},
      {"replicates", whole(1, UINT32_MAX), kNotInIdentity},
      {"seed", whole(0, UINT64_MAX)},
      {"record_every", duration(1)},
      {"until", keyword({"duration", "extinction"})},
      {"snapshots", list_of(time_point(), 10'000)},
      {"objective", text()},
      {"maps", flag()},
      {"start_date", date()},
      {"calendar_months", flag()},
  };
}

ValueSpec strategy() {
  ValueSpec value = keyword_among(kernels::Strategies::kNames);
  value.keywords.emplace(value.keywords.begin(), "none");
  value.keywords.emplace_back("scale");
  return value;
}

ValueSpec doses() {
  Keys keys = time_table_keys(kPolicyOnly);
  std::erase_if(keys, [](const KeySpec& key) { return key.name == "between"; });
  return either(whole(0, INT64_MAX), table(std::move(keys)));
}

Keys ring_keys() {
  return {
      {"around", list_of(name()), kPolicyOnly},
      {"radius", whole(1, kernels::kMaxRingRadius), kPolicyOnly},
      {"inner_radius", whole(0, kernels::kMaxRingRadius), kPolicyOnly},
  };
}

/// The name and the strategy decide which policy the path of another key means. They, `unit`,
/// `watch`, `window`, `lag`, `queue` and `transitions` also decide what is counted, so they
/// invalidate everything.
Keys action_keys(std::size_t max_name_bytes) {
  return {
      {"name", name(max_name_bytes), kKeepsRanges},
      {"strategy", strategy()},
      {"doses", doses(), kPolicyOnly, "share"},
      {"share", share(), kPolicyOnly, "doses"},
      {"every", duration(1), kPolicyOnly},
      {"start", time_point(), kPolicyOnly},
      {"stop", time_point(), kPolicyOnly},
      {"from", list_of(name()), kPolicyMoves},
      {"to", name(), kPolicyMoves},
      {"regions", list_of(whole(1, kernels::kMaxRegions), 2), kPolicyOnly},
      {"radius", whole(1, kernels::kMaxRingRadius), kPolicyOnly},
      {"inner_radius", whole(0, kernels::kMaxRingRadius), kPolicyOnly},
      {"efficacy", share(), kPolicyOnly},
      {"stockpile", whole(0, INT64_MAX), kPolicyOnly},
      {"trigger", share(), kPolicyOnly, "trigger_count"},
      {"trigger_count", whole(0, kMaxTriggerCount), kPolicyOnly, "trigger"},
      {"delay", duration(0), kPolicyOnly},
      {"preventive", flag(), kPolicyOnly},
      {"offered_to", list_of(name()), kPolicyOnly},
      {"around", list_of(name()), kPolicyOnly},
      {"watch", list_of(name()), kKeepsRanges},
      {"unit", name(40), kKeepsRanges},
      {"transitions", list_of(name()), kKeepsRanges},
      {"factor", up_to(kernels::kMaxFactor, non_negative()), kPolicyOnly},
      {"release", share(), kPolicyOnly, "release_count"},
      {"release_count", whole(0, kMaxTriggerCount), kPolicyOnly, "release"},
      {"window", duration(1), kKeepsRanges},
      {"lag", duration(0), kKeepsRanges},
      {"ring", table(ring_keys()), kKeepsRanges},
      {"once", flag(), kPolicyOnly},
      {"queue", flag(), kKeepsRanges},
      {"groups", list_of(name()), kPolicyOnly},
      {"area", either(list_of(name()), grid()), kKeepsRanges},
  };
}

/// A policy has either the keys of one action, or a list of actions.
Keys policy_keys() {
  Keys keys = action_keys(SIZE_MAX);
  keys.push_back({"action", list_of(table(action_keys(kMaxNameBytes)), kernels::kMaxActions)});
  return keys;
}

Keys import_keys() {
  return {
      {"name", name(kMaxNameBytes), kKeepsRanges},
      {"to", name(), kPolicyMoves},
      {"count", doses(), kPolicyOnly},
      {"from", list_of(name()), kPolicyMoves},
      {"start", time_point(), kPolicyOnly},
      {"every", duration(1), kPolicyOnly},
      {"stop", time_point(), kPolicyOnly},
      {"groups", list_of(name()), kPolicyOnly},
      {"area", either(list_of(name()), grid()), kKeepsRanges},
  };
}

Keys group_keys() {
  return {
      {"names", list_of(name(kMaxNameBytes), kernels::kMaxGroups)},
      {"shares", list_of(share()), kAnyEffect, "map"},
      {"map", grid(), kAnyEffect, "shares"},
      {"counts", either(list_of(grid()), table({{kWildcard, grid()}}))},
      {"legend", legend()},
      {"property", name()},
      {"band", band()},
      {"contacts",
       either(list_of(within(0, 1e12, non_negative(), "the limit is 1000000000000 contacts")),
              file())},
      {"transpose", flag()},
  };
}

Keys zone_keys() {
  return {
      {"map", grid()},
      {"names", list_of(name(kMaxNameBytes), kernels::kMaxZones)},
      {"property", name()},
      {"band", band()},
  };
}

Keys analysis_keys() {
  return {
      {"disease_free", state(kAnyEffect)},
      {"period", up_to(1e9, positive())},
      {"r0", keyword({"well-mixed", "spatial"}), kNotInIdentity},
  };
}

Keys age_keys() {
  // Beyond this range, ages and rates overflow when they are multiplied.
  const auto moderate = [](ValueSpec value, std::string_view noun = "number") {
    return within(1e-12, 1e12, std::move(value),
                  fmt::format("expected a {} from 1e-12 to 1e12", noun));
  };
  return {
      {"max_age", moderate(positive())},
      {"mortality", moderate(non_negative())},
      {"incubation", moderate(positive())},
      {"recovery", moderate(positive())},
      {"contact", expression(), kAnyEffect, "contact_file"},
      {"contact_file", file(), kAnyEffect, "contact"},
      {"bands", list_of(non_negative(), kMaxBands)},
      {"survey", table({{"chance", share()}, {"per", moderate(positive(), "time")}})},
      {"transpose", flag()},
      {"vaccination",
       table({{"rate", non_negative()}, {"from", non_negative()}, {"until", positive()}})},
  };
}

Keys observation_keys() {
  Keys keys{
      {"column", name()},
      {"mean", expression()},
      {"noise", keyword_among(analysis::kNoiseNames)},
      {"size", expression()},
      {"sd", expression()},
      {"trials", expression()},
      {"by", name()},
  };
  std::ranges::copy(series_keys(), std::back_inserter(keys));
  return keys;
}

Keys fit_keys() {
  return with_table_keys({
      {"data", file()},
      {"filter", keyword_among(kFilterNames)},
      {"priors", table({{kWildcard, prior()}}, 20)},
      {"observe", list_of(table(observation_keys()), 64)},
  });
}

Keys top_level_keys() {
  return {
      {"format", whole(1, UINT32_MAX)},
      {"title", text(), kNotInIdentity},
      {"time_unit", text(), kNotInIdentity},
      {"model", table(model_keys())},
      {"parameters", table({{kWildcard, parameter(), kParameterOnly}}, 10'000)},
      {"transition", list_of(table(transition_keys()))},
      {"lattice", table(lattice_keys())},
      {"initial", state(kInitialOnly, {{"counts", grid(), kAnyEffect, "count"}, {"band", band()}})},
      {"patch", list_of(table(patch_keys()))},
      {"run", table(run_keys())},
      {"import", list_of(table(import_keys()), kernels::kMaxActions)},
      {"policy", list_of(table(policy_keys()), 1000)},
      {"outcomes", table({{kWildcard, expression()}}, 64)},
      {"groups", table(group_keys())},
      {"zones", table(zone_keys())},
      {"analysis", table(analysis_keys())},
      {"age", table(age_keys())},
      {"fit", table(fit_keys())},
  };
}

Keys distribution_keys() {
  const std::array<Keys, analysis::kPriorNames.size()> numbers{{
      {{"low", number()}, {"high", number()}},
      {{"low", positive()}, {"high", positive()}},
      {{"mean", number()}, {"sd", positive()}},
      {{"meanlog", number()}, {"sdlog", positive()}},
      {{"shape", positive()}, {"rate", positive()}},
      {{"a", positive()}, {"b", positive()}},
  }};
  Keys keys;
  for (const char* distribution : analysis::kPriorNames)
    keys.push_back({distribution, table(numbers.at(keys.size()))});
  return keys;
}

}  // namespace
}  // namespace value_specs

namespace {

const KeySpec* find_within(const ValueSpec& table, std::string_view path) {
  const std::size_t dot = path.find('.');
  const KeySpec* const key = table.find(path.substr(0, dot));
  if (key == nullptr || dot == std::string_view::npos) return key;
  std::string_view rest = path.substr(dot + 1);
  if (key->value.type != ValueType::kTable || !key->value.is_list)
    return find_within(key->value, rest);
  // The label of the list's element comes first, and a policy's may have points in it. So the key
  // is the longest ending of the path that the element's table declares.
  for (;; rest.remove_prefix(rest.find('.') + 1)) {
    if (const KeySpec* const found = find_within(key->value, rest)) return found;
    if (rest.find('.') == std::string_view::npos) return nullptr;
  }
}

}  // namespace

const ValueSpec& scenario_schema() {
  static const ValueSpec kSchema = value_specs::table(value_specs::top_level_keys());
  return kSchema;
}

const ValueSpec& time_table_schema() {
  static const ValueSpec kSchema =
      value_specs::table(value_specs::time_table_keys(value_specs::kKeepsRanges));
  return kSchema;
}

const ValueSpec& prior_schema() {
  static const ValueSpec kSchema = value_specs::table(value_specs::distribution_keys());
  return kSchema;
}

const ValueSpec& moments_schema() {
  static const ValueSpec kSchema =
      value_specs::table({{"mean", value_specs::positive()}, {"sd", value_specs::positive()}});
  return kSchema;
}

const KeySpec* find_key(std::string_view path) { return find_within(scenario_schema(), path); }

KeyEffect effect_of(std::string_view path) {
  const KeySpec* const key = find_key(path);
  return key != nullptr ? key->effect : KeyEffect();
}

}  // namespace epigrid::host
