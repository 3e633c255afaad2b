// The key `by` of a [[fit.observe]], which makes a series for each zone or group in a long table.
#pragma once

#include "host/scenario/read/field.hpp"
#include "host/scenario/read/read_context.hpp"

namespace epigrid::host {

struct StratumRows {
  Stratum stratum;
  /// The values in the column that name the stratum, which are several if their spelling differs.
  /// A zone or a group that a line list never names has only its own name.
  RowFilter filter;
  bool has_rows = true;
};

/// Returns the zones or the groups that the column of `by` names, in the scenario's order.
/// `options` are those of the observation. Throws InputError.
std::vector<StratumRows> strata_by_column(const Field& by, const InputFile& data,
                                          const SeriesOptions& options, const ReadContext& context,
                                          Diagnostics& diagnostics);

}  // namespace epigrid::host
