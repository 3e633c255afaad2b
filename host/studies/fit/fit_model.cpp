#include "host/studies/fit/fit_model.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/base/memory.hpp"
#include "host/ensemble/rt.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/vary/round_ranges.hpp"
#include "host/studies/fit/ode_path.hpp"

namespace epigrid::host {
namespace {

constexpr FilterOutputs kWholePath{.path = true, .counts = true, .state = true};

/// A lattice's run has a step to spare, since only a job that is not over can hand over its state.
ScenarioSource as_observed(ScenarioSource source, const ParsedScenario& scenario,
                           const Observations& observations, bool is_ode) {
  std::ranges::copy(observations.overrides(*scenario.run, is_ode ? 0 : 1),
                    std::back_inserter(source.overrides));
  std::ranges::copy(scenario.input_files, std::back_inserter(source.files));
  return source;
}

std::vector<Axis> fitted_axes(const FitSettings& fit) {
  std::vector<Axis> axes(fit.priors.size());
  std::ranges::transform(fit.priors, axes.begin(), [](const FittedKey& fitted) {
    return Axis{fitted.key, {}};
  });
  return axes;
}

/// Writes the means and the spreads in turn, and returns the numbers after them.
std::span<double> put_predictions(std::span<const Prediction> predictions,
                                  std::span<double> numbers) {
  for (std::size_t o = 0; o < predictions.size(); ++o) {
    numbers[2 * o] = predictions[o].mean;
    numbers[2 * o + 1] = predictions[o].spread;
  }
  return numbers.subspan(2 * predictions.size());
}

std::vector<Prediction> predictions_in(std::span<const double> numbers) {
  std::vector<Prediction> predictions(numbers.size() / 2);
  for (std::size_t o = 0; o < predictions.size(); ++o)
    predictions[o] = {numbers[2 * o], numbers[2 * o + 1]};
  return predictions;
}

/// Writes each interval's infections, from running totals that are `stride` apart, and then its
/// replacements.
void put_intervals(std::span<const double> totals, std::size_t stride,
                   std::span<const double> replacements, std::span<double> numbers) {
  const std::size_t intervals = replacements.size() - 1;
  for (std::size_t i = 0; i < intervals; ++i) {
    numbers[i] = std::max(totals[(i + 1) * stride] - totals[i * stride], 0.0);
    numbers[intervals + i] = replacements[i + 1];
  }
}

}  // namespace

bool counts_zones(const ObservedSeries& series) {
  return std::ranges::any_of(series.variables, [](const ObservedVariable& variable) {
    return variable.stratum.kind == Stratum::Kind::kZone;
  });
}

FitModel::FitModel(ScenarioSource source, const ParsedScenario& scenario, bool is_ode,
                   Engine& engine)
    : observations_(std::make_shared<Observations>(scenario)),
      source_(as_observed(std::move(source), scenario, *observations_, is_ode)),
      first_(source_.parse()),
      setting_{engine, Detail::kSeries, available_memory(), 1000},
      variants_(source_, fitted_axes(*scenario.fit), first_, "--set", engine.threads()) {
  try {
    if (!is_ode) plan_for(first_, setting_.detail);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}\n    To fit the ODE, add --model ode", error.what()));
  }
  for (const ObservedSeries& series : scenario.fit->series) {
    if (is_ode && counts_zones(series))
      series.origin.fail(
          "the ODE has no zones; leave out --model ode, or fit the sum of the zones");
  }
  // A fit takes some 10^5 simulations or more, whose particles pause at most observations.
  setting_.workload = {setting_.points, 100, static_cast<double>(observations_->all.size())};
  if (!is_ode) frame_ = make_point(first_, plan_for(first_, setting_.detail), setting_);
  for (const FittedKey& fitted : scenario.fit->priors) {
    const bool counts_amounts = first_.model->in_amounts && fitted.key.starts_with("initial.");
    const double unit = units_.emplace_back(counts_amounts ? 0 : step_of(fitted.key, source_).unit);
    analysis::Prior& prior = priors_.emplace_back(fitted.prior);
    if (unit == 0 || prior.kind != analysis::Prior::Kind::kUniform) continue;
    prior.a = (std::ceil(prior.a / unit - 1e-6) - 0.5) * unit;
    prior.b = (std::floor(prior.b / unit + 1e-6) + 0.5) * unit;
    if (prior.a >= prior.b)
      fitted.origin.fail("this key takes whole values, and the range has none");
  }
}

