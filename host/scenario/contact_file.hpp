// A matrix of contact rates by age band, from CSV.
#pragma once

#include "analysis/age/age.hpp"

namespace epigrid::host {

/// Rows are the susceptible's age, and columns the infective's. Throws InputError.
analysis::ContactMatrix parse_contact_matrix(const std::string& text, const std::string& name,
                                             double max_age, std::vector<std::string>& warnings);

}  // namespace epigrid::host
