#include "host/studies/optimize/objective_and_constraints.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/ensemble/metrics.hpp"
#include "host/io/table/delimited.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

/// The quantity that says whether a replicate's infection has ended. No column can have this name.
constexpr const char* kHasEnded = "has ended";

}  // namespace

ObjectiveAndConstraints::ObjectiveAndConstraints(const Scenario& scenario,
                                                 const std::vector<std::string>& limit_texts)
    : names{std::string(objective_of(scenario.measures).name)},
      first_step_(scenario.run->first_step) {
  constexpr std::size_t kMaxLimits = 16;
  for (const std::string& name : scenario.model->compartments)
    final_counts_.push_back("final_" + name);
  std::vector<std::string> known(kStandardColumns.begin(), kStandardColumns.end());
  for (const Measure& measure : scenario.measures.all) known.push_back(measure.name);
  std::ranges::copy(final_counts_, std::back_inserter(known));
  for (const std::string_view text : limit_texts) {
    const Origin origin{fmt::format("--limit {}", text), ""};
    if (limits.size() == kMaxLimits) origin.fail(fmt::format("there can be {} limits", kMaxLimits));
    const std::size_t sign = text.find_first_of("<>");
    const std::optional<double> bound =
        sign != std::string::npos && text.substr(sign + 1).starts_with('=')
            ? parse_number(trimmed(text.substr(sign + 2)))
            : std::nullopt;
    if (!bound)
      origin.fail(R"(write NAME<=NUMBER or NAME>=NUMBER, in quotes, as in --limit "doses<=2000")");
    const std::string& name = names.emplace_back(trimmed(text.substr(0, sign)));
    if (std::ranges::count(known, name) == 0) {
      origin.fail(fmt::format(
          "the results have no \"{}\"{}; an expression goes under [outcomes], and its name here",
          name, suggest(name, known)));
    }
    limits.push_back({names.size() - 1, *bound, text[sign] == '<'});
  }
  names.push_back(limits.empty() ? "doses" : std::string(names[1]));
  // A search may vary the population, so only the ranges of the metrics themselves are used.
  for (const std::string& name : names) {
    const std::size_t m = scenario.measures.index_of(name);
    ranges_.push_back(m < scenario.measures.all.size() ? scenario.measures.all[m].range
                                                       : analysis::Interval{0, HUGE_VAL});
  }
}

ObjectiveAndConstraints ObjectiveAndConstraints::of_outbreaks(const Scenario& scenario) {
  ObjectiveAndConstraints quantities(scenario, {});
  quantities.names = {std::string(kInfections.name), std::string(kPeakInfected.name), kHasEnded};
  return quantities;
}

analysis::MeanEstimate ObjectiveAndConstraints::kept_in_range(
    std::size_t index, const analysis::MeanEstimate& estimate) const {
  return kept_within(estimate, ranges_.at(index));
}

void ObjectiveAndConstraints::read(const kernels::Record& record, const kernels::Plan& plan,
                                   const MeasureEvaluator* evaluator, bool has_introductions,
                                   std::span<double> numbers) const {
  kernels::Outcome outcome = record.outcome;
  if (has_introductions) outcome.extinction_step = outcome.free_since;
  const std::vector<double> measured =
      evaluator != nullptr ? evaluator->values_of(record, plan) : std::vector<double>();
  RunSettings run;
  run.dt = plan.model.dt;
  run.first_step = first_step_;
  std::ranges::transform(names, numbers.begin(), [&](const std::string& name) -> double {
    if (name == kHasEnded) return outcome.free_since != kernels::kNever ? 1 : 0;
    if (evaluator != nullptr && evaluator->measures().index_of(name) < measured.size())
      return measured[evaluator->measures().index_of(name)];
    // Only the extinction time can be lacking. As for an objective, the end then stands in.
    if (const auto* const metric = std::ranges::find(kMetrics, name, &Metric::name);
        metric != kMetrics.end())
      return (*metric)->of(outcome, run).value_or(run.time_at(plan.schedule.steps));
    const std::size_t c = std::ranges::find(final_counts_, name) - final_counts_.begin();
    return c < final_counts_.size() ? static_cast<double>(record.outcome.final_counts[c]) : NAN;
  });
}

}  // namespace epigrid::host
