#include "host/studies/fit/fit_text.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/scenario/pairs.hpp"

namespace epigrid::host {
namespace {

/// Formats a value with enough digits to show two of the interval's width.
std::string shown_in(const CredibleInterval& interval, double value) {
  const double low = interval.q025;
  const double width = interval.q975 - low;
  const double scale = low > 0 ? std::min(width / 4, low) : width / 4;
  if (!(scale > 1e-5 && width < 1e9)) return fmt::format("{:.3g}", value);
  return format_fixed(value, std::max(0, 1 - static_cast<int>(std::floor(std::log10(scale)))));
}

std::string interval_text(const CredibleInterval& interval) {
  return shown_in(interval, interval.q025) + " to " + shown_in(interval, interval.q975);
}

}  // namespace

std::string median_with_interval(const CredibleInterval& interval) {
  return fmt::format("{} ({})", shown_in(interval, interval.median), interval_text(interval));
}

std::string FitResult::describe() const {
  return fmt::format(
      "The {} fitted to {}: {} from {}, seed {}", is_ode ? "ODE" : "lattice",
      pluralize(static_cast<double>(observations), "observation"),
      pluralize(effective_draws, "effective draw"),
      pluralize(static_cast<double>(simulations), is_ode ? "solution" : "simulation"),
      scenario().run->seed);
}

std::vector<TextTable> FitResult::console_tables() const { return {estimates_table(*this)}; }

std::string fit_answer(const FitResult& fit) {
  std::vector<std::string> parts;
  parts.reserve(fit.parameters.size());
  for (const FittedParameter& one : fit.parameters)
    parts.push_back(
        fmt::format("{} is {}", one.name, median_with_interval(one.posterior.interval)));
  const bool is_unsound = std::ranges::any_of(fit.diagnostic_codes, is_grave_doubt);
  std::string text = fit.diagnostic_codes.empty() ? ""
                     : is_unsound ? "This fit should not be trusted; see the warnings. "
                                  : "The priors determine part of this result; see the warnings. ";
  text += fmt::format("With 95 % credible intervals, {}.", join_names(parts));
  if (fit.is_ode) {
    text +=
        " These intervals leave out demographic stochasticity, which the ODE lacks, so they are "
        "too narrow for a small outbreak.";
  }
  if (fit.has_blocks) {
    text +=
        " These come from the block particle filter, which is an approximation: it resamples each "
        "zone by that zone's data alone.";
  }
  if (fit.r0) {
    const Scenario& scenario = fit.scenario();
    text += fmt::format(" R0{} is {}, for a well-mixed population.",
                        scenario.model->varies_in_time() && !scenario.period ? " at time 0" : "",
                        median_with_interval(fit.r0->interval));
    if (spreads_locally(scenario))
      text += " `epigrid threshold` measures the epidemic threshold for spread between neighbours.";
  }
  return text;
}

TextTable estimates_table(const FitResult& fit) {
  TextTable table{"Posterior estimates, with the 95 % intervals of the posterior and the prior",
                  {{"", "mean", "sd", "median", "posterior", "prior"}}};
  const auto add = [&](const std::string& name, const Marginal& posterior,
                       const std::string& prior) {
    const CredibleInterval& interval = posterior.interval;
    table.rows.push_back({name, shown_in(interval, posterior.mean),
                          shown_in(interval, posterior.sd), shown_in(interval, interval.median),
                          interval_text(interval), prior});
  };
  for (const FittedParameter& one : fit.parameters)
    add(one.name, one.posterior, interval_text(one.prior));
  if (fit.r0) add("R0, well mixed", *fit.r0, "");
  if (const std::string evidence = evidence_text(fit); !evidence.empty()) table.notes = {evidence};
  return table;
}

TextTable scores_table(const FitResult& fit) {
  if (fit.scores.empty()) return {};
  TextTable table{"One-step-ahead predictions: mean scores, and the residuals' serial correlation",
                  {{"series", "log score", "CRPS", "autocorrelation", "p-value (one-sided)"}}};
  for (const SeriesScores& one : fit.scores) {
    table.rows.push_back({one.series,
                          std::isnan(one.log_score) ? "-" : fmt::format("{:.2f}", one.log_score),
                          fmt::format("{:.3g}", one.crps),
                          fmt::format("{:.2f}", std::round(100 * one.autocorrelation) / 100 + 0.0),
                          fmt::format("{:.2g}", one.p_value)});
  }
  return table;
}

std::string evidence_text(const FitResult& fit) {
  if (!fit.log_evidence || !fit.log_evidence_error) return "";
  return fmt::format(
      "The log evidence is {:.2f}, with a standard error of {:.2f}.{}", *fit.log_evidence,
      *fit.log_evidence_error,
      fit.pareto_k ? fmt::format(" The weights' Pareto k is {:.2f}.", *fit.pareto_k) : "");
}

}  // namespace epigrid::host
