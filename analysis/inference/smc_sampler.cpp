#include "analysis/inference/smc_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "analysis/inference/mixture.hpp"
#include "analysis/inference/pareto_k.hpp"

namespace epigrid::analysis {
namespace {

/// The work above which a stage counts as expensive. A CPU's core does it in a few seconds.
constexpr double kMaxStageCost = 2e10;
/// The share of proposals that come from the priors' envelopes, which bounds every weight.
constexpr double kDefensiveShare = 0.05;

struct Population {
  std::vector<ParameterPoint> points;
  std::vector<Proposal> proposals;
  /// The log ratio of the prior to the density that each point was drawn from.
  std::vector<double> log_ratios;
  std::vector<double> log_likelihoods;
  std::vector<char> from_envelopes;

  /// Returns the normalised importance weights for the prior times the likelihood to the power
  /// `temperature`. `log_sum` gets the logarithm of their sum before normalising.
  std::vector<double> weights(double temperature, double* log_sum = nullptr) const {
    std::vector<double> all(points.size());
    // At power 0, what is impossible becomes NaN, and so still has no weight.
    for (std::size_t n = 0; n < all.size(); ++n)
      all[n] = log_ratios[n] + temperature * log_likelihoods[n];
    const double sum = normalise_logs(all);
    if (log_sum != nullptr) *log_sum = sum;
    return all;
  }
  double size_at(double temperature) const { return effective_size(weights(temperature)); }

  /// Returns the highest temperature that leaves that effective sample size, or else the one that
  /// leaves the most. A low temperature leaves little too, once the proposals are narrower than the
  /// prior.
  double highest_temperature(double size) const {
    double low = 1;
    std::pair best(0.0, 0.0);
    for (double left = 0; (left = size_at(low)) < size; low /= 2) {
      best = std::max(best, std::pair(left, low));
      if (low < 1e-30) return best.second;
    }
    double high = std::min(2 * low, 1.0);
    for (int i = 0; i < 6; ++i) (size_at((low + high) / 2) >= size ? low : high) = (low + high) / 2;
    return low;
  }

  double refused_share(bool of_envelopes) const {
    double refused = 0;
    double all = 1e-9;
    for (std::size_t n = 0; n < points.size(); ++n) {
      if ((from_envelopes[n] != 0) != of_envelopes) continue;
      const double weight = of_envelopes ? portable_exp(log_ratios[n]) : 1;
      all += weight;
      refused += std::isnan(log_likelihoods[n]) ? weight : 0;
    }
    return refused / all;
  }
};

class Sampler {
 public:
  Sampler(std::span<const Prior> priors, const Likelihoods& likelihoods,
          const SamplerSettings& settings)
      : priors_(priors),
        likelihoods_(likelihoods),
        settings_(settings),
        random_(settings.seed),
        stage_size_(std::max(1000.0, 250.0 * static_cast<double>(priors.size()))),
        kept_size_(stage_size_ / 8),
        // About eight proposals make an effective draw when the noise is as it should be.
        max_particles_(
            std::min(static_cast<double>(settings.max_particles),
                     std::max(settings.max_simulations / (8 * settings.effective_draws), 8.0))) {
    set_particles(min_particles_);
    if (2 * stage_cost() <= kMaxStageCost) return;
    economize();
    min_particles_ = 1;
    set_particles(min_particles_);
  }

  Posterior run() {
    const bool arrived = temper();
    if (!last_stage_) return found_;
    if (!arrived && is_expensive_ && found_.demand.simulations > settings_.max_simulations) {
      keep_draws(*last_stage_, last_stage_->weights(found_.temperature));
      return found_;
    }
    const Population last = draw_posterior(arrived);
    const std::vector<double> weights = last.weights(1, &found_.log_evidence);
    found_.log_evidence -= portable_log(static_cast<double>(weights.size()));
    found_.effective_draws = effective_size(weights);
    found_.log_evidence_error = std::sqrt(
        std::max(1 / found_.effective_draws - 1 / static_cast<double>(weights.size()), 0.0));
    found_.pareto_k = pareto_k(weights);
    found_.largest_weight = std::ranges::max(weights);
    found_.is_possible = found_.effective_draws > 0 || !last_stage_->proposals.front().lenient;
    found_.refused_share_near_posterior = last.refused_share(false);
    // A few heavy draws would look like great certainty. The last stage errs on the wide side.
    constexpr double kMinWorthKeeping = 30;
    if (found_.effective_draws >= kMinWorthKeeping) {
      found_.temperature = 1;
      keep_draws(last, weights);
    } else {
      keep_draws(*last_stage_, last_stage_->weights(found_.temperature));
    }
    return found_;
  }

