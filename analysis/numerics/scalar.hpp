// Roots and maxima of a function of one number.
#pragma once

#include <functional>

namespace epigrid::analysis {

using ScalarFunction = std::function<double(double)>;

/// To ten digits. If the signs at the ends are the same, it is the end that comes nearer to 0.
double find_root(const ScalarFunction& function, double low, double high);

/// The greatest value of a function that has one peak between `low` and `high`.
double find_maximum(const ScalarFunction& function, double low, double high);

}  // namespace epigrid::analysis
