// The value at which spreading has the critical exponent, for runs of one length.
#pragma once

#include <map>

#include "analysis/critical/spreading.hpp"

namespace epigrid::analysis {

/// The replicates at one value.
class Tally {
 public:
  void add(std::span<const Spread> spreads) {
    spreads_.insert(spreads_.end(), spreads.begin(), spreads.end());
  }
  double count() const { return static_cast<double>(spreads_.size()); }
  /// The logarithm of the late infections over what the critical exponent makes of the early ones.
  /// -infinity if there are none, and infinity after a flood.
  double excess(double exponent) const;
  /// Of that, for one replicate. 0 if it is infinite.
  double variance() const;
  double error() const;

 private:
  double total(double Spread::*window) const;

  std::vector<Spread> spreads_;
};

struct Level {
  int number = 0;
  std::map<double, Tally> tallies{};
  double value = 0;
  double error = 0;  ///< The standard error of that.
  double reach = 0;  ///< So far to either side of it, the excess is still nearly straight.

  /// Finds the root of a parabola through the tallies within about the reach of `value`, and takes
  /// that and its error. False if there is none nearby.
  bool fit(double exponent);
  /// Near the value.
  double replicates() const;
};

}  // namespace epigrid::analysis
