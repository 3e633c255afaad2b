// rt.csv and its chart, which a run and a fit both have.
#pragma once

#include "host/ensemble/rt.hpp"
#include "host/report/report.hpp"
#include "host/study/table_spec.hpp"

namespace epigrid::host {

extern const TableSpec kRtTable;

/// Rt over time under one policy.
struct RtSeries {
  std::string policy;
  std::vector<RtRow> rows{};
};

void write_rt(RowSink& rows, const Scenario& scenario, std::span<const RtSeries> series,
              bool with_intervals);
/// Reads a fit's rt.csv. Throws InputError.
RtSeries read_rt_with_intervals(const std::filesystem::path& folder);

/// Adds the section on Rt, unless no series has a value. `caption` says what the lines are.
void add_rt(Report& report, const Scenario& scenario, std::span<const RtSeries> series,
            const std::string& caption);

}  // namespace epigrid::host
