// `ode`, `analyze` and `age`.
#include "host/cli/commands.hpp"
#include "host/report/theory_figures.hpp"
#include "host/results/findings_output.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

void save_figures(const FindingsArguments& arguments, const std::vector<Figure>& figures) {
  OutputFolder folder(arguments.figures);
  std::vector<std::string> names;
  names.reserve(figures.size());
  for (const Figure& figure : figures) names.push_back(figure.name);
  if (!arguments.force) folder.require_free(names, "add --force to replace them");
  folder.require_replaceable(names);
  for (const Figure& figure : figures) folder.stage_bytes(figure.name, figure.bytes);
  folder.publish(OutputFolder::Earlier::kKeep);
}

}  // namespace

void ode_command(const ScenarioArguments& source, const OdeArguments& arguments,
                 const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  console.warn(scenario.warnings);
  write_trajectory(console.results, scenario, arguments);
}

void analyze_command(const ScenarioArguments& source, const FindingsArguments& arguments,
                     const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  const analysis::Findings findings = analysis::analyze(analysis_input(scenario));
  console.results << (arguments.json ? findings_json(scenario, findings)
                                     : findings_text(scenario, findings))
                  << std::flush;
  console.warn(scenario.warnings);
  console.warn(findings.warnings);
  if (!arguments.figures.empty()) save_figures(arguments, theory_figures(scenario, findings));
  if (findings.why_no_r0) throw InputError(locate(scenario, *findings.why_no_r0));
}

void age_command(const ScenarioArguments& source, const FindingsArguments& arguments,
                 const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  console.warn(scenario.warnings);
  const analysis::AgeFindings findings = age_findings(scenario);
  console.results << (arguments.json ? age_json(scenario, findings) : age_text(scenario, findings))
                  << std::flush;
  console.warn(findings.warnings);
  if (!arguments.figures.empty()) save_figures(arguments, age_figures(scenario, findings));
}

}  // namespace epigrid::host