 private:
  bool is_noisy() const { return settings_.max_particles > 1; }
  double simulations_left() const {
    return settings_.max_simulations - static_cast<double>(found_.simulations);
  }
  void set_particles(double wanted) {
    found_.particles = static_cast<std::uint32_t>(
        std::min(std::max<double>(std::ceil(wanted), min_particles_), max_particles_));
  }
  double stage_cost() const { return stage_size_ * found_.particles * settings_.simulation_cost; }

  /// Makes the stages small from now on. Each keeps a larger share effective, so that the mixture
  /// still has enough to go by.
  void economize() {
    is_expensive_ = true;
    stage_size_ /= 5;
    kept_size_ = stage_size_ / 4;
  }

  /// Returns whether proposals for this temperature would keep half of their efficiency at 1, if
  /// the posterior were normal.
  bool is_nearly_one(double temperature) const {
    return static_cast<double>(priors_.size()) / 2 * portable_log(temperature * (2 - temperature)) >
               portable_log(0.5) &&
           temperature >= kTemperatureOfFullNoise;
  }

  /// Raises the temperature stage by stage, and fits the mixture to each. Returns whether the
  /// temperature reached 1.
  bool temper() {
    constexpr std::uint32_t kMaxStages = 100;
    constexpr int kMaxStalls = 6;
    found_.temperature = 0;
    bool lenient = true;
    for (int stalls = 0; stalls < kMaxStalls && found_.stages < kMaxStages;) {
      if (!is_expensive_ && stage_cost() > kMaxStageCost) economize();
      const double size = found_.stages++ == 0 ? 2 * stage_size_ : stage_size_;
      if (last_stage_ && 3 * size * found_.particles > simulations_left()) return false;
      Population stage;
      add_to(stage, size, lenient, done_ + (0.45 - done_) / 5);
      if (found_.stages == 1) found_.refused_share_of_prior = stage.refused_share(true);
      // Where few proposals are possible at all, those few must show the way.
      const auto possible = static_cast<double>(
          std::ranges::count_if(stage.log_likelihoods, [](double one) { return one > -HUGE_VAL; }));
      const double temperature = stage.highest_temperature(std::min(kept_size_, possible / 2));
      const double left = stage.size_at(temperature);
      const bool stalled =
          temperature < std::min(1.3 * found_.temperature, 1.0) || left < kept_size_;
      stalls += stalled ? 1 : 0;
      if (left < 5 + static_cast<double>(priors_.size())) {
        if (found_.refused_share_of_prior > 1 - 1e-6 ||
            found_.particles >= kMaxParticlesWhileStalled)
          return false;
        is_noisy() ? set_particles(4.0 * found_.particles) : grow_stages();
        continue;
      }
      found_.temperature = temperature;
      last_stage_ = std::move(stage);
      mixture_.emplace(last_stage_->points, last_stage_->weights(temperature), random_);
      const bool arrived = is_expensive_ ? is_nearly_one(temperature) && !stalled
                                         : temperature == 1 && !lenient && !stalled;
      lenient = temperature < 0.25;
      Tuning tuning = is_noisy() ? tune_particles(lenient, stalled) : Tuning::kSettled;
      while (is_expensive_ && arrived && tuning == Tuning::kRaised)
        tuning = tune_particles(lenient, stalled);
      if (tuning == Tuning::kTooNoisy) return false;
      if (arrived && tuning == Tuning::kSettled) return true;
      if (stalled && tuning == Tuning::kSettled) grow_stages();
    }
    return found_.temperature == 1;
  }

