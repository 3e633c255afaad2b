#include "host/study/study_result.hpp"

#include "host/base/version.hpp"

namespace epigrid::host {
namespace {

Json diagnostic_json(const Diagnostic& diagnostic) {
  return {{"code", diagnostic.code},
          {"severity", diagnostic.severity == Severity::kWarning ? "warning" : "note"},
          {"key", text_or_null(diagnostic.origin.key)},
          {"message", diagnostic.text()}};
}

}  // namespace

Diagnostics StudyResult::diagnostics() const {
  Diagnostics all = input.diagnostics;
  append(all, result_diagnostics);
  return all;
}

Json StudyResult::summary_head() const {
  Diagnostics all = machine_diagnostics;
  append(all, diagnostics());
  Json entries = Json::array();
  for (const Diagnostic& diagnostic : all) entries.push_back(diagnostic_json(diagnostic));
  return {{"format", kResultsFormat},
          {"stream_version", kernels::kStreamVersion},
          {"version", kVersion},
          {"title", scenario().title},
          {"time_unit", scenario().time_unit},
          {"backend", work.backend},
          {"hardware", work.hardware},
          {"seed", scenario().run->seed},
          {"replicates", scenario().run->replicates},
          {"warnings", texts_of(all)},
          {"diagnostics", entries},
          {"cell_updates", work.cell_updates},
          {"seconds", work.seconds},
          {"total_cell_updates", work.total_cell_updates},
          {"total_seconds", work.total_seconds}};
}

Json with_interval(const analysis::MeanEstimate& estimate) {
  return {{"mean", or_null(estimate.mean)},
          {"ci_low", or_null(estimate.low())},
          {"ci_high", or_null(estimate.high())}};
}

}  // namespace epigrid::host