bool FitModel::allows_blocks() const {
  // Zones from different particles would lose or double those who have moved between them.
  return frame_ && plan()->movement.view().kind == kernels::MovementKind::kNobodyMoves &&
         FilterBlocks::by_zone(*observations_->fit);
}

std::uint32_t FitModel::max_particles() const {
  // A number of its own, and not this machine's memory, since the draws depend on it.
  constexpr double kMaxBytes = 8.0 * (1 << 30);
  return frame_ ? static_cast<std::uint32_t>(std::clamp(
                      kMaxBytes / particle_bytes(*frame_, *observations_, {.path = true}), 4.0,
                      65536.0))
                : 1;
}

std::vector<double> FitModel::rounded(std::vector<double> values) const {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double unit = units_[i];
    values[i] = to_table_digits(unit > 0 ? std::round(values[i] / unit) * unit : values[i]) + 0.0;
  }
  return values;
}

std::vector<std::string> FitModel::texts_of(const analysis::Proposal& proposal) const {
  std::vector<std::string> texts;
  for (const double value : rounded(proposal.values)) texts.push_back(fmt::format("{}", value));
  return texts;
}

std::string FitModel::description_of(Proposals proposals, std::string_view wanted) const {
  Encoder out;
  out.text(wanted);
  if (has_blocks()) out.text("in blocks");
  for (const analysis::Proposal& proposal : proposals) {
    for (const double value : proposal.values) out.real(value);
    out.whole(proposal.first_simulation);
    out.whole(2 * proposal.particles + (proposal.lenient ? 1 : 0));
  }
  return std::move(out.bytes);
}

std::size_t FitModel::intervals() const {
  return observations_->all.back().step / observations_->record_every;
}

BatchRunner::Request FitModel::request_for(std::string_view description, Proposals proposals,
                                           std::size_t width, FilterOutputs outputs,
                                           double done) const {
  double at_once = 128.0 * setting_.engine.threads();
  if (frame_) {
    const double particles = proposals.front().particles;
    const double bytes = particles * particle_bytes(*frame_, *observations_, outputs) +
                         frame_->bytes(!variants_.varied().keep_plan());
    if (bytes > setting_.memory_limit) {
      throw std::runtime_error(fmt::format(
          "the fit needs {} of memory for its {} particles, and {} is available; resume it on a "
          "larger machine, or lower --max-simulations",
          format_bytes(bytes), particles, format_available()));
    }
    at_once =
        std::min(static_cast<double>(jobs_at_once(setting_.engine, *frame_->plan)) / particles,
                 std::min(setting_.memory_limit / 4, 1e9) / bytes);
  }
  return {description, proposals.size(), width, static_cast<std::size_t>(std::max(at_once, 1.0)),
          done};
}

void FitModel::for_scenarios(Proposals proposals,
                             const std::function<void(std::size_t, const Scenario&)>& use) {
  variants_.for_each(proposals.size(), [&](std::size_t i, VariantReader& reader) {
    try {
      use(i, reader.read(texts_of(proposals[i])));
    } catch (const std::runtime_error&) {
      return;  // The proposal's numbers stay NaN.
    }
  });
}

std::uint64_t FitModel::filter(Proposals proposals, FilterOutputs outputs,
                               const BatchRunner& batches, const UseFilter& use) {
  std::vector<Point> points(proposals.size());
  std::vector<std::optional<ObservationModel>> observation_models(proposals.size());
  variants_.for_each(proposals.size(), [&](std::size_t i, VariantReader& reader) {
    try {
      const ParsedScenario& scenario = reader.read(texts_of(proposals[i]));
      points[i] = reader.point(setting_);
      require_same_frame(points[i], *frame_, "[fit.priors]");
      observation_models[i].emplace(observations_, scenario);
    } catch (const InputError&) {
      points[i] = {};
    }
  });
  share_equal_plans(points);
  std::vector<Filter> filters;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (observation_models[i])
      filters.push_back({&points[i], &*observation_models[i], &proposals[i]});
  }
  const std::uint64_t updates = run_filters(filters, *observations_, blocks_, outputs,
                                            setting_.engine, [&] { return batches.is_stopping(); });
  for (Filter& one : filters) use(one.point - points.data(), one);
  return updates;
}

