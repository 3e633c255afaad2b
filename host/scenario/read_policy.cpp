#include <fmt/core.h>

#include <algorithm>

#include "host/scenario/readers.hpp"

namespace epigrid::host {
namespace {

using kernels::Strategies;

bool uses(const PolicySettings& policy, const std::string& key) {
  if (key == "name" || key == "strategy") return true;
  const bool regions = Strategies::has_regions(policy.pulses);
  const bool ring = Strategies::has_ring(policy.pulses);
  if (key == "regions") return regions;
  if (key == "radius" || key == "inner_radius") return ring;
  return key == "delay" ? regions || ring : policy.vaccinates();
}

void read_strategy(const Field& field, PolicySettings& policy) {
  std::vector<std::string> names{"none"};
  names.insert(names.end(), Strategies::kNames.begin(), Strategies::kNames.end());
  const std::size_t place = field.keyword(names);
  policy.strategy = names[place];
  if (policy.vaccinates()) policy.pulses.strategy = static_cast<int>(place) - 1;
}

void read_ring(const Section& table, PolicySettings& policy) {
  kernels::Policy& pulses = policy.pulses;
  if (const auto field = table.find("radius"))
    pulses.radius = field->whole(1, kernels::kMaxRingRadius);
  if (const auto field = table.find("inner_radius")) {
    pulses.inner_radius = field->whole(0, kernels::kMaxRingRadius);
    if (pulses.inner_radius > pulses.radius)
      field->fail(
          fmt::format("this is beyond radius = {}, so the ring would be empty", pulses.radius));
  }
}

void read_doses(const Section& table, PolicySettings& policy) {
  const auto doses = table.find("doses");
  const auto share = table.find("share");
  if (doses && share) share->fail(R"(give "doses" or "share", not both)");
  if (doses) policy.pulses.doses = doses->whole(0, INT64_MAX);
  if (share) policy.share = share->share();
  if (const auto field = table.find("stockpile"))
    policy.pulses.stockpile = field->whole(0, INT64_MAX);
  if (const auto field = table.find("efficacy")) policy.efficacy = field->share();
  if (const auto field = table.find("trigger")) policy.trigger = field->share();
  if (const auto field = table.find("preventive")) policy.pulses.preventive = field->flag();
  if (!doses && !share && policy.vaccinates()) {
    table.origin().fail(R"(give "doses" or "share" to say how many a pulse vaccinates)");
  }
}

void read_timing(const Section& table, const RunSettings& run, PolicySettings& policy) {
  const double dt = run.dt;
  kernels::Policy& pulses = policy.pulses;
  const auto every = table.find("every");
  const auto start = table.find("start");
  if (every) pulses.start = pulses.every = read_steps(*every, dt, 1);
  if (start) pulses.start = read_steps(*start, dt, 0);
  if (!every && !start && policy.vaccinates()) {
    table.origin().fail(R"(give "every" for repeated pulses, or "start" alone for a single one)");
  }
  if (const auto stop = table.find("stop")) {
    pulses.stop = read_steps(*stop, dt, 0);
    if (start && pulses.stop < pulses.start) stop->fail("this is before \"start\"");
  }
  if (!every) pulses.stop = pulses.start;
  pulses.stop = std::min(pulses.stop, run.schedule.steps);
  if (const auto field = table.find("delay")) {
    const std::uint32_t delay = read_steps(*field, dt, 0);
    if (uses(policy, "delay")) pulses.delay = delay;
  }
}

void read_route(const Section& table, const analysis::Model& model, PolicySettings& policy) {
  const std::vector<std::string>& names = model.compartments;
  const auto from = table.find("from");
  const auto to = table.find("to");
  const std::size_t source = from ? from->name_among(names, "compartment") : 0;
  const std::size_t target = to ? to->name_among(names, "compartment")
                                : std::find(names.begin(), names.end(), "R") - names.begin();
  if (!policy.vaccinates()) return;
  if (target == names.size()) {
    table.origin().fail(R"(there is no compartment "R", so give "to": where the vaccinated go)");
  }
  if (source == target) {
    (to ? to->origin() : table.origin())
        .fail(fmt::format(R"("from" and "to" are both "{}")", names[source]));
  }
  policy.pulses.from = static_cast<int>(source);
  policy.pulses.to = static_cast<int>(target);
}

void read_regions(const Section& table, PolicySettings& policy) {
  std::uint64_t rows = 2;
  std::uint64_t columns = 2;
  if (const auto field = table.find("regions")) {
    const std::vector<Field> sides = field->list();
    if (sides.size() != 2) field->fail("expected [rows, columns]");
    rows = sides[0].whole(1, kernels::kMaxRegions);
    columns = sides[1].whole(1, kernels::kMaxRegions);
    if (rows * columns > kernels::kMaxRegions) {
      field->fail(fmt::format("that is {} regions, and the limit is {}", rows * columns,
                              kernels::kMaxRegions));
    }
  }
  if (!uses(policy, "regions")) return;
  policy.pulses.region_rows = rows;
  policy.pulses.region_columns = columns;
}

/// These are not errors, so that `--set` can change a strategy or shorten a run.
void warn_of_idle_keys(const Section& table, const PolicySettings& policy, Scenario& scenario) {
  for (const std::string& key : table.keys()) {
    if (!uses(policy, key)) {
      scenario.warnings.push_back(table.require(key).origin().describe(
          fmt::format("has no effect with strategy \"{}\"", policy.strategy)));
    }
  }
  const kernels::Policy& pulses = policy.pulses;
  if (pulses.preventive && pulses.delay == 0 &&
      (Strategies::has_ring(pulses) || Strategies::splits_doses(pulses))) {
    scenario.warnings.push_back(
        table.require("preventive")
            .origin()
            .describe(fmt::format(
                R"(strategy "{}" aims at the infected, so it gives no dose while there are none; "random" does)",
                policy.strategy)));
  }
  if (policy.vaccinates() && policy.pulses.start > policy.pulses.stop) {
    scenario.warnings.push_back(table.origin().describe(
        fmt::format("\"{}\" never vaccinates: its first pulse would come too late", policy.name)));
  }
}

void read_policy(const Section& table, Scenario& scenario) {
  table.allow({"name", "strategy", "doses", "share", "every", "start", "stop", "from", "to",
               "regions", "radius", "inner_radius", "efficacy", "stockpile", "trigger", "delay",
               "preventive"});
  constexpr std::size_t kMostPolicies = 1000;
  if (scenario.policies.size() == kMostPolicies)
    table.origin().fail(fmt::format("the limit is {} policies", kMostPolicies));
  PolicySettings policy;
  policy.origin = table.origin();
  read_strategy(table.require("strategy"), policy);
  const auto name = table.find("name");
  policy.name = name ? name->label() : policy.strategy;
  if (std::any_of(scenario.policies.begin(), scenario.policies.end(),
                  [&](const PolicySettings& other) { return other.name == policy.name; })) {
    (name ? name->origin() : table.origin())
        .fail(fmt::format("there is already a policy named \"{}\"", policy.name));
  }
  read_doses(table, policy);
  read_timing(table, *scenario.run, policy);
  read_route(table, *scenario.model, policy);
  read_regions(table, policy);
  read_ring(table, policy);
  warn_of_idle_keys(table, policy, scenario);
  if (!policy.vaccinates()) policy = {policy.name, policy.strategy, {}, {}};
  scenario.policies.push_back(std::move(policy));
}

}  // namespace

void read_policies(const Section& root, Scenario& scenario) {
  scenario.policies.clear();
  if (const auto field = root.find("policy")) {
    for (const Section& table : field->sections()) read_policy(table, scenario);
  }
  if (scenario.policies.empty()) scenario.policies.push_back({"none", "none", {}, {}});
}

}  // namespace epigrid::host