  /// Doubles the size of later stages, since a larger sample supports more components.
  void grow_stages() {
    stage_size_ *= 2;
    kept_size_ *= 1.5;
  }

  enum class Tuning : std::uint8_t { kSettled, kRaised, kTooNoisy };
  static constexpr std::uint32_t kMaxParticlesWhileStalled = 64;
  /// The temperature from which the particles are chosen for the whole noise of the likelihood.
  static constexpr double kTemperatureOfFullNoise = 0.4;

  /// Sets the number of particles. Noise of standard deviation s costs a factor exp(s²) in
  /// effective draws, and s² falls as 1 over the particles. So s = 1 costs least, at the
  /// temperature that the next stage may reach.
  Tuning tune_particles(bool lenient, bool stalled) {
    const double part = std::min(2.5 * found_.temperature, 1.0);
    static_assert(2.5 * kTemperatureOfFullNoise == 1);
    // The noise falls as the proposals improve, so one that was too small to matter still is.
    if (is_expensive_ && !stalled && part < 1 && found_.noise > 0 && found_.noise * part < 1)
      return Tuning::kSettled;
    const double noise = found_.noise = measure_noise(lenient);
    const double before = found_.particles;
    estimate_demand();
    if (stalled && before >= std::min<double>(kMaxParticlesWhileStalled, max_particles_) &&
        noise * std::sqrt(before / max_particles_) > 3)
      return Tuning::kTooNoisy;
    const double felt = noise * part;
    set_particles(before * std::clamp(felt * felt, 0.5, 4.0));
    found_.noise *= std::sqrt(before / found_.particles);
    const double trusted_rise = is_expensive_ ? 3.9 : 2;
    return found_.particles > trusted_rise * before ? Tuning::kRaised : Tuning::kSettled;
  }

  /// Estimates the demand from the noise. With very few particles the noise says too little, and
  /// much of it is due to values that fit badly.
  void estimate_demand() {
    constexpr std::uint32_t kMinParticles = 16;
    constexpr double kProposalsPerDraw = 3;
    if (found_.particles < kMinParticles || std::isinf(found_.noise)) return;
    const double particles = found_.particles * found_.noise * found_.noise;
    found_.demand = {particles, kProposalsPerDraw * settings_.effective_draws * particles};
    if (settings_.on_demand) settings_.on_demand(found_.demand);
  }

  /// Returns the standard deviation of the log-likelihood estimates. It comes from the median gap
  /// between two estimates at the same values, since some may be -infinity.
  double measure_noise(bool lenient) {
    constexpr std::size_t kPairs = 65;
    // Values that fit badly make more noise, and a sampler that arrives early leaves them behind.
    const bool is_last = is_expensive_ && is_nearly_one(found_.temperature);
    constexpr double kMedianGap = 0.9539;  // Between two standard normal numbers.
    std::vector<Proposal> twins;
    for (const std::uint32_t n :
         resample(last_stage_->weights(is_last ? 1 : found_.temperature), kPairs, 0.5)) {
      for (int twin = 0; twin < 2; ++twin)
        twins.push_back(propose(last_stage_->proposals[n].values, lenient));
    }
    const std::vector<double> estimates = likelihoods_(twins, done_);
    std::vector<double> gaps(kPairs);
    for (std::size_t i = 0; i < kPairs; ++i) {
      const double gap = std::abs(estimates[2 * i] - estimates[2 * i + 1]);
      gaps[i] = std::isnan(gap) ? HUGE_VAL : gap;
    }
    std::ranges::sort(gaps);
    return gaps[kPairs / 2] / kMedianGap;
  }

