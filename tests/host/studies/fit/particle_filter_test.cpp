// The particle filter on cells that recover independently. Their count is a hidden Markov chain,
// whose exact likelihood the forward algorithm gives.
#include "host/studies/fit/particle_filter.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "analysis/statistics/estimates.hpp"
#include "host/base/memory.hpp"
#include "tests/support/marks.hpp"
#include "tests/support/seed.hpp"
#include "tests/support/workspace.hpp"

namespace epigrid::host {
namespace {

constexpr int kFilterCells = 32;
constexpr int kStepsBetweenRows = 2;

/// A row of data: Poisson counts with the means I, and 3 times the recoveries since the row before.
struct CountRow {
  int infected;
  int recoveries;
};

double poisson_probability(int count, double mean) {
  return std::pow(mean, count) * std::exp(-mean) / std::tgamma(count + 1);
}

/// Returns the exact log likelihood, by the forward algorithm over the number infected.
double forward_log_likelihood(const std::vector<CountRow>& rows, double rate) {
  const double stays = std::exp(-rate * kStepsBetweenRows);
  std::vector<double> forward(kFilterCells + 1);
  forward.back() = 1;
  for (const CountRow& row : rows) {
    std::vector<double> next(forward.size());
    for (int before = 0; before <= kFilterCells; ++before) {
      double ways = 1;
      for (int now = 0; now <= before; ways *= (before - now) / (now + 1.0), ++now) {
        next[now] += forward[before] * ways * std::pow(stays, now) *
                     std::pow(1 - stays, before - now) * poisson_probability(row.infected, now) *
                     poisson_probability(row.recoveries, 3 * (before - now));
      }
    }
    forward = next;
  }
  return std::log(std::accumulate(forward.begin(), forward.end(), 0.0));
}

/// Returns the log likelihoods that independent filters estimate, one for each of `proposals`.
std::vector<double> filter_estimates(const std::vector<CountRow>& rows, double rate,
                                     std::vector<analysis::Proposal> proposals) {
  const testing::Workspace workspace;
  std::string data = "time,infected,recovered\n";
  for (std::size_t r = 0; r < rows.size(); ++r)
    data += fmt::format("{},{},{}\n", (r + 1) * kStepsBetweenRows, rows[r].infected,
                        rows[r].recoveries);
  testing::write_file("data.csv", data);
  const std::string text = fmt::format(R"(
model = {{ compartments = ["I", "R"], infected = ["I"] }}
parameters = {{ gamma = {} }}
transition = [{{ from = "I", to = "R", rate = "gamma", name = "recoveries" }}]
lattice = {{ width = {}, height = 1 }}
run = {{ dt = 1, duration = {}, record_every = {}, until = "duration", seed = {} }}
[fit]
data = "data.csv"
priors = {{ gamma = {{ uniform = [0, 100] }} }}
observe = [{{ column = "infected", mean = "I", noise = "poisson" }},
           {{ column = "recovered", mean = "3 * new_recoveries", noise = "poisson" }}]
)",
                                       rate, kFilterCells, rows.size() * kStepsBetweenRows,
                                       kStepsBetweenRows, testing::test_seed());
  const Scenario scenario = parse_scenario(text, "recovery.toml");
  Engine engine({"cpu", 1});
  const Point point = make_point(scenario, plan_for(scenario, Detail::kSeries),
                                 {engine, Detail::kSeries, available_memory()});
  const auto observations = std::make_shared<Observations>(scenario);
  const ObservationModel observation_model(observations, scenario);

  std::vector<Filter> filters;
  filters.reserve(proposals.size());
  std::uint64_t simulations = 0;
  for (analysis::Proposal& proposal : proposals) {
    proposal.first_simulation = std::exchange(simulations, simulations + proposal.particles);
    filters.push_back({&point, &observation_model, &proposal});
  }
  run_filters(filters, *observations, {}, {}, engine, {});
  std::vector<double> estimates(filters.size());
  std::ranges::transform(filters, estimates.begin(), &Filter::log_likelihood);
  return estimates;
}

/// Expects the filters' mean likelihood within five standard errors of the exact one, and the
/// standard deviation of one filter's likelihood, relative to the exact one, below `max_sd`.
void expect_unbiased(std::size_t filter_count, std::uint32_t particles, double max_sd) {
  constexpr double kRate = 0.08;
  const std::vector<CountRow> rows{{29, 11}, {20, 16}, {21, 7}, {14, 9},
                                   {15, 4},  {9, 10},  {11, 3}, {7, 5}};
  const double exact = forward_log_likelihood(rows, kRate);
  std::vector<double> ratios = filter_estimates(rows, kRate, {filter_count, {{}, 0, particles}});
  for (double& ratio : ratios) ratio = std::exp(ratio - exact);
  const analysis::MeanEstimate ratio = analysis::estimate_mean(ratios);
  EXPECT_LT(*ratio.standard_deviation, max_sd);
  EXPECT_NEAR(*ratio.mean, 1, 5 * *ratio.standard_deviation / std::sqrt(filter_count));
}

MARK(kNoAsan);
TEST(ParticleFilter, IsUnbiasedWithFewParticles) { expect_unbiased(4000, 8, 3); }

MARK(kNoAsan);
TEST(ParticleFilter, IsPreciseWithManyParticles) { expect_unbiased(100, 400, 0.25); }

TEST(ParticleFilter, AnImpossibleCountHasNoLikelihoodUnlessTheProposalIsLenient) {
  // Every cell recovers in the first step, so none can be infected in the third row.
  constexpr double kRate = 100;
  std::vector<CountRow> rows{{0, 90}, {0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}};
  const double possible = forward_log_likelihood(rows, kRate);
  EXPECT_NEAR(filter_estimates(rows, kRate, {{{}, 0, 16}}).front(), possible, 1e-9);
  rows[2].infected = 2;
  const std::vector<double> estimates =
      filter_estimates(rows, kRate, {{{}, 0, 16, false}, {{}, 0, 16, true}});
  EXPECT_EQ(estimates[0], -HUGE_VAL);
  // A lenient filter takes the mean of such a count to be 0.05.
  EXPECT_NEAR(estimates[1], possible + std::log(poisson_probability(2, 0.05)), 1e-9);
}

}  // namespace
}  // namespace epigrid::host
