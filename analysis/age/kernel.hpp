// The integral operator of the age-structured model, on a grid.
//
// Those infected at age z are infectious at age z + u with probability
//   q(u) = sigma (exp(-(sigma + mu) u) - exp(-(gamma + mu) u)) / (gamma - sigma),
// so the kernel is B(a, z) = X_b exp(-mu z - int_0^z nu) int_z^L beta(a, b) q(b - z) db. No
// exponent is positive in this form. q lasts for days while panels span years, so it is never
// sampled on the grid: its integrals against the panels' polynomials are worked out to rounding
// error.
#pragma once

#include "analysis/age/contact.hpp"
#include "analysis/age/grid.hpp"

namespace epigrid::analysis {

class AgeKernel {
 public:
  /// All three must outlive the kernel.
  AgeKernel(const AgeModel& model, const ContactRate& contact, const AgeGrid& grid);

  /// The density over age of those alive and not vaccinated. The rate may be infinite.
  Vector unvaccinated(double vaccination_rate) const;

  /// From new infections by age, the infectious: their integral against each node's polynomial.
  Vector infectious(const Vector& incidence) const;

  /// The force of infection that they exert, at the nodes or at any age.
  Vector force(const Vector& infectious) const;
  double force_at(double age, const Vector& infectious) const {
    return contacts_of(age).dot(infectious);
  }

 private:
  /// A panel's outputs are linear in its incidence and in the exposed and infectious who enter it.
  /// Rows and columns are the nodes, and then those two.
  Matrix transfer_over(double width) const;
  Vector contacts_of(double age) const;

  const AgeModel& model_;
  const ContactRate& contact_;
  const AgeGrid& grid_;
  std::vector<Matrix> transfers_;
  Matrix
      contacts_;  ///< A column for each susceptible's node, but one for neighbours that are equal.
  std::vector<Index> column_of_node_;
};

}  // namespace epigrid::analysis
