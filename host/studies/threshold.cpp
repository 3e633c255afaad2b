#include "host/studies/threshold.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/numerics/scalar.hpp"
#include "analysis/pairs/pair_motion.hpp"
#include "host/formats/delimited.hpp"
#include "host/results/threshold_findings.hpp"
#include "host/scenario/choices.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/ranges.hpp"
#include "host/studies/line_spreading.hpp"

namespace epigrid::host {
namespace {

Range range_of(const ThresholdRequest& request, const ScenarioSource& source) {
  if (!(request.precision >= 1e-6 && request.precision <= 0.2))
    Origin{"--precision", ""}.fail(
        "expected a part of the value from 1e-6 to 0.2, such as 0.002 for 0.2 %");
  if (!(request.most_updates >= 1e9 && request.most_updates <= 1e18))
    Origin{"--max-updates", ""}.fail("expected a number from 1e9 to 1e18");
  std::vector<std::string> ignored;
  Range range = parse_ranges({request.vary}, source, ignored).front();
  const Origin origin{"--vary " + request.vary, ""};
  if (!range.listed.empty()) origin.fail("write a range, as in parameters.beta=1:10");
  const std::string& key = range.key;
  if ((key.starts_with("run.") && key != "run.dt") || key.starts_with("patch.") ||
      key == "lattice.width" || key == "lattice.height")
    origin.fail(
        "the search chooses the lattice's size, the first cases and the times itself; vary a rate, "
        "a share or a density");
  if (key.starts_with("initial.") && key.ends_with(".count"))
    origin.fail("an endless lattice has no counts; vary the share");
  return range;
}

/// Where the function, which may throw or be NaN, changes its sign: in the range, or else beyond.
std::optional<double> crossing(const analysis::ScalarFunction& function, const Range& range) {
  const auto safe = [&](double value) -> double {
    try {
      return std::clamp(function(value), -1e100, 1e100);
    } catch (const std::runtime_error&) {
      return NAN;
    }
  };
  const double width = range.to - range.from;
  std::vector<double> places{range.from, range.from + width / 1e6, range.from + width / 2,
                             range.to - width / 1e6, range.to};
  // Outwards by halving the way to 0 and to 1, which end most keys, and by doubling.
  for (int i = 1; i <= 12; ++i) {
    places.push_back(range.from > 0 ? std::ldexp(range.from, -i)
                                    : range.from - std::ldexp(width, i));
    places.push_back(range.to < 1 && i % 2 == 1 ? 1 - std::ldexp(1 - range.to, -i)
                                                : range.to + std::ldexp(width, i - 1));
  }
  std::map<double, bool> signs;
  for (const double place : places) {
    const double value = safe(place);
    if (!std::isnan(value)) signs.emplace(place, value > 0);
    const auto low = std::ranges::adjacent_find(
        signs, [](const auto& a, const auto& b) { return a.second != b.second; });
    if (low != signs.end()) return analysis::find_root(safe, low->first, std::next(low)->first);
  }
  return {};
}

/// Most models take 10^10 to 10^12 cell updates at the default precision, and seven times as many
/// at half of it.
double expected_updates(const ThresholdRequest& request) {
  return std::min(1e11 * std::pow(0.002 / request.precision, 2.8), request.most_updates);
}

class ThresholdStudy final : public Inquiry {
 public:
  ThresholdStudy(const ScenarioSource& source, const ThresholdRequest& request, Engine& engine)
      : request_(request),
        range_(range_of(request, source)),
        policy_(request.policy.empty() && !range_.key.starts_with("policy.")
                    ? std::nullopt
                    : std::optional(choose_policy(source, request.policy, {request.vary}))),
        spreading_(source, range_.key, policy_ ? std::optional(policy_->index) : std::nullopt,
                   engine) {
    const double middle = *parse_number(range_.at(0.5, 4));
    scenario = std::make_shared<Scenario>(spreading_.scenario_at(middle));
    try {
      spreading_.try_out(middle, expected_updates(request));
    } catch (const analysis::ModelError& error) {
      throw InputError(locate(*scenario, error));
    }
    // An end may be one that only the limit has, as p = 1 in -log(1 - p).
    for (double* end : {&range_.from, &range_.to}) {
      try {
        spreading_.endless_at(*end);
      } catch (const InputError&) {
        if (range_.unit > 0) throw;
        spreading_.endless_at(*end += (middle - *end) * 1e-6);
      }
    }
    warnings = scenario->warnings;
    settings[kStudySetting] = "a threshold" + (policy_ ? " under " + policy_->name : "");
    settings["the threshold's --vary"] = request.vary;
  }

  Conclusion run(Batches& batches) override {
    spreading_.run_through(batches);
    ThresholdFindings found{
        scenario, range_, policy_ ? policy_->name : "", request_.precision,
        analysis::find_threshold(spreading_, {range_.from, range_.to, range_.unit,
                                              request_.precision, request_.most_updates})};
    found.endless = spreading_.settled();
    if (!policy_ && range_.unit == 0) add_theories(found);
    return conclude_threshold(found);
  }

 private:
  void add_theories(ThresholdFindings& found) {
    const auto r0_excess = [&](double value) -> double {
      const Scenario own = spreading_.scenario_at(value);
      analysis::AnalysisInput input = analysis_input(own);
      input.only_r0 = true;
      // R0 is that of a population with nobody immune, unless the key says who is.
      if (range_.key.starts_with("initial.")) input.disease_free = background_of(own);
      const auto reproduction = analysis::analyze(input).reproduction;
      return reproduction ? reproduction->r0 - 1 : NAN;
    };
    found.mean_field = crossing(r0_excess, range_);
    if (!obstacle_to_pairs(*scenario, {}).empty() || scenario->period) return;
    found.pairs = crossing(
        [&](double value) {
          const Scenario own = spreading_.scenario_at(value);
          const analysis::MeanField field(own.plain_model(), own.run->dt,
                                          analysis::Clock::kStopped);
          return analysis::pair_growth(field, neighbours_of(own, false), background_of(own),
                                       discrete_map_of(*own.run));
        },
        range_);
  }

  ThresholdRequest request_;
  Range range_;
  std::optional<ChosenPolicy> policy_;
  LineSpreading spreading_;
};

}  // namespace

std::unique_ptr<Inquiry> make_threshold(const ScenarioSource& source,
                                        const ThresholdRequest& request, Engine& engine) {
  return std::make_unique<ThresholdStudy>(source, request, engine);
}

}  // namespace epigrid::host
