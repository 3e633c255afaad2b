// One step of one word's cells.
#ifndef EPIGRID_SLICED_TRANSITIONS
#define EPIGRID_SLICED_TRANSITIONS

#include "kernels/core/sliced/compare.hpp"

namespace epigrid::kernels::EPIGRID_ISA {

template <int P, class W>
struct Update {
  Cells<P, W> next;
  W infections;
  W scaled;  ///< Cells whose Euler probabilities were scaled down.

  EPIGRID_INLINE void apply(const Rule& rule, W cells) {
    next.move(cells, rule.flips);
    infections = or_and(infections, cells, W(rule.infects));
  }
};

/// Applies a compartment's rules to `cells`, which have no contact that matters.
template <int P, class W, class Draws>
EPIGRID_INLINE void advance_alone(const ModelTables& model, const StepTable& table,
                                  const Compartment& compartment, W cells,
                                  const Leading<W>& leading, const Draws& draws,
                                  Update<P, W>& update) {
  const Threshold* row = table.thresholds + compartment.first_threshold;
  const Rule* rule = model.rules.data() + compartment.first_rule;
  update.scaled = or_and(update.scaled, cells, W(row->scaled));
  EPIGRID_NO_UNROLL
  for (int left = compartment.rule_count; left > 0; --left, ++rule, ++row) {
    const W moved = cells_below(cells, SameThreshold<W>{*row}, leading, draws);
    update.apply(*rule, moved);
    cells = cells ^ moved;
  }
}

template <int P, class W, class Draws>
EPIGRID_INLINE void advance_by_level(const ModelTables& model, const StepTable& table,
                                     const Compartment& compartment, W cells,
                                     const Count<kLevelBits, W>& k, const Leading<W>& leading,
                                     const Draws& draws, Update<P, W>& update) {
  const Threshold* rows = table.thresholds + compartment.first_threshold;
  const Rule* rule = model.rules.data() + compartment.first_rule;
  if (rows[kLevels - 1].scaled != 0) {
    update.scaled =
        or_and(update.scaled, cells, ThresholdByLevel<W>{rows, k}.flagged(&Threshold::scaled));
  }
  EPIGRID_NO_UNROLL
  for (int left = compartment.rule_count; left > 0; --left, ++rule, rows += kLevels) {
    // Cells that cannot move would tie with their zero as often as any others.
    const W able = rows[0].value == 0 ? cells & nonzero(k) : cells;
    const W moved = cells_below(able, ThresholdByLevel<W>{rows, k}, leading, draws);
    update.apply(*rule, moved);
    cells = cells ^ moved;
  }
}

/// The step of a tabulated model. `real` marks the cells that are not padding.
template <int P, class W, class Draws>
EPIGRID_INLINE Update<P, W> advance_tabulated(const ModelTables& model, const StepTable& table,
                                              const Cells<P, W>& now, W real,
                                              const Count<kLevelBits, W>& k, const Draws& draws) {
  Update<P, W> update{now, W(0), W(0)};
  if (!any(nonzero(k) | (now.in(model.spontaneous) & real))) return update;
  const Leading<W> leading = draw_leading<W>(draws);
  EPIGRID_NO_UNROLL
  for (int c = 0; c < model.compartment_count; ++c) {
    const Compartment compartment = model.compartments[c];
    if (compartment.rule_count == 0) continue;
    const W cells = now.in(compartment.code) & real;
    if (compartment.levels > 1) {
      advance_by_level(model, table, compartment, cells, k, leading, draws, update);
    } else {
      advance_alone(model, table, compartment, cells, leading, draws, update);
    }
  }
  return update;
}

}  // namespace epigrid::kernels::EPIGRID_ISA

#endif
