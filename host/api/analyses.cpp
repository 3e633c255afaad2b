// `ode`, `analyze` and `age`.
#include "host/api/internal.hpp"
#include "host/io/table/csv.hpp"
#include "host/mean_field/analysis_text.hpp"
#include "host/mean_field/theory_figures.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/store/folder.hpp"
#include "host/studies/theory/age_output.hpp"
#include "host/studies/theory/analysis_json.hpp"
#include "host/studies/theory/ode_table.hpp"

namespace epigrid {
namespace {

void write_figures(const std::filesystem::path& path, bool force,
                   const std::vector<host::Figure>& figures) {
  host::OutputFolder folder(path);
  std::vector<std::string> names(figures.size());
  std::ranges::transform(figures, names.begin(), &host::Figure::name);
  if (!force) folder.require_free(names, "add --force to replace them");
  folder.require_replaceable(names);
  for (const host::Figure& figure : figures) folder.stage_bytes(figure.name, figure.bytes);
  folder.publish(host::OutputFolder::Earlier::kKeep);
}

void solve_ode(host::RowSink& rows, const Scenario& scenario, const OdeOptions& options) {
  translate_errors([&] {
    host::write_trajectory(
        rows, scenario.data().parsed,
        {options.policy, options.discrete, options.counts, options.pairs, options.triangles});
  });
}

}  // namespace

Table ode(const Scenario& scenario, const OdeOptions& options) {
  host::TableBuilder table;
  solve_ode(table, scenario, options);
  return public_table(table.take());
}

void write_ode(std::ostream& out, const Scenario& scenario, const OdeOptions& options) {
  host::CsvWriter csv(out);
  solve_ode(csv, scenario, options);
}

std::vector<std::string> ode_notes(const Scenario& scenario, const OdeOptions& options) {
  return translate_errors([&] {
    return host::trajectory_notes(scenario.data().parsed,
                                  {options.policy, false, false, options.pairs, options.triangles});
  });
}

Findings analyze(const Scenario& scenario, bool as_json) {
  const host::ParsedScenario& parsed = scenario.data().parsed;
  const analysis::MeanFieldAnalysis result =
      translate_errors([&] { return host::analyze_mean_field(parsed); });
  const std::optional<host::PairThreshold> pairs = host::pair_threshold_of(parsed, result);
  const std::optional<host::SpatialR0> on_lattice = host::spatial_r0(parsed);
  Findings findings = findings_of(as_json ? host::analysis_json(parsed, result, on_lattice, pairs)
                                          : host::analysis_text(parsed, result, on_lattice, pairs),
                                  host::analysis_warnings(parsed, result, on_lattice),
                                  result.why_no_r0 ? host::locate(parsed, *result.why_no_r0) : "");
  findings.save_figures = [scenario, result](const std::filesystem::path& folder, bool force) {
    translate_errors([&] {
      write_figures(folder, force, host::theory_figures(scenario.data().parsed, result));
    });
  };
  return findings;
}

Findings age(const Scenario& scenario, bool as_json) {
  const host::ParsedScenario& parsed = scenario.data().parsed;
  const analysis::AgeAnalysis result = translate_errors([&] { return host::analyze_age(parsed); });
  Findings findings =
      findings_of(as_json ? host::age_json(parsed, result) : host::age_text(parsed, result),
                  host::age_warnings(result));
  findings.save_figures = [scenario, result](const std::filesystem::path& folder, bool force) {
    translate_errors(
        [&] { write_figures(folder, force, host::age_figures(scenario.data().parsed, result)); });
  };
  return findings;
}

std::string analyze_json(const Scenario& scenario) {
  const Findings findings = analyze(scenario, true);
  if (!findings.failure.empty()) throw InputError(findings.failure);
  return findings.text;
}

std::string age_json(const Scenario& scenario) { return age(scenario, true).text; }

}  // namespace epigrid
