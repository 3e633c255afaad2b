#include "kernels/cpu/sieve_rules.hpp"

#include <span>

namespace epigrid::kernels {
namespace {

void assign_thresholds(SieveRule& rule, std::span<const Threshold> rows) {
  std::array<u64, kTabulatedLevels> coefficients{};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    coefficients[k] = (u64{rows[k].value} << 1) | (rows[k].certain & 1U);
    rule.any_level |= rows[k].value;
    if (k < 4) rule.sparse_leading_zeros = std::countl_zero(rule.any_level);
  }
  rule.leading_zeros = std::countl_zero(rule.any_level);
  rule.zero_without_contact = rows[0].value == 0;
  // The Moebius transform, on all planes at once.
  for (std::size_t bit = 1; bit < rows.size(); bit *= 2) {
    for (std::size_t m = bit; m < rows.size(); ++m) {
      if ((m & bit) != 0) coefficients[m] ^= coefficients[m ^ bit];
    }
  }
  for (std::size_t m = 0; m < rows.size(); ++m) {
    for (u64 bits = coefficients[m]; bits != 0; bits &= bits - 1) {
      rule.terms[kThresholdPlanes - 1 - std::countr_zero(bits)][m / 2] |= 1U << (m % 2);
    }
  }
}

}  // namespace

void SieveRules::assign(const ModelTables& model, const StepTable& table) {
  by_level.clear();
  constant.clear();
  any_scaled = std::any_of(table.thresholds, table.thresholds + model.threshold_count,
                           [](const Threshold& row) { return row.scaled != 0; });
  for (const Compartment& compartment :
       std::span(model.compartments.data(), model.compartment_count)) {
    slots = std::max(slots, compartment.rule_count);
    const auto levels = static_cast<std::size_t>(compartment.levels);
    for (int slot = 0; slot < compartment.rule_count; ++slot) {
      const int r = compartment.first_rule + slot;
      const Rule& rule = model.rules[r];
      const bool last = slot + 1 == compartment.rule_count;
      SieveRule sieved{compartment.code, slot};
      sieved.flips = rule.to ^ (last ? rule.from : model.rules[r + 1].to);
      sieved.infections = static_cast<int>(rule.infects & 1U) -
                          (last ? 0 : static_cast<int>(model.rules[r + 1].infects & 1U));
      assign_thresholds(sieved,
                        {table.thresholds + compartment.first_threshold + slot * levels, levels});
      if (sieved.any_level != 0) (levels > 1 ? by_level : constant).push_back(sieved);
    }
  }
}

}  // namespace epigrid::kernels
