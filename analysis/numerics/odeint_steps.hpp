// Single steps of Boost.Odeint's methods, for a system that does not depend on time.
//
// odeint_steps.cpp is compiled as C++17, because the uBLAS of Boost 1.74, which Odeint's Rosenbrock
// method needs, does not compile as C++20.
#pragma once

#include <functional>
#include <memory>
#include <vector>

namespace epigrid::analysis {

class OdeintSteps {
 public:
  using Values = std::vector<double>;
  /// Sets `slopes` to the derivative of the values.
  using Slopes = std::function<void(const Values& values, Values& slopes)>;
  /// The derivative of the slopes by one of the values.
  using JacobianColumn = std::function<Values(const Values&, std::size_t)>;

  struct Step {
    Values values;
    Values error;
  };

  OdeintSteps(Slopes slopes, JacobianColumn column);
  ~OdeintSteps();
  OdeintSteps(const OdeintSteps&) = delete;
  OdeintSteps& operator=(const OdeintSteps&) = delete;

  Step dormand_prince(Values from, double length);
  Step rosenbrock(const Values& from, double length);

 private:
  struct Methods;

  Slopes slopes_;
  JacobianColumn column_;
  std::unique_ptr<Methods> methods_;
};

}  // namespace epigrid::analysis
