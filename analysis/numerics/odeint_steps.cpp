#include "analysis/numerics/odeint_steps.hpp"

// Otherwise uBLAS checks each solution in a debug build, and throws where a shorter step would do.
#define BOOST_UBLAS_NDEBUG
#include <boost/numeric/odeint/stepper/rosenbrock4.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

namespace epigrid::analysis {

using Rosenbrock = boost::numeric::odeint::rosenbrock4<double>;

struct OdeintSteps::Methods {
  boost::numeric::odeint::runge_kutta_dopri5<Values> dormand_prince;
  Rosenbrock rosenbrock;
};

OdeintSteps::OdeintSteps(Slopes slopes, JacobianColumn column)
    : slopes_(std::move(slopes)),
      column_(std::move(column)),
      methods_(std::make_unique<Methods>()) {}

OdeintSteps::~OdeintSteps() = default;

OdeintSteps::Step OdeintSteps::dormand_prince(Values from, double length) {
  Values slopes;
  slopes_(from, slopes);
  Values error(from.size());
  const auto system = [this](const Values& values, Values& result, double /*time*/) {
    slopes_(values, result);
  };
  methods_->dormand_prince.do_step(system, from, slopes, 0.0, length, error);
  return {std::move(from), std::move(error)};
}

OdeintSteps::Step OdeintSteps::rosenbrock(const Values& from, double length) {
  using Dense = Rosenbrock::state_type;
  const auto plain = [](const Dense& values) { return Values(values.begin(), values.end()); };
  const auto system = [&](const Dense& values, Dense& result, double /*time*/) {
    Values slopes;
    slopes_(plain(values), slopes);
    std::copy(slopes.begin(), slopes.end(), result.begin());
  };
  const auto jacobian = [&](const Dense& values, Rosenbrock::matrix_type& matrix, double /*time*/,
                            Dense& by_time) {
    by_time.clear();
    for (std::size_t j = 0; j < values.size(); ++j) {
      const Values column = column_(plain(values), j);
      for (std::size_t i = 0; i < values.size(); ++i) matrix(i, j) = column[i];
    }
  };
  Dense start(from.size());
  Dense end(from.size());
  Dense error(from.size());
  std::copy(from.begin(), from.end(), start.begin());
  methods_->rosenbrock.do_step(std::make_pair(system, jacobian), start, 0.0, end, length, error);
  return {plain(end), plain(error)};
}

}  // namespace epigrid::analysis
