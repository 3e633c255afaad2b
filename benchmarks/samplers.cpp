// Compares the sampler of `epigrid fit` with two kinds of particle MCMC, on one thread:
//   samplers SCENARIO [ITERATIONS]
// All three use the same lattice and the same particle filter. The chains get for nothing what they
// would have to find out: a start in the posterior, its covariance, and the number of particles.
#include <fmt/format.h>

#include <Eigen/Dense>
#include <cmath>
#include <ctime>

#include "host/studies/fit/fit_model.hpp"

namespace epigrid::host {
namespace {

using analysis::Proposal;

constexpr double kEffectiveDraws = 300;

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// Returns a chain's effective sample size, by Geyer's initial positive sequence.
double effective_size_of_chain(const Eigen::VectorXd& chain) {
  const Eigen::VectorXd centred = chain.array() - chain.mean();
  const auto correlation = [&](Eigen::Index lag) {
    const Eigen::Index size = chain.size() - lag;
    return centred.head(size).dot(centred.tail(size)) / centred.squaredNorm();
  };
  double time = -1;
  for (Eigen::Index lag = 0; lag + 1 < chain.size(); lag += 2) {
    const double pair = correlation(lag) + correlation(lag + 1);
    if (!(pair > 0)) break;
    time += 2 * pair;
  }
  return static_cast<double>(chain.size()) / time;
}

/// Returns the point of a prior's unconstrained scale that has this value.
double unconstrained(const analysis::Prior& prior, double value) {
  double low = -40;
  double high = 40;
  while (high - low > 1e-9)
    (prior.value_at((low + high) / 2) < value ? low : high) = (low + high) / 2;
  return low;
}

/// Random-walk Metropolis with an estimated likelihood, which is the mean of some independent
/// filters. Each move renews the random numbers of one filter. With one, that is particle marginal
/// Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010). With more, successive estimates are
/// correlated, as in the block pseudo-marginal method (Tran, Kohn, Quiroz and Villani 2016).
class ParticleMcmc {
 public:
  ParticleMcmc(FitModel& model, BatchRunner& batches, const analysis::Posterior& posterior)
      : model_(model), batches_(batches), simulations_(posterior.simulations) {
    Eigen::MatrixXd points(model.priors().size(), posterior.draws.size());
    for (Eigen::Index n = 0; n < points.cols(); ++n) {
      for (Eigen::Index i = 0; i < points.rows(); ++i)
        points(i, n) = unconstrained(model.priors()[i], posterior.draws[n].values[i]);
    }
    start_ = points.rowwise().mean();
    points.colwise() -= start_;
    // The scale that is best for noisy estimates (Sherlock, Thiery, Roberts and Rosenthal 2015).
    steps_ = (points * points.transpose() / points.cols()).llt().matrixL();
    steps_ *= 2.56 / std::sqrt(points.rows());
  }

  /// Returns the effective draws of the parameter that has the fewest.
  double run(int iterations, std::size_t filter_count, std::uint32_t particles) {
    const auto fresh = [&] {
      return Proposal{{}, std::exchange(simulations_, simulations_ + particles), particles};
    };
    std::vector<Proposal> filters(filter_count);
    std::ranges::generate(filters, fresh);
    Eigen::VectorXd point = start_;
    double density = log_posterior(point, filters);
    Eigen::MatrixXd chain(iterations, point.size());
    for (int n = 0; n < iterations; ++n) {
      std::vector<Proposal> next_filters = filters;
      next_filters[random_.below(filter_count)] = fresh();
      Eigen::VectorXd normal(point.size());
      for (double& one : normal) one = random_.normal();
      const Eigen::VectorXd next = point + steps_ * normal;
      if (const double there = log_posterior(next, next_filters);
          std::log(random_.uniform()) < there - density) {
        point = next;
        density = there;
        filters = next_filters;
      }
      chain.row(n) = point;
    }
    double fewest = HUGE_VAL;
    for (const auto& column : chain.colwise())
      fewest = std::min(fewest, effective_size_of_chain(column));
    return fewest;
  }

 private:
  double log_posterior(const Eigen::VectorXd& point, std::vector<Proposal> filters) {
    double log_prior = 0;
    std::vector<double> values;
    for (const analysis::Prior& prior : model_.priors()) {
      log_prior += prior.log_density_at(point[std::ssize(values)]);
      values.push_back(prior.value_at(point[std::ssize(values)]));
    }
    for (Proposal& filter : filters) filter.values = values;
    std::vector<double> logs = model_.likelihoods(filters, batches_, 1);
    return log_prior + analysis::normalise_logs(logs);
  }

  FitModel& model_;
  BatchRunner& batches_;
  std::uint64_t simulations_;
  analysis::Random random_{1};
  Eigen::VectorXd start_;
  Eigen::MatrixXd steps_;
};

void compare_samplers(const std::string& path, int iterations) {
  const ScenarioSource source = read_source(path);
  const ParsedScenario scenario = source.parse();
  Engine engine({"cpu", 1});
  FitModel model(source, scenario, false, engine);
  const RunControl control;
  BatchRunner batches(control, nullptr, nullptr);
  double start = cpu_seconds();
  const auto show = [&](const char* name, std::uint32_t particles, double draws) {
    const double seconds = cpu_seconds() - start;
    start += seconds;
    fmt::print("{:32} {:4} particles, {:5.0f} effective draws in {:5.1f} s: {:6.1f} s for {}\n",
               name, particles, draws, seconds, seconds * kEffectiveDraws / draws, kEffectiveDraws);
  };
  const analysis::Posterior posterior = sample_posterior(
      model.priors(),
      [&](FitModel::Proposals proposals, double done) {
        return model.likelihoods(proposals, batches, done);
      },
      {scenario.run->seed, kEffectiveDraws, 1e7, model.max_particles(), job_cost(*model.plan())});
  show("epigrid", posterior.particles, posterior.effective_draws);
  ParticleMcmc chain(model, batches, posterior);
  for (const std::uint32_t particles : {posterior.particles, (posterior.particles + 1) / 2}) {
    show("particle MCMC", particles, chain.run(iterations, 1, particles));
    const std::uint32_t each = (particles + 3) / 4;
    show("with correlated noise", 4 * each, chain.run(iterations, 4, each));
  }
}

}  // namespace
}  // namespace epigrid::host

int main(int count, char** arguments) try {
  if (count < 2) throw std::invalid_argument("usage: samplers SCENARIO [ITERATIONS]");
  epigrid::host::compare_samplers(arguments[1], count > 2 ? std::stoi(arguments[2]) : 10'000);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
