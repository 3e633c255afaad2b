#include "kernels/plan.hpp"

#include <stdexcept>
#include <string>

#include "kernels/core/step_table.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels {
namespace {

void require_room(int used, int limit, const char* what) {
  if (used == limit) {
    throw std::length_error("a lattice model can have at most " + std::to_string(limit) + " " +
                            what);
  }
}

int contact_set_index(ModelTables& model, u32 members) {
  for (int i = 0; i < model.contact_set_count; ++i) {
    if (model.contact_sets[i].members == members) return i;
  }
  require_room(model.contact_set_count, kMaxContactSets, "different contact sets");
  model.contact_sets[model.contact_set_count] = set_of(members);
  return model.contact_set_count++;
}

int contact_sum_index(ModelTables& model, int compartment, int contact_set) {
  for (int i = 0; i < model.contact_sum_count; ++i) {
    const ContactSum& known = model.contact_sums[i];
    if (known.compartment == compartment && known.contact_set == contact_set) return i;
  }
  require_room(model.contact_sum_count, kMaxContactSums,
               "pairs of a compartment and a contact set, unless transmission is local");
  model.contact_sums[model.contact_sum_count] = {compartment, contact_set};
  return model.contact_sum_count++;
}

void add_rule(ModelTables& model, const TransitionSpec& transition) {
  require_room(model.rule_count, kMaxRules, "transitions, counting each `from` compartment");
  Rule& rule = model.rules[model.rule_count++];
  rule = {code_of(transition.from ^ transition.to), transition.from, transition.to,
          transition.rate};
  rule.flow = transition.flow;
  model.flow_count = std::max(model.flow_count, rule.flow + 1);
  if (transition.contact == 0) return;
  rule.contact_set = contact_set_index(model, transition.contact);
  if (model.transmission != Transmission::kLocal) {
    rule.contact_sum = contact_sum_index(model, rule.from, rule.contact_set);
  }
  const u32 infected = model.infected.members;
  if (!has_bit(infected, rule.from) && has_bit(infected, rule.to)) rule.infects = kAllBits;
}

void choose_tracing(std::span<Rule> rules) {
  for (Rule& rule : rules) {
    const auto is_parallel = [&](const Rule& other) { return other.to == rule.to; };
    if (&*std::ranges::find_if(rules, is_parallel) != &rule) continue;
    const bool mixed = std::ranges::any_of(
        rules, [&](const Rule& other) { return is_parallel(other) && other.flow != rule.flow; });
    if (mixed || rule.flow != kNone)
      rule.tracing = mixed || rule.from == rule.to ? Tracing::kByDraw : Tracing::kByChange;
  }
}

void lay_out_thresholds(ModelTables& model) {
  model.threshold_count = 0;
  for (Compartment& compartment : std::span(model.compartments.data(), model.compartment_count)) {
    compartment.first_threshold = model.threshold_count;
    model.threshold_count += model.tabulated || compartment.levels == 1
                                 ? compartment.rule_count * compartment.levels
                                 : compartment.rule_count + compartment.levels;
  }
}

}  // namespace

int planes_for(int compartments) {
  return std::max<int>(std::bit_width(static_cast<u32>(compartments - 1)), kMinPlanes);
}

ModelTables build_tables(const ModelSpec& spec, const Geometry& geometry) {
  ModelTables model;
  model.compartment_count = spec.compartment_count + (spec.has_empty_cells ? 1 : 0);
  model.empty = spec.has_empty_cells ? 1U << spec.compartment_count : 0;
  model.plane_count = planes_for(model.compartment_count);
  model.scheme = spec.scheme;
  model.transmission = spec.transmission;
  model.long_range = spec.long_range;
  model.dt = spec.dt;
  model.infected = set_of(spec.infected);

  u32 spontaneous = 0;
  u32 any_contact = 0;
  for (int c = 0; c < model.compartment_count; ++c) {
    Compartment& compartment = model.compartments[c];
    compartment.code = code_of(c);
    compartment.first_rule = model.rule_count;
    for (const TransitionSpec& transition : spec.transitions) {
      if (transition.from != c) continue;
      add_rule(model, transition);
      any_contact |= transition.contact;
      if (transition.contact != 0) compartment.levels = kLevels;
      if (transition.contact == 0 || spec.long_range > 0) spontaneous |= 1U << c;
    }
    compartment.rule_count = model.rule_count - compartment.first_rule;
    choose_tracing(
        {model.rules.data() + compartment.first_rule, model.rules.data() + model.rule_count});
  }
  model.spontaneous = set_of(spontaneous);

  if (model.contact_set_count > 1) {
    model.any_contact = model.contact_set_count;
    model.contact_sets[model.any_contact] = set_of(any_contact);
  }

  model.tabulated = geometry.radius == 1 && model.contact_set_count <= 1;
  lay_out_thresholds(model);
  if (model.threshold_count > kMaxThresholds) {
    model.tabulated = false;
    lay_out_thresholds(model);
  }
  return model;
}

bool needs_tallies(const Policy& policy) {
  return policy.size() > 1 || std::ranges::any_of(policy, [](const Action& action) {
           return !action.in_doses || action.watch != 0 || action.scaled_flows != 0;
         });
}

void Setup::tally_actions() {
  for (const Policy& policy : policies) {
    if (needs_tallies(policy)) tallied_actions = std::max<u32>(tallied_actions, policy.size());
  }
}

u32 ParameterSet::lagged_planes() const {
  u32 most = 0;
  for (const Policy& policy : policies) most = std::max(most, actions_of(policy).lag_slots());
  return most;
}

u32 ParameterSet::ring_planes() const {
  const auto has_ring = [](const Policy& policy) {
    return std::ranges::any_of(policy, ring_passes);
  };
  return std::ranges::any_of(policies, has_ring) ? kRingPlanes : 0;
}

}  // namespace epigrid::kernels
