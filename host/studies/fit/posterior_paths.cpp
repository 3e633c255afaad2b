#include "host/studies/fit/posterior_paths.hpp"

#include <algorithm>

namespace epigrid::host {
namespace {

using analysis::Proposal;

/// Some draws without their repeats, since copies of one proposal share its path.
struct DistinctDraws {
  explicit DistinctDraws(std::span<const Proposal> draws) {
    std::map<std::uint64_t, std::uint32_t> indices;
    for (const Proposal& draw : draws) {
      const auto [entry, is_new] = indices.emplace(draw.first_simulation, proposals.size());
      if (is_new) proposals.push_back(draw);
      index_of_draw.push_back(entry->second);
    }
  }

  std::vector<Proposal> proposals;  ///< The proposals, in the order of their first draws.
  std::vector<std::uint32_t> index_of_draw;
};

/// Returns the paths, with states, of as many of the first proposals as surely fit the limit.
std::vector<FittedPath> paths_with_states(FitModel& model, std::span<const Proposal> proposals,
                                          BatchRunner& batches) {
  std::vector<FittedPath> paths;
  if (model.plan() == nullptr) return paths;
  const double max_bytes = FittedState::max_bytes(*model.plan());
  for (double left = FittedStates::kMaxMebibytes << 20U; left >= max_bytes && !proposals.empty();) {
    const auto count = std::min(static_cast<std::size_t>(left / max_bytes), proposals.size());
    for (FittedPath& path : model.fitted_paths(proposals.first(count), true, batches, 0.97))
      left -= static_cast<double>(paths.emplace_back(std::move(path)).state.size());
    proposals = proposals.subspan(count);
  }
  return paths;
}

void add_paths_and_states(FitModel& model, BatchRunner& batches, PosteriorSample& sample) {
  constexpr std::size_t kFittedPaths = 400;
  const std::span<const Proposal> draws = sample.posterior.draws;
  const DistinctDraws distinct(draws.first(std::min(draws.size(), FittedStates::kMaxDraws)));
  std::vector<FittedPath> paths = paths_with_states(model, distinct.proposals, batches);
  for (FittedPath& path : paths) sample.states.emplace_back(std::move(path.state));
  // The draws are in random order, so the first that have a state are a fair sample.
  for (const std::uint32_t index : distinct.index_of_draw) {
    if (index >= paths.size()) break;
    sample.state_of_draw.push_back(index);
  }
  const std::span shown = std::span(distinct.index_of_draw).first(kFittedPaths);
  if (const std::size_t needed = std::ranges::max(shown) + 1; needed > paths.size()) {
    const auto rest = std::span(distinct.proposals).first(needed).subspan(paths.size());
    std::ranges::move(model.fitted_paths(rest, false, batches, 0.97), std::back_inserter(paths));
  }
  for (const std::uint32_t index : shown) {
    sample.fitted.push_back(paths[index].predictions);
    sample.infections.push_back(paths[index].infections);
    sample.replacements.push_back(paths[index].replacements);
  }
}

/// Returns proposals with the values of the first draws, and with simulations that nothing has
/// used.
std::vector<Proposal> afresh(const PosteriorSample& sample, std::size_t count,
                             std::uint32_t particles, std::uint64_t& simulations) {
  std::vector<Proposal> proposals;
  for (const Proposal& draw : std::span(sample.posterior.draws).first(count))
    proposals.push_back(
        {draw.values, std::exchange(simulations, simulations + particles), particles, true});
  return proposals;
}

}  // namespace

void simulate_from_draws(FitModel& model, BatchRunner& batches, PosteriorSample& sample) {
  constexpr std::size_t kNewOutbreaks = 1000;
  constexpr std::size_t kPeriodicR0s = 200;  // Each takes far longer.
  constexpr std::uint32_t kOneStepFilters = 32;
  constexpr std::uint32_t kOneStepPredictions = 32;
  add_paths_and_states(model, batches, sample);
  std::uint64_t simulations = sample.posterior.simulations;
  sample.fresh = model.predictions(afresh(sample, kNewOutbreaks, 1, simulations), 1, batches, 0.98);
  // The draws' own filters were chosen partly for their luck, so they would flatter the model.
  const std::uint32_t particles =
      std::min(std::max(sample.posterior.particles, kOneStepPredictions), model.max_particles());
  sample.one_step = sample.is_ode
                        ? sample.fresh
                        : model.predictions(afresh(sample, kOneStepFilters, particles, simulations),
                                            kOneStepPredictions, batches, 0.99);
  sample.r0 =
      model.reproduction_numbers(std::span(sample.posterior.draws)
                                     .first(sample.scenario->period ? kPeriodicR0s : kNewOutbreaks),
                                 batches, 1);
  sample.ode_rt = model.ode_rt(sample.medians());
}

}  // namespace epigrid::host
