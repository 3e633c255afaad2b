#include "analysis/numerics/dominant.hpp"

#include <Spectra/GenEigsSolver.h>

#include "analysis/errors.hpp"

namespace epigrid::analysis {
namespace {

/// The operator as Spectra wants it, scaled so that its absolute tolerances fit.
struct Scaled {
  using Scalar = double;

  const LinearOperator& apply;
  Index size;
  double scale;

  Index rows() const { return size; }
  Index cols() const { return size; }
  void perform_op(const double* in, double* out) const {  // NOLINT(readability-non-const-parameter)
    Eigen::Map<Vector>(out, size) = apply(Eigen::Map<const Vector>(in, size)) / scale;
  }
};

}  // namespace

double dominant_eigenvalue(const LinearOperator& apply, Index size) {
  // A few powers settle operators of low rank, on which Arnoldi's method breaks down.
  Vector vector = Vector::Ones(size).normalized();
  double estimate = 0;
  for (int round = 0; round < 16; ++round) {
    const Vector image = apply(vector);
    estimate = image.stableNorm();
    if ((image - estimate * vector).stableNorm() <= 1e-11 * estimate) return estimate;
    vector = image / estimate;
  }
  Scaled scaled{apply, size, estimate};
  const auto arnoldi = [&](const Vector& start, double tolerance) {
    Spectra::GenEigsSolver<Scaled> solver(scaled, 1, std::min<Index>(size, 20));
    solver.init(start.data());
    solver.compute(Spectra::SortRule::LargestReal, 100, tolerance);
    if (solver.info() != Spectra::CompInfo::Successful)
      throw ConvergenceError("the spectral radius did not converge");
    return std::abs(solver.eigenvalues()[0]);
  };
  // A nearly triangular operator has false eigenvalues with tiny residuals. They move with the
  // start and the tolerance, and true ones do not.
  const double radius = arnoldi(vector, 1e-12);
  if (std::abs(arnoldi(Vector::Ones(size), 1e-10) - radius) > 1e-7 * radius) {
    throw ConvergenceError(
        "the spectral radius is too sensitive to rounding, as it is when infection passes only one "
        "way in age");
  }
  return estimate * radius;
}

}  // namespace epigrid::analysis
