// A matrix of contact rates by age band, from delimited text.
#pragma once

#include "analysis/age/age.hpp"
#include "host/scenario/age_bands.hpp"

namespace epigrid::host {

struct ContactOptions {
  AgeScale scale;
  std::vector<double> bands{};  ///< In place of the labels, unless it is empty.
  Origin bands_origin{};
};

struct ContactFile {
  analysis::ContactMatrix matrix;  ///< As the file has its rows and columns, from the youngest.
  std::string layout;
  std::vector<std::string> notes;
};

/// The bytes may be under gzip. Throws InputError.
ContactFile parse_contact_file(std::string_view bytes, const std::string& name,
                               const ContactOptions& options, std::vector<std::string>& warnings);

}  // namespace epigrid::host
