// The sums are plain loops, since Eigen's are rounded differently on different processors.
#include "analysis/inference/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace epigrid::analysis {
namespace {

using Part = Mixture::Part;

constexpr int kDegrees = 6;  // Even, so that its chi-square is a sum of exponentials.

struct Moments {
  double weight = 0;
  Place mean;
  std::vector<double> covariance;  ///< The lower triangle, by row.

  Moments(std::span<const Place> places, std::span<const double> weights)
      : weight(std::accumulate(weights.begin(), weights.end(), 0.0)),
        mean(places.front().size()),
        covariance(mean.size() * mean.size()) {
    const std::size_t d = mean.size();
    for (std::size_t n = 0; n < places.size() && weight > 0; ++n) {
      for (std::size_t i = 0; i < d; ++i) mean[i] += weights[n] / weight * places[n][i];
    }
    for (std::size_t n = 0; n < places.size() && weight > 0; ++n) {
      for (std::size_t i = 0; i < d; ++i) {
        const double along = weights[n] / weight * (places[n][i] - mean[i]);
        for (std::size_t j = 0; j <= i; ++j)
          covariance[i * d + j] += along * (places[n][j] - mean[j]);
      }
    }
  }

  Part part(double widening = 1) const {
    const std::size_t d = mean.size();
    Part made{weight, mean, std::vector<double>(d * d)};
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        const double whole = widening * covariance[i * d + j];
        double rest = whole;
        for (std::size_t k = 0; k < j; ++k) rest -= made.root[i * d + k] * made.root[j * d + k];
        made.root[i * d + j] = i == j ? std::sqrt(std::max({rest, 1e-12 * whole, 1e-24}))
                                      : rest / made.root[j * d + j];
      }
      made.log_root += portable_log(made.root[i * d + i]);
    }
    return made;
  }
};

/// Fits normal parts by expectation and maximisation.
class Clustering {
 public:
  Clustering(std::span<const Place> places, std::span<const double> weights)
      : size_(effective_size(weights)), whole_(places, weights) {
    for (std::size_t n = 0; n < places.size(); ++n) {
      if (weights[n] * size_ < 1e-3) continue;
      places_.push_back(places[n]);
      weights_.push_back(weights[n]);
    }
  }

  const Moments& whole() const { return whole_; }

  /// By Schwarz's criterion.
  std::vector<Part> best_parts(Random& random) const {
    const auto d = static_cast<double>(whole_.mean.size());
    const double numbers_in_part = 1 + d + d * (d + 1) / 2;
    std::vector<Part> best;
    double best_score = -HUGE_VAL;
    for (const int count : {1, 2, 3, 4, 6, 8, 12, 16}) {
      if (count > 1 && (2 * count * numbers_in_part > size_ || count > 3 * std::ssize(best))) break;
      std::vector<Part> parts = seeds(count, random);
      double fit = 0;
      for (int round = 0; round < (count == 1 ? 2 : 25); ++round) fit = improve(parts);
      const double score = size_ * fit - count * numbers_in_part * portable_log(size_) / 2;
      if (!best.empty() && score <= best_score) continue;
      best = std::move(parts);
      best_score = score;
    }
    return best;
  }

 private:
  /// Each is drawn far from those before it, as in k-means++.
  std::vector<Part> seeds(int count, Random& random) const {
    std::vector<Part> parts(count, whole_.part(1.0 / count));
    std::vector<double> nearest(places_.size(), 1e12);
    for (Part& part : parts) {
      std::vector<double> chances(places_.size());
      for (std::size_t n = 0; n < chances.size(); ++n)
        chances[n] = portable_log(weights_[n] * nearest[n]);
      normalise_logs(chances);
      part.centre = places_[resample(chances, 1, random.uniform()).front()];
      for (std::size_t n = 0; n < chances.size(); ++n)
        nearest[n] = std::min(nearest[n], part.distance_to(places_[n]));
    }
    return parts;
  }

  /// Returns the mean log density of the parts as they were, apart from a constant.
  double improve(std::vector<Part>& parts) const {
    std::vector<std::vector<double>> members(parts.size(), weights_);
    std::vector<double> peaks(parts.size());
    std::ranges::transform(parts, peaks.begin(), [](const Part& part) {
      return portable_log(part.share) - part.log_root;
    });
    std::vector<double> shares(parts.size());
    double fit = 0;
    for (std::size_t n = 0; n < places_.size(); ++n) {
      for (std::size_t k = 0; k < parts.size(); ++k)
        shares[k] = peaks[k] - parts[k].distance_to(places_[n]) / 2;
      fit += weights_[n] * normalise_logs(shares);
      for (std::size_t k = 0; k < parts.size(); ++k) members[k][n] *= shares[k];
    }
    const auto count = static_cast<double>(parts.size());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      // One more member, as wide as an even share of the whole, keeps a part from collapsing.
      Moments own(places_, members[k]);
      const double kept = own.weight * size_ / (own.weight * size_ + 1);
      for (std::size_t i = 0; i < own.covariance.size(); ++i)
        own.covariance[i] =
            kept * own.covariance[i] + (1 - kept) * whole_.covariance[i] / (count * count);
      parts[k] = own.part();
    }
    return fit;
  }

  double size_;
  Moments whole_;
  std::vector<Place> places_;
  std::vector<double> weights_;
};

}  // namespace

double Part::distance_to(const Place& place) const {
  const std::size_t d = centre.size();
  thread_local Place z;
  z.resize(d);
  double squares = 0;
  for (std::size_t i = 0; i < d; ++i) {
    double rest = place[i] - centre[i];
    for (std::size_t j = 0; j < i; ++j) rest -= root[i * d + j] * z[j];
    z[i] = rest / root[i * d + i];
    squares += z[i] * z[i];
  }
  return squares;
}

Mixture::Mixture(std::span<const Place> places, std::span<const double> weights, Random& random) {
  constexpr double kWideShare = 0.1;
  const Clustering clustering(places, weights);
  parts_ = clustering.best_parts(random);
  double total = 0;
  for (const Part& part : parts_) total += part.share;
  for (Part& part : parts_) part.share *= (1 - kWideShare) / total;
  parts_.push_back(clustering.whole().part(3));
  parts_.back().share = kWideShare;
}

Place Mixture::draw(Random& random) const {
  std::vector<double> shares(parts_.size());
  std::ranges::transform(parts_, shares.begin(), &Part::share);
  const Part& part = parts_[resample(shares, 1, random.uniform()).front()];
  double chi_square = 0;
  for (int i = 0; i < kDegrees; i += 2) chi_square -= 2 * portable_log(random.uniform());
  Place place = part.centre;
  const std::size_t d = place.size();
  for (std::size_t j = 0; j < d; ++j) {
    const double z = random.normal() * std::sqrt(kDegrees / chi_square);
    for (std::size_t i = j; i < d; ++i) place[i] += part.root[i * d + j] * z;
  }
  return place;
}

double Mixture::log_density(const Place& place) const {
  const auto d = static_cast<double>(place.size());
  std::vector<double> terms(parts_.size());
  std::ranges::transform(parts_, terms.begin(), [&](const Part& part) {
    return portable_log(part.share) - part.log_root -
           (kDegrees + d) / 2 * portable_log1p(part.distance_to(place) / kDegrees);
  });
  return normalise_logs(terms) + portable_log_gamma((kDegrees + d) / 2) -
         portable_log_gamma(kDegrees / 2.0) - d / 2 * portable_log(kDegrees * std::numbers::pi);
}

}  // namespace epigrid::analysis
