// A tabulated model's rules as tabulated.cuh reads them, with few and wide loads.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/step_table.hpp"

namespace epigrid::kernels::gpu {

/// A rule in a form that takes two loads if there are two planes.
template <int P>
struct alignas(16) PackedRule {
  Array<u32, P> from;  ///< The source compartment, spread as in Code.
  Array<u32, P> flips;
  u32 infects;
  u32 row_offset;  ///< The offset of the rule's first row in the step table, in bytes.
};

/// A model's PackedRule array. First come the rules of cells that have a contact that matters, with
/// a threshold for each level. Then come those of the other cells. A compartment's rules keep their
/// order.
struct PackedRules {
  const u32* words = nullptr;
  int by_level = 0;
  int constant = 0;
  // The terms of three CompartmentSets. As a kernel's arguments they take no registers.
  Array<u32, kMaxCompartments> contacts{};
  Array<u32, kMaxCompartments> spontaneous{};
  Array<u32, kMaxCompartments> susceptible{};  ///< The compartments that have a rule with contact.
};

/// Returns the words of a model's packed rules, and sets the rest of `packed`.
inline std::vector<u32> pack_rules(const ModelTables& model, PackedRules& packed) {
  std::vector<u32> words;
  u32 susceptible = 0;
  for (int c = 0; c < model.compartment_count; ++c)
    susceptible |= model.compartments[c].levels > 1 ? 1U << c : 0;
  packed = {.contacts = model.contact_sets[0].term,
            .spontaneous = model.spontaneous.term,
            .susceptible = set_of(susceptible).term};
  for (const bool by_level : {true, false}) {
    for (int r = 0; model.tabulated && r < model.rule_count; ++r) {
      const Rule& rule = model.rules[r];
      if (rule.from == kNone) continue;  // Births, which only a count lattice has.
      const Compartment& from = model.compartments[rule.from];
      if (by_level ? from.levels == 1 : !has_bit(model.spontaneous.members, rule.from)) continue;
      ++(by_level ? packed.by_level : packed.constant);
      for (const Code* code : {&from.code, &rule.flips})
        words.insert(words.end(), code->plane.begin(), code->plane.begin() + model.plane_count);
      words.push_back(rule.infects);
      words.push_back((from.first_threshold + (r - from.first_rule) * from.levels) *
                      sizeof(Threshold));
      words.resize(divide_up(words.size(), 4) * 4);
    }
  }
  return words;
}

}  // namespace epigrid::kernels::gpu
