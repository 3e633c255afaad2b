#include "host/studies/threshold/threshold_summary.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/inference/portable.hpp"
#include "host/io/table/table.hpp"

namespace epigrid::host {
namespace {

std::optional<double> to_digits(std::optional<double> value, int digits) {
  if (!value) return {};
  return to_significant_digits(*value, digits);
}

analysis::Interval around(double value, double margin) {
  return {to_table_digits(value - margin), to_table_digits(value + margin)};
}

/// Adds the levels and the probes, rounded as in the files, so that a stored result gives the same
/// report.
void add_tables(const FinishedSearch& search, ThresholdResult& result) {
  const double exponent = search.threshold.scaling.exponent;
  const double log_of_4 = analysis::portable_log(4);
  for (const analysis::Level& level : search.threshold.levels) {
    const auto [width, height, steps] = search.setup->size_for(level.number, false);
    const double duration = to_table_digits(steps * search.scenario->run->dt);
    double replicates = 0;
    for (const auto& [value, tally] : level.tallies) {
      replicates += tally.count();
      const double own = exponent + tally.excess(exponent) / log_of_4;
      if (std::isinf(own)) continue;
      result.probes.push_back({duration, to_table_digits(value), tally.count(),
                               to_table_digits(own), around(own, 2 * tally.error() / log_of_4)});
    }
    result.levels.push_back({duration, width, height, replicates, to_table_digits(level.value),
                             around(level.value, 2 * level.error)});
  }
}

bool allows_reinfection(const InfiniteLatticeSetup& setup) {
  return setup.universality() == UniversalityClass::kDirectedPercolation;
}

std::string why_none(const FinishedSearch& search) {
  const analysis::Threshold& threshold = search.threshold;
  if (search.contradicts_r0()) {
    return fmt::format(
        "the runs change near {} = {:.4g}, but they spread {} it, and R0 says the opposite. This "
        "estimate should not be trusted; try another range, or --measure invasion",
        search.range.key, *threshold.value, threshold.spreads_above ? "above" : "below");
  }
  const std::string start =
      fmt::format("there is no threshold of {} between {:.6g} and {:.6g}: ", search.range.key,
                  search.range.from, search.range.to);
  if (threshold.value)
    return start +
           fmt::format("it lies outside, near {:.4g}; move the range there", *threshold.value);
  if (search.setup && threshold.levels.empty()) {
    return start +
           "the spread is nearly critical, but this key does not take it across the threshold; "
           "widen the range, or vary another key";
  }
  return start +
         (threshold.spreads_above ? "the infection spreads at every value tried"
                                  : "the infection dies out at every value tried") +
         "; widen the range, or vary another key";
}

/// Says whether the runs measured invasion or persistence, if people can be infected twice.
std::string measure_note(const FinishedSearch& search) {
  if (search.ignored_immunity > 0) {
    return fmt::format(
        " This is the threshold of invasion, with immunity taken to last for ever and not for "
        "{:.4g}{}. Waning helps the infection, so it may also persist where it cannot invade; "
        "--measure persistence finds where, at far greater cost.",
        search.ignored_immunity,
        search.scenario->time_unit.empty() ? "" : " " + search.scenario->time_unit);
  }
  if (!search.setup || !allows_reinfection(*search.setup)) return "";
  if (search.setup->has_lasting_immunity()) {
    return " This is the threshold of invasion. Some who were infected are never fully susceptible "
           "again, so the infection may die out behind its front even where it spreads.";
  }
  return search.setup->immunity() > 0
             ? " This is the threshold of persistence, with immunity waning as the scenario has it."
             : "";
}

std::string answer_of(const FinishedSearch& search) {
  const analysis::Threshold& threshold = search.threshold;
  const double margin = (threshold.interval.high - threshold.interval.low) / 2;
  std::string text = fmt::format(
      "On an infinite lattice, one case can start an unending chain of transmission if {} is {} {} "
      "(95 % interval {} to {}).",
      search.range.key, threshold.spreads_above ? "above" : "below",
      to_margin(*threshold.value, margin), to_margin(threshold.interval.low, margin),
      to_margin(threshold.interval.high, margin));
  text += measure_note(search);
  if (search.mean_field)
    text += fmt::format(" In a well-mixed population, R0 is 1 at {:.4g}.", *search.mean_field);
  if (search.pairs) text += fmt::format(" The pair approximation predicts {:.4g}.", *search.pairs);
  return text;
}

Diagnostics check_threshold(const FinishedSearch& search, bool is_found) {
  const analysis::Threshold& threshold = search.threshold;
  Diagnostics warnings;
  if (is_found && !threshold.is_precise) {
    warnings.push_back(warning(
        "precision_not_met",
        fmt::format(
            "the interval is ±{:.2g} % and not ±{:.2g} %, since longer runs or more of them were "
            "out of reach; raise --max-updates or --precision",
            50 * (threshold.interval.high - threshold.interval.low) / std::abs(*threshold.value),
            100 * search.precision)));
  }
  if (is_found && search.setup && search.setup->has_quenched_disorder()) {
    warnings.push_back(warning(
        "quenched_disorder",
        "this infection persists on a lattice with fixed differences between cells (quenched "
        "disorder), where rare favourable regions keep it going for very long below the threshold. "
        "The interval allows for slow convergence, but is less reliable than usual"));
  }
  if (is_found && search.ignored_immunity == 0 && !threshold.levels.empty() &&
      search.setup->size_for(threshold.levels.back().number, false).steps *
              search.scenario->run->dt <
          8 * search.setup->immunity()) {
    warnings.push_back(warning(
        "slow_waning",
        "immunity there lasts so long that even the longest runs see little of its waning, so the "
        "interval may not hold the threshold of persistence; add --measure persistence, which "
        "takes far longer"));
  }
  if (threshold.is_one_of_several) {
    warnings.push_back(warning(
        "several_thresholds",
        "the range holds more than one threshold, and this is the lowest; narrow the range for the "
        "others"));
  }
  return warnings;
}

}  // namespace

std::unique_ptr<ThresholdResult> summarize_search(const StudyInput& input,
                                                  const FinishedSearch& search) {
  const analysis::Threshold& threshold = search.threshold;
  const bool is_found = threshold.value && threshold.interval.high >= search.range.from &&
                        threshold.interval.low <= search.range.to && !search.contradicts_r0();
  if (!threshold.value && threshold.levels.size() == 1)
    throw InputError("--max-updates is too low for any interval; raise it");
  auto result = std::make_unique<ThresholdResult>(input);
  result->key = search.range.key;
  result->policy = search.policy;
  result->mean_field = to_digits(search.mean_field, 9);
  result->pairs = to_digits(search.pairs, 5);
  result->precision = search.precision;
  result->is_precise = is_found && threshold.is_precise;
  if (search.setup) {
    const bool is_invasion = search.ignored_immunity > 0 || !allows_reinfection(*search.setup) ||
                             search.setup->has_lasting_immunity();
    result->measure = is_invasion ? "invasion" : "persistence";
    result->universality = search.setup->universality();
    result->exponent = threshold.scaling.exponent;
  }
  add_tables(search, *result);
  if (is_found) {
    result->critical = {
        *to_digits(threshold.value, 10),
        {*to_digits(threshold.interval.low, 10), *to_digits(threshold.interval.high, 10)},
        threshold.spreads_above};
    result->answer = answer_of(search);
  } else {
    result->error =
        why_none(search) + (search.ignored_immunity > 0
                                ? ". The runs measured invasion, with immunity taken to last "
                                  "for ever; --measure persistence allows for its waning"
                                : "");
    result->answer = "T" + result->error->substr(1) + ".";
  }
  result->result_diagnostics = check_threshold(search, is_found);
  return result;
}

}  // namespace epigrid::host