void FitModel::keep(std::uint64_t first_simulation, FilteredPath path) {
  const double max_bytes = std::min(setting_.memory_limit / 8, 1e9);
  kept_bytes_ += path.state.size() + path.records.size() * sizeof(double) +
                 path.predictions.size() * sizeof(Prediction);
  if (static_cast<double>(kept_bytes_) <= max_bytes)
    kept_paths_[first_simulation] = std::move(path);
}

std::vector<double> FitModel::likelihoods(Proposals proposals, BatchRunner& batches, double done) {
  const FilterOutputs outputs = proposals.front().is_worth_keeping ? kWholePath : FilterOutputs();
  return batches.run(
      request_for(description_of(proposals, "likelihoods"), proposals, 1, outputs, done),
      [&](std::size_t first, std::span<double> numbers) -> std::uint64_t {
        std::ranges::fill(numbers, NAN);
        const Proposals own = proposals.subspan(first, numbers.size());
        if (!frame_) {
          for_scenarios(own, [&](std::size_t i, const Scenario& scenario) {
            numbers[i] =
                solve_for_observations(scenario, observations_, own[i].lenient).log_likelihood;
          });
          return 0;
        }
        return filter(own, outputs, batches, [&](std::size_t i, Filter& one) {
          numbers[i] = one.log_likelihood;
          if (!one.path.state.empty()) keep(own[i].first_simulation, std::move(one.path));
        });
      });
}

std::uint64_t FitModel::trace(Proposals proposals, bool with_states, const BatchRunner& batches,
                              std::span<double> numbers, std::span<std::string> states) {
  std::vector<FilteredPath> paths(proposals.size());
  std::vector<analysis::Proposal> missing;
  std::vector<std::size_t> index_of_missing;
  for (std::size_t i = 0; i < proposals.size(); ++i) {
    if (auto kept = kept_paths_.extract(proposals[i].first_simulation)) {
      paths[i] = std::move(kept.mapped());
    } else {
      missing.push_back(proposals[i]);
      index_of_missing.push_back(i);
    }
  }
  const std::uint64_t updates =
      filter(missing, {.path = true, .counts = true, .state = with_states}, batches,
             [&](std::size_t i, Filter& one) { paths[index_of_missing[i]] = std::move(one.path); });
  const std::size_t width = numbers.size() / proposals.size();
  const std::size_t stride = record_width(*frame_->plan);
  for_scenarios(proposals, [&](std::size_t i, const Scenario& scenario) {
    const std::span<const double> records = paths[i].records;
    if (records.empty()) return;
    const ReplacementRates rates(scenario);
    std::vector<double> at_records(records.size() / stride);
    for (std::size_t r = 0; r < at_records.size(); ++r)
      at_records[r] = rates.of_counts(records.subspan(r * stride + 1, stride - 1));
    put_intervals(records, stride, rates.in_intervals(at_records, scenario.policies.front()),
                  put_predictions(paths[i].predictions, numbers.subspan(i * width, width)));
    if (with_states) states[i] = std::move(paths[i].state);
  });
  return updates;
}