  /// Draws the final sample by plain importance sampling, with the number of particles fixed. Each
  /// proposal is weighted against the mixture that it came from, so refitting that is harmless.
  Population draw_posterior(bool arrived) {
    const double wanted = settings_.effective_draws;
    const double max_draws = std::min({simulations_left() / found_.particles,
                                       (arrived ? 100 : 5) * std::max(wanted, 1000.0), 2e6});
    const double start = done_;
    is_final_ = true;
    Population all;
    for (double size = 0; size < wanted;) {
      const auto drawn = static_cast<double>(all.points.size());
      if (drawn > 0 && (drawn >= max_draws || (!arrived && size < drawn / 100))) break;
      const double needed = drawn == 0 ? wanted : drawn * 1.05 * wanted / std::max(size, 1.0);
      const double next =
          is_expensive_
              ? std::max(std::min({(drawn + needed) / 2, 2 * drawn + stage_size_, max_draws}),
                         drawn + 50)
              : std::max(std::min({needed, 3 * drawn + 1000, max_draws}), drawn + 200);
      add_to(all, next - drawn, false,
             start + (0.9 - start) * next / std::max(drawn == 0 ? 4 * needed : needed, next));
      size = all.size_at(1);
      if (is_expensive_ && size >= kept_size_ && size < wanted)
        mixture_.emplace(all.points, all.weights(1), random_);
    }
    return all;
  }

  void keep_draws(const Population& population, std::span<const double> weights) {
    const auto count = static_cast<std::size_t>(std::max(2 * settings_.effective_draws, 1000.0));
    for (const std::uint32_t n : resample(weights, count, random_.uniform())) {
      found_.draws.push_back(population.proposals[n]);
      std::swap(found_.draws.back(), found_.draws[random_.below(found_.draws.size())]);
    }
  }

  Proposal propose(std::vector<double> values, bool lenient) {
    found_.simulations += found_.particles;
    return {std::move(values), found_.simulations - found_.particles, found_.particles, lenient,
            is_final_ && is_expensive_};
  }

  void add_to(Population& population, double count, bool lenient, double done) {
    const std::size_t first = population.points.size();
    for (std::size_t n = 0; n < static_cast<std::size_t>(count); ++n) {
      const bool from_envelopes = !mixture_ || random_.uniform() < kDefensiveShare;
      ParameterPoint point = from_envelopes ? draw_from_envelopes() : mixture_->draw(random_);
      std::vector<double> values(point.size());
      for (std::size_t i = 0; i < point.size(); ++i) values[i] = priors_[i].value_at(point[i]);
      population.proposals.push_back(propose(std::move(values), lenient));
      population.log_ratios.push_back(log_ratio_at(point));
      population.points.push_back(std::move(point));
      population.from_envelopes.push_back(from_envelopes ? 1 : 0);
    }
    done_ = std::max(done_, done);
    std::ranges::copy(likelihoods_(std::span(population.proposals).subspan(first), done_),
                      std::back_inserter(population.log_likelihoods));
  }

  ParameterPoint draw_from_envelopes() {
    ParameterPoint point;
    for (const Prior& prior : priors_) {
      const double share = random_.uniform();
      point.push_back(prior.envelope().centre +
                      prior.envelope().scale * portable_log(share / (1 - share)));
    }
    return point;
  }

  double log_ratio_at(const ParameterPoint& point) const {
    double prior = 0;
    double envelopes = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      const auto [centre, scale] = priors_[i].envelope();
      prior += priors_[i].log_density_at(point[i]);
      envelopes += logistic_log_density((point[i] - centre) / scale) - portable_log(scale);
    }
    if (!mixture_) return prior - envelopes;
    std::array terms{portable_log(kDefensiveShare) + envelopes,
                     portable_log(1 - kDefensiveShare) + mixture_->log_density(point)};
    return prior - normalise_logs(terms);
  }

  std::span<const Prior> priors_;
  const Likelihoods& likelihoods_;
  const SamplerSettings& settings_;
  Random random_;
  double stage_size_;
  double kept_size_;  ///< The effective sample size that a stage's temperature must leave.
  double max_particles_;
  double min_particles_ = 4;
  bool is_expensive_ = false;
  bool is_final_ = false;
  std::optional<Population> last_stage_;  ///< The last stage that shaped the mixture.
  std::optional<Mixture> mixture_;
  double done_ = 0;
  Posterior found_;
};

}  // namespace

Posterior sample_posterior(std::span<const Prior> priors, const Likelihoods& likelihoods,
                           const SamplerSettings& settings) {
  return Sampler(priors, likelihoods, settings).run();
}

}  // namespace epigrid::analysis
