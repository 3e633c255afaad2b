#include <fmt/core.h>

#include <algorithm>

#include "host/scenario/readers.hpp"

namespace epigrid::host {
namespace {

std::string read_strategy(const Field& field) {
  const std::vector<std::string> strategies{"none", "random", "hotspot"};
  if (const std::string name = to_lower(field.text()); name == "ring" || name == "proportional") {
    field.fail(fmt::format("this version of epigrid does not support the strategy \"{}\"", name));
  }
  return strategies[field.keyword(strategies)];
}

void read_doses(const Section& table, PolicySettings& policy) {
  const auto doses = table.find("doses");
  const auto share = table.find("share");
  if (doses && share) share->fail(R"(give "doses" or "share", not both)");
  if (doses) policy.pulses.doses = doses->whole(0, INT64_MAX);
  if (share) policy.share = share->share();
  if (!doses && !share && policy.vaccinates()) {
    table.origin().fail(R"(give "doses" or "share" to say how many a pulse vaccinates)");
  }
}

void read_timing(const Section& table, double dt, PolicySettings& policy) {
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
  if (policy.strategy != "hotspot") return;
  policy.pulses.region_rows = rows;
  policy.pulses.region_columns = columns;
}

/// These are not errors, so that `--set` can change a strategy or shorten a run.
void warn_of_idle_keys(const Section& table, const PolicySettings& policy, Scenario& scenario) {
  for (const std::string& key : table.keys()) {
    const bool used = key == "name" || key == "strategy" ||
                      (key == "regions" ? policy.strategy == "hotspot" : policy.vaccinates());
    if (!used) {
      scenario.warnings.push_back(table.require(key).origin().describe(
          fmt::format("has no effect with strategy \"{}\"", policy.strategy)));
    }
  }
  if (policy.vaccinates() &&
      policy.pulses.start > std::min(policy.pulses.stop, scenario.run->schedule.steps)) {
    scenario.warnings.push_back(table.origin().describe(
        fmt::format("\"{}\" never vaccinates: its first pulse would come too late", policy.name)));
  }
}

}  // namespace

void read_policy(const Section& table, Scenario& scenario) {
  table.refuse_unsupported({"radius", "inner_radius", "efficacy", "stockpile", "trigger", "delay"});
  table.allow(
      {"name", "strategy", "doses", "share", "every", "start", "stop", "from", "to", "regions"});
  PolicySettings policy;
  policy.origin = table.origin();
  policy.strategy = read_strategy(table.require("strategy"));
  const auto name = table.find("name");
  policy.name = name ? name->label() : policy.strategy;
  if (std::any_of(scenario.policies.begin(), scenario.policies.end(),
                  [&](const PolicySettings& other) { return other.name == policy.name; })) {
    (name ? name->origin() : table.origin())
        .fail(fmt::format("there is already a policy named \"{}\"", policy.name));
  }
  read_doses(table, policy);
  read_timing(table, scenario.run->dt, policy);
  read_route(table, *scenario.model, policy);
  read_regions(table, policy);
  warn_of_idle_keys(table, policy, scenario);
  if (!policy.vaccinates()) policy = {policy.name, policy.strategy, {}, {}};
  scenario.policies.push_back(std::move(policy));
}

}  // namespace epigrid::host
