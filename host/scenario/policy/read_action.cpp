// One [[policy.action]], or a [[policy]] that has an action's keys itself.
#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "host/scenario/landscape/map_units.hpp"
#include "host/scenario/landscape/zone_maps.hpp"
#include "host/scenario/policy/action_keys.hpp"

namespace epigrid::host {
namespace {

using kernels::Strategies;

void read_strategy(const Field& field, ActionSettings& action) {
  action.strategy = strategy_named(field);
  const auto* const index = std::ranges::find(Strategies::kNames, action.strategy);
  if (index != Strategies::kNames.end())
    action.numbers.strategy = static_cast<int>(index - Strategies::kNames.begin());
}

void read_scaling(const Section& table, const analysis::Model& model, ActionSettings& action) {
  const bool scales = action.strategy == "scale";
  if (!scales && !(action.is_idle() && table.find("transitions"))) return;
  const Field transitions = table.require("transitions");
  if (model.flow_names.empty())
    transitions.fail(
        R"(no transition has a name; give those to be scaled one, as in name = "contagion")");
  for (const Field& element : transitions.list()) {
    const std::size_t flow = element.name_among(model.flow_names, "transition");
    if (std::ranges::count(action.scaled_flows, flow) != 0)
      element.fail(fmt::format("\"{}\" is listed twice", element.text()));
    action.scaled_flows.push_back(flow);
  }
  if (!action.is_scaling()) transitions.fail("the list is empty; name a transition");
  if (!scales) return;
  action.numbers.factor = table.require("factor").number();
}

void read_area(const Field& field, ActionSettings& action, const Scenario& scenario) {
  if (!scenario.lattice) field.fail("this needs a [lattice] table");
  const LandscapeSettings& landscape = scenario.lattice->landscape;
  action.numbers.area = landscape.areas.at(area_texts(field));
  action.area_share = landscape.area_shares[action.numbers.area];
}

void read_radii(const Section& table, kernels::Action& ring, const Scenario& scenario) {
  if (scenario.lattice && scenario.lattice->landscape.cell_size)
    return read_round_ring(table, *scenario.lattice->landscape.cell_size, ring);
  if (const auto field = table.find("radius")) ring.radius = field->whole();
  if (const auto field = table.find("inner_radius")) {
    ring.inner_radius = field->whole();
    if (ring.inner_radius > ring.radius)
      field->fail(
          fmt::format("this is beyond radius = {}, so the ring would be empty", ring.radius));
  }
}

/// Reads the action's targets and the radii around them: its own, or for `scale` those of `ring`.
void read_ring(const Section& table, ActionSettings& action, const Scenario& scenario) {
  if (uses_key(action, "radius") || !scenario.lattice || !scenario.lattice->landscape.cell_size)
    read_radii(table, action.numbers, scenario);
  action.around = read_compartment_set(table, "around", *scenario.model);
  const auto field = table.find("ring");
  if (!field) return;
  if (!field->is_table()) field->fail(R"(expected a table, such as { around = "I", radius = 3 })");
  const Section ring = field->section();
  ring.check_keys();
  kernels::Action numbers = action.numbers;
  numbers.scales_ring = true;
  numbers.inner_radius = 0;
  if (!ring.find("radius"))
    numbers.radius = kernels::kMaxRingRadius;  // For the error that follows.
  read_radii(ring, numbers, scenario);
  ring.require("radius");
  std::vector<std::size_t> around = read_compartment_set(ring, "around", *scenario.model);
  if (uses_key(action, "ring")) std::tie(action.numbers, action.around) = std::tie(numbers, around);
}

void read_memory(const Section& table, ActionSettings& action) {
  const auto once = table.find("once");
  const auto queue = table.find("queue");
  action.says_once = once.has_value();
  action.says_queue = queue && (uses_key(action, "queue") || action.is_idle());
  action.numbers.once = once && once->flag() && uses_key(action, "once");
  action.numbers.queue = queue && queue->flag() && uses_key(action, "queue");
}

std::uint64_t read_dose_count(const Field& field) {
  static_assert(kernels::kAllDoses == INT64_MAX);
  if (field.is_text() && to_lower(field.text()) == "all") return kernels::kAllDoses;
  if (field.is_text() && analysis::is_identifier(field.text()) && !field.reads_parameters()) {
    field.fail(fmt::format(
        R"(expected a whole number or "all", found "{}", which is not a parameter)", field.text()));
  }
  return field.whole();
}

void read_doses(const Section& table, ActionSettings& action) {
  const auto doses = table.find("doses");
  const auto share = table.find("share");
  if (doses && share) share->fail(R"(give "doses" or "share", not both)");
  if (doses && !doses->is_table()) action.numbers.doses = read_dose_count(*doses);
  if (share) action.share = share->number();
  if (const auto field = table.find("stockpile")) action.numbers.stockpile = field->whole();
  if (const auto field = table.find("efficacy")) action.efficacy = field->number();
  if (const auto field = table.find("preventive")) action.numbers.preventive = field->flag();
  if (!doses && !share && action.has_pulses()) {
    table.origin().fail(R"(give "doses" or "share" to say how many a pulse vaccinates)");
  }
}

void read_unit(const Section& table, ActionSettings& action, ParsedScenario& scenario) {
  const auto field = table.find("unit");
  if (!field) return;
  action.unit = field->label();

  const std::string plain = to_lower(action.unit);
  if (action.unit != kDoseUnit && (plain == kDoseUnit || plain == "dose")) {
    scenario.diagnostics.push_back(warning(
        "unit_resembles_doses", field->origin(),
        R"(only "doses", with that spelling, counts in the column of doses; this is counted as a separate unit)"));
  }
}

std::uint32_t read_group_set(const Field& field, const analysis::Model& model) {
  if (!model.has_groups()) field.fail("this needs a [groups] table");
  std::uint32_t groups = 0;
  for (const Field& element : field.list())
    groups |= 1U << element.name_among(model.groups.names, "group");
  if (groups == 0) field.fail("the list is empty; name a group or leave the key out");
  return groups;
}

void check_offer(const Field& offered_to, const ActionSettings& action, ParsedScenario& scenario) {
  std::vector<std::string> left_out;
  for (const std::size_t c : action.from) {
    if (std::ranges::count(action.offered_to, c) == 0)
      left_out.push_back(scenario.model->compartments[c]);
  }
  if (left_out.empty()) return;
  const std::string problem = fmt::format(
      R"("{}" is in "from" but is offered nothing, so it never moves; list all who are eligible here)",
      left_out.front());
  if (left_out.size() == action.from.size()) offered_to.fail(problem);
  scenario.diagnostics.push_back(warning("source_not_offered", offered_to.origin(), problem));
}

void read_route(const Section& table, ActionSettings& action, ParsedScenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const std::vector<std::string>& names = model.compartments;
  action.from = read_compartment_set(table, "from", model);
  if (action.from.empty()) action.from = {0};
  action.offered_to = read_compartment_set(table, "offered_to", model);
  if (action.offered_to.empty()) action.offered_to = action.from;
  const auto to = table.find("to");
  const std::size_t target = to ? to->name_among(names, "compartment")
                                : std::find(names.begin(), names.end(), "R") - names.begin();
  if (!action.has_pulses()) return;
  if (target == names.size()) {
    table.origin().fail(R"(there is no compartment "R", so give "to": where the vaccinated go)");
  }
  if (std::ranges::count(action.from, target) != 0) {
    (to ? to->origin() : table.origin())
        .fail(fmt::format(
            R"("from" and "to" are both "{}"{})", names[target],
            action.from.size() > 1 ? R"(; for doses that change nothing, see "offered_to")" : ""));
  }
  if (const auto field = table.find("offered_to")) check_offer(*field, action, scenario);
  action.numbers.to = static_cast<int>(target);
}

void read_regions(const Section& table, ActionSettings& action, ParsedScenario& scenario) {
  std::uint64_t rows = 2;
  std::uint64_t columns = 2;
  const auto field = table.find("regions");
  const bool by_zone = field && field->is_text() && to_lower(field->text()) == "zones";
  if (by_zone) {
    rows = scenario.lattice ? scenario.lattice->landscape.zone_names.size() : 0;
    columns = 1;
    if (rows == 0) field->fail("this needs a [zones] table");
  } else if (field) {
    const std::vector<Field> sides = field->list();
    if (sides.size() != field->spec().max_count)
      field->fail(R"(expected [rows, columns], or "zones")");
    rows = sides[0].whole();
    columns = sides[1].whole();
    if (rows * columns > kernels::kMaxRegions) {
      field->fail(fmt::format("that is {} regions, and the limit is {}", rows * columns,
                              kernels::kMaxRegions));
    }
  }
  if (!uses_key(action, "regions")) return;
  if (!field && scenario.lattice && !scenario.lattice->landscape.zone_names.empty()) {
    scenario.diagnostics.push_back(warning(
        "regions_are_not_zones", table.origin(),
        R"(this aims at the lattice's four quadrants. Add regions = "zones" for the zones, or else regions = [2, 2])"));
  }
  action.numbers.by_zone = by_zone;
  action.numbers.region_rows = rows;
  action.numbers.region_columns = columns;
}

/// Returns the end of a warning about an unused key, which names the key that was probably meant.
std::string key_instead(const ActionSettings& action, const std::string& key) {
  if (action.strategy == "scale" && key == "delay")
    return R"(; to switch on and off later, use "lag")";
  if (action.strategy == "scale" && (key == "around" || key == "radius"))
    return R"(; to scale only near cases, write ring = { around = ..., radius = ... })";
  return uses_key(action, "delay") && key == "lag" ? R"(; to aim at earlier targets, use "delay")"
                                                   : "";
}

/// Warns of keys and actions that have no effect. They are not errors, so that `--set` can change a
/// strategy or shorten a run.
void warn_of_idle_keys(const Section& table, const ActionSettings& action,
                       const std::string& subject, ParsedScenario& scenario) {
  Diagnostics& diagnostics = scenario.diagnostics;
  for (const std::string& key : table.keys()) {
    if (!uses_key(action, key)) {
      diagnostics.push_back(warning("key_unused_by_strategy", table.require(key).origin(),
                                    fmt::format("has no effect with strategy \"{}\"{}",
                                                action.strategy, key_instead(action, key))));
    } else if (key == "watch" && !table.find("trigger") && !table.find("trigger_count")) {
      diagnostics.push_back(warning(
          "watch_without_trigger", table.require(key).origin(),
          action.is_scaling()
              ? R"(has no effect without a "trigger" or a "trigger_count")"
              : R"(has no effect without a "trigger"; to aim at these cells, use "around")"));
    }
  }
  const kernels::Action& pulses = action.numbers;
  if (pulses.preventive && pulses.delay == 0 && !pulses.queue &&
      (Strategies::has_ring(pulses) || Strategies::splits_doses(pulses)) &&
      std::ranges::all_of(action.around,
                          [&](std::size_t c) { return scenario.model->is_infected(c); })) {
    diagnostics.push_back(warning(
        "preventive_needs_infected", table.require("preventive").origin(),
        fmt::format(
            R"(strategy "{}" aims at the infected, so it gives no dose while there are none; "random" does)",
            action.strategy)));
  }
  const auto doses = table.find("doses");
  if (action.has_pulses() && doses && doses->is_table() && !action.schedule) {
    diagnostics.push_back(warning(
        "dose_table_never_acts", doses->origin(),
        fmt::format(
            R"("{}" never acts: no row of its table has doses from its "start" to its "stop" or the end)",
            subject)));
  } else if (action.has_pulses() && pulses.start > pulses.stop) {
    diagnostics.push_back(
        warning("action_starts_too_late", table.origin(),
                fmt::format("\"{}\" never {}: its first pulse would come too late", subject,
                            action.unit == kDoseUnit ? "vaccinates" : "acts")));
  }
  if (action.strategy == "scale" &&
      (pulses.start >= pulses.stop || pulses.start + pulses.lag >= scenario.run->schedule.steps)) {
    diagnostics.push_back(warning(
        "scaling_never_on", table.origin(),
        fmt::format(
            R"("{}" is never on: no step begins from its "start" on, after any "lag", and before its "stop" or the end)",
            subject)));
  }
}

}  // namespace

bool uses_key(const ActionSettings& action, const std::string& key) {
  const auto is_among = [&](std::initializer_list<std::string_view> keys) {
    return std::ranges::count(keys, key) != 0;
  };
  if (is_among({"name", "strategy"})) return true;
  if (is_among({"start", "stop", "trigger", "trigger_count", "watch", "window", "groups", "area"}))
    return !action.is_idle();
  if (is_among({"transitions", "factor", "release", "release_count", "lag", "ring"}))
    return action.strategy == "scale";
  const bool regions = Strategies::has_regions(action.numbers);
  const bool ring = Strategies::has_ring(action.numbers);
  if (key == "regions") return regions;
  if (is_among({"radius", "inner_radius", "queue"})) return ring;
  return is_among({"delay", "around"}) ? regions || ring : action.has_pulses();
}

std::vector<std::size_t> read_compartment_set(const Section& table, const char* key,
                                              const analysis::Model& model) {
  const auto field = table.find(key);
  if (!field) return {};
  std::vector<std::size_t> set = read_compartment_list(*field, model);
  if (set.empty()) field->fail("the list is empty; name a compartment or leave the key out");
  std::ranges::sort(set);
  return set;
}

void read_timing(const Section& table, const char* amount, ActionSettings& action,
                 ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  const RunSettings& run = *scenario.run;
  kernels::Action& pulses = action.numbers;
  const auto every = table.find("every");
  const auto start = table.find("start");
  const auto doses = table.find(amount);
  const bool by_table = doses && doses->is_table() && !action.is_scaling();
  if (every && by_table) every->fail(R"(the table's rows are the pulses, so leave out "every")");
  if (every) pulses.start = pulses.every = read_steps(*every, run.dt);
  if (action.is_scaling() || by_table) std::tie(pulses.start, pulses.every) = std::pair(0, 1);
  if (start) pulses.start = read_moment(*start, scenario);
  if (!every && !start && !by_table && action.has_pulses() && !action.is_import) {
    table.origin().fail(R"(give "every" for repeated pulses, or "start" alone for a single one)");
  }
  if (const auto stop = table.find("stop")) {
    pulses.stop = read_moment(*stop, scenario);
    if (start && pulses.stop < pulses.start) stop->fail("this is before \"start\"");
  }
  if (!every && !by_table && !action.is_scaling()) pulses.stop = pulses.start;
  pulses.stop = std::min(pulses.stop, run.schedule.steps);
  if (by_table) read_dose_table(doses->section(), action, context);
}

void warn_if_rounded_to_zero(const Field& count, ParsedScenario& scenario) {
  if (!count.reads_parameters() || count.whole() != 0 || count.number_in(Domain::kAny) == 0) return;
  scenario.diagnostics.push_back(warning(
      "count_rounds_to_zero", count.origin(),
      fmt::format(
          "this is {:g}, which rounds to 0; for fewer than one each time, lengthen \"every\"",
          count.number_in(Domain::kAny))));
}

void read_recipients(const Section& table, ActionSettings& action, ParsedScenario& scenario) {
  if (const auto field = table.find("groups"))
    action.numbers.groups = read_group_set(*field, *scenario.model);
  read_route(table, action, scenario);
  if (const auto field = table.find("area")) read_area(*field, action, scenario);
}

std::string strategy_named(const Field& field) { return field.spec().keywords[field.keyword()]; }

ActionSettings read_action(const Section& table, const std::string& subject, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  const analysis::Model& model = *scenario.model;
  ActionSettings action;
  action.origin = table.origin();
  read_strategy(table.require("strategy"), action);
  read_scaling(table, model, action);
  read_doses(table, action);
  if (const auto doses = table.find("doses"); doses && action.has_pulses())
    warn_if_rounded_to_zero(*doses, scenario);
  read_unit(table, action, scenario);
  read_timing(table, "doses", action, context);
  if (const auto field = table.find("delay")) {
    const std::uint32_t delay = read_steps(*field, scenario.run->dt);
    if (uses_key(action, "delay")) action.numbers.delay = delay;
  }
  read_trigger(table, action, scenario);
  read_recipients(table, action, scenario);
  read_regions(table, action, scenario);
  read_ring(table, action, scenario);
  read_memory(table, action);
  warn_of_idle_keys(table, action, subject, scenario);
  if (!uses_key(action, "around") && !action.numbers.scales_ring) action.around.clear();
  if (!action.has_pulses()) {
    action.numbers.doses = 0;
    action.share.reset();
  }
  return action;
}

}  // namespace epigrid::host