std::vector<FittedPath> FitModel::fitted_paths(Proposals proposals, bool with_states,
                                               BatchRunner& batches, double done) {
  const std::size_t of_predictions = 2 * observations_->all.size();
  const std::size_t width = of_predictions + 2 * intervals();
  const Journal::Batch& batch = batches.run_with_bytes(
      request_for(description_of(proposals, with_states ? "paths and states" : "paths alone"),
                  proposals, width, kWholePath, done),
      [&](std::size_t first, std::span<double> numbers, std::span<std::string> states) {
        std::ranges::fill(numbers, NAN);
        const Proposals own = proposals.subspan(first, states.size());
        if (frame_) return trace(own, with_states, batches, numbers, states);
        for_scenarios(own, [&](std::size_t i, const Scenario& scenario) {
          const OdePath path = solve_for_observations(scenario, observations_, true);
          put_intervals(path.totals.flows, path.totals.flows.size() / (intervals() + 1),
                        ReplacementRates(scenario).in_intervals(path.totals),
                        put_predictions(path.predictions, numbers.subspan(i * width, width)));
        });
        return std::uint64_t{0};
      });
  std::vector<FittedPath> paths;
  for (std::size_t i = 0; i < proposals.size(); ++i) {
    const std::span<const double> own = std::span(batch.numbers).subspan(i * width, width);
    const auto infections = own.subspan(of_predictions, intervals());
    paths.push_back({predictions_in(own.first(of_predictions)),
                     {infections.begin(), infections.end()},
                     {infections.end(), own.end()},
                     batch.attachments[i]});
  }
  return paths;
}

std::vector<std::vector<Prediction>> FitModel::predictions(Proposals proposals, std::size_t count,
                                                           BatchRunner& batches, double done) {
  const std::size_t each = 2 * observations_->all.size();
  const std::size_t width = count * each;
  // A lone particle's path is all that it predicts, even of data that it could not have given.
  const bool is_alone = proposals.front().particles == 1;
  const FilterOutputs outputs{.path = is_alone, .one_step = is_alone ? 0 : count};
  const std::vector<double> all = batches.run(
      request_for(description_of(proposals, "predictions"), proposals, width, outputs, done),
      [&](std::size_t first, std::span<double> numbers) -> std::uint64_t {
        std::ranges::fill(numbers, NAN);
        const Proposals own = proposals.subspan(first, numbers.size() / width);
        if (frame_) {
          return filter(own, outputs, batches, [&](std::size_t i, const Filter& one) {
            put_predictions(is_alone ? one.path.predictions : one.one_step,
                            numbers.subspan(i * width, width));
          });
        }
        for_scenarios(own, [&](std::size_t i, const Scenario& scenario) {
          put_predictions(solve_for_observations(scenario, observations_, true).predictions,
                          numbers.subspan(i * width, width));
        });
        return 0;
      });
  std::vector<std::vector<Prediction>> predictions;
  for (std::size_t first = 0; first < all.size(); first += each)
    predictions.push_back(predictions_in(std::span(all).subspan(first, each)));
  return predictions;
}

std::vector<double> FitModel::reproduction_numbers(Proposals proposals, BatchRunner& batches,
                                                   double done) {
  return batches.run({description_of(proposals, "R0"), proposals.size(), 1,
                      std::size_t{32} * setting_.engine.threads(), done},
                     [&](std::size_t first, std::span<double> numbers) {
                       std::ranges::fill(numbers, NAN);
                       for_scenarios(proposals.subspan(first, numbers.size()),
                                     [&](std::size_t i, const Scenario& scenario) {
                                       analysis::AnalysisInput input = analysis_input(scenario);
                                       input.only_r0 = true;
                                       if (const auto found = analysis::analyze(input).reproduction)
                                         numbers[i] = found->r0;
                                     });
                       return 0;
                     });
}

std::vector<double> FitModel::ode_rt(const std::vector<double>& values) {
  std::vector<double> rt;
  const std::array proposals{analysis::Proposal{values}};
  for_scenarios(proposals, [&](std::size_t /*index*/, const Scenario& scenario) {
    analysis::OdeProblem problem = ode_problem(scenario, scenario.policies.front());
    problem.records_flows = true;
    rt = ReplacementRates(scenario).rt_of(
        analysis::solve(scenario.counting_model(), scenario.run->dt, problem));
  });
  return rt;
}

std::string FitModel::why_refused(const analysis::Proposal& proposal) try {
  VariantReader reader(source_, variants_.varied());
  const ParsedScenario& scenario = reader.read(texts_of(proposal));
  if (frame_) {
    require_same_frame(reader.point(setting_), *frame_, "[fit.priors]");
  } else {
    solve_for_observations(scenario, observations_, true);
  }
  return "";
} catch (const std::runtime_error& error) {
  return error.what();
}

}  // namespace epigrid::host
