#include "host/ensemble/point.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/base/memory.hpp"
#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/rates.hpp"
#include "kernels/counts/dispersal_table.hpp"

namespace epigrid::host {
namespace {

/// Returns the memory of a plan's own maps and tables, without the grids that it shares with its
/// scenario.
std::size_t table_bytes(const kernels::Plan& plan) {
  std::size_t words = plan.map.words.size() + plan.group_map.words.size();
  if (plan.counts && plan.counts->dispersal)
    words += plan.counts->dispersal->areas().size() + plan.counts->dispersal->totals().size();
  return words * sizeof(kernels::u32) +
         (plan.jumps.squares.size() + plan.contact_weights.size()) * sizeof(double);
}

/// Throws InputError if a step could have too many jumps.
void require_few_jumps(const Scenario& scenario, const Point& point) {
  constexpr double kMaxInAStep = 2e9;
  const double each = kernels::max_jump_attempts(*point.plan, point.parameters);
  const double all =
      point.plan->counts ? each * static_cast<double>(scenario.lattice->population()) : 0;
  if (each <= kernels::kMaxJumpAttempts && all <= kMaxInAStep) return;
  const bool is_each = each > kernels::kMaxJumpAttempts;
  scenario.run->dt_origin.fail(
      fmt::format("{} could make {:.3g} jumps in one step, and the limit is {:g}; take shorter "
                  "steps, or lower the rate or lattice.jumps.share",
                  !is_each             ? "the whole population"
                  : point.plan->counts ? "a case"
                                       : "a cell",
                  is_each ? each : all, is_each ? kernels::kMaxJumpAttempts : kMaxInAStep));
}

/// Returns the bytes needed, or throws InputError at the key that most of them are for.
double checked_memory(const Scenario& scenario, const Point& point, const PointSetting& setting) {
  constexpr double kWithCheckpoint = 1.5;  // Results are encoded in memory before they are saved.
  const RunSettings& run = *scenario.run;
  const kernels::Plan& plan = *point.plan;
  const auto policies = static_cast<double>(point.policy_names.size());
  const auto words = static_cast<double>(
      plan.plane_words() * kernels::shown_planes(plan.layout(), plan.model.compartment_count));
  const std::array<double, 6> uses{
      setting.engine.memory_needed(plan, point.parameters, setting.points * point.job_count()) +
          static_cast<double>(scenario.lattice->grid_bytes() + table_bytes(plan)),
      static_cast<double>(point.series_length + point.flows_length()) * policies *
          (kWithCheckpoint * analysis::CountDistribution::bytes_needed(run.replicates) +
           sizeof(double) * (1.0 + std::min<double>(run.replicates, WaitingRows::kMax))),
      static_cast<double>(point.job_count()) * kWithCheckpoint * point.job_bytes(),
      static_cast<double>(rate_rows(scenario) * scenario.model->transitions.size() *
                          scenario.model->group_count() * sizeof(double)),
      setting.holds_snapshots ? sizeof(kernels::u32) * words * policies * run.snapshots.size() : 0,
      // The sums are copied twice on their way to a checkpoint.
      plan.maps_arrivals ? (3 * policies + 1) * ArrivalSums::bytes_needed(plan, run.replicates)
                         : 0};
  const double needed = std::accumulate(uses.begin(), uses.end(), 0.0);
  if (needed <= setting.memory_limit) return needed;
  const Origin& size = scenario.lattice->size_origin;
  const std::array<std::pair<Origin, std::string>, uses.size()> causes{
      {{size, fmt::format("the {} x {} lattice; make it smaller{}", plan.geometry.width,
                          plan.geometry.height,
                          point.parameters.most(&kernels::Actions::lag_slots) > 1
                              ? ", or the policies' delay shorter"
                              : "")},
       {run.duration_origin,
        fmt::format("{} recorded times{}; raise record_every", plan.schedule.record_count(),
                    plan.tallies_zones ? " in each zone" : "")},
       {run.replicates_origin,
        fmt::format("the results of {} replicates; run fewer", point.job_count())},
       {run.duration_origin, "rates that vary in time; take fewer steps"},
       {size, "the snapshots; take fewer, or give `out`, so that they go to a folder"},
       {size, "the risk maps; compare fewer policies at a time, or leave out run.maps"}}};
  const auto& [origin, what] = causes[std::ranges::max_element(uses) - uses.begin()];
  origin.fail(fmt::format("the run needs {} of memory and {} is available. Most is for {}",
                          format_bytes(needed), format_available(setting.memory_limit), what));
}

}  // namespace

std::shared_ptr<const kernels::Plan> plan_for(const Scenario& scenario, Detail detail) {
  auto plan = std::make_shared<kernels::Plan>(make_plan(scenario));
  if (detail == Detail::kOutcomes) plan->schedule.record_every = std::max(plan->schedule.steps, 1U);
  if (detail != Detail::kOutcomes)
    plan->tallies_zones = !scenario.lattice->landscape.zone_names.empty();
  const bool is_observed =
      detail == Detail::kSeries || (detail == Detail::kSnapshots && scenario.forecast);
  if (is_observed && scenario.fit && scenario.fit->reads(Stratum::Kind::kZone, false))
    plan->tallies_final_zones = plan->records_zones = true;
  if (detail == Detail::kSnapshots) {
    std::set<std::uint32_t> steps = AnimationRecorder(scenario, *plan).steps();
    steps.insert(scenario.run->snapshots.begin(), scenario.run->snapshots.end());
    plan->maps_arrivals = scenario.run->maps;
    plan->snapshot_steps.assign(steps.begin(), steps.end());
  }
  return plan;
}

Point make_point(const Scenario& scenario, std::shared_ptr<const kernels::Plan> plan,
                 const PointSetting& setting) {
  Point point{0,
              plan,
              outline_parameters(scenario),
              scenario.policy_names(),
              scenario.run->replicates,
              setting.detail == Detail::kOutcomes ? 0 : plan->series_length()};
  if (scenario.measures != Measures())
    point.evaluator = std::make_shared<MeasureEvaluator>(scenario);
  if (scenario.forecast && setting.detail != Detail::kOutcomes) {
    point.observation_model =
        std::make_shared<ObservationModel>(scenario.forecast_observations, scenario);
  }
  Engine& engine = setting.engine;
  engine.choose(*plan, point.parameters,
                setting.workload.value_or(Workload{setting.points * point.job_count()}));
  point.memory_needed = checked_memory(scenario, point, setting);
  point.parameters.rates = tabulate_rates(scenario);
  require_few_jumps(scenario, point);
  point.traits = traits_of(scenario, point.parameters);
  if (const std::string reason = engine.why_cannot_run(*plan, point.parameters); !reason.empty()) {
    scenario.lattice->size_origin.fail("the lattice does not fit: " + reason +
                                       "; try --backend cpu");
  }
  if (!engine.confirm(*plan, point.parameters))
    point.memory_needed = checked_memory(scenario, point, setting);
  return point;
}

double Point::bytes(bool with_plan) const {
  constexpr std::size_t kBesideItsLists = 1000;
  const std::size_t grids =
      plan->counts ? plan->counts->heads.size() + plan->counts->cases.size() : 0;
  const std::size_t of_plan = sizeof *plan + table_bytes(*plan) +
                              grids * plan->geometry.cells() * sizeof(kernels::u32) +
                              (plan->counts ? plan->counts->landscape.bytes() : 0);
  return static_cast<double>((with_plan ? of_plan : 0) + kBesideItsLists * policy_names.size() +
                             parameters.rates.values.size() * sizeof(double)) +
         (evaluator ? evaluator->bytes() : 0);
}

std::vector<Prediction> Point::predictions_of(const kernels::Record& record) const {
  std::vector<Prediction> predictions(observation_model ? observation_model->size() : 0);
  for (std::size_t o = 0; o < predictions.size(); ++o)
    predictions[o] = observation_model->expect(o, trajectory_of(record, *plan));
  return predictions;
}

bool Point::fits(const Results& results) const {
  return results.policies.size() == policy_names.size() && results.measures == measures() &&
         std::ranges::all_of(results.policies, [&](const PolicyResults& policy) {
           return policy.series.size() == series_length &&
                  (policy.flows.empty() || policy.flows.size() == flows_length()) &&
                  policy.arrivals.fits(plan->geometry.words());
         });
}

Results Point::blank_results() const {
  Results results;
  results.dt = plan->model.dt;
  results.cells = plan->geometry.cells();
  if (plan->counts) {
    results.population = std::accumulate(parameters.initial_counts.begin(),
                                         parameters.initial_counts.end(), std::uint64_t{0});
  }
  results.traits = traits;
  results.measures = measures();
  for (const std::string& name : policy_names) {
    PolicyResults& policy = results.policies.emplace_back(PolicyResults{name});
    if (series_length == 0) continue;
    policy.series = DistributionSeries(series_shape(*plan));
    policy.flows = DistributionSeries(flows_shape(*plan));
  }
  results.resize(replicates);
  return results;
}

}  // namespace epigrid::host
