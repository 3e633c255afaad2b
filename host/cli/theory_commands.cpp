// `ode`, `analyze` and `age`.
#include <algorithm>
#include <cmath>

#include "host/cli/commands.hpp"
#include "host/output/csv.hpp"
#include "host/report/theory_figures.hpp"
#include "host/theory/findings_output.hpp"
#include "host/theory/setup.hpp"

namespace epigrid::host {
namespace {

const PolicySettings& policy_named(const Scenario& scenario, const std::string& name) {
  std::vector<std::string> names;
  for (const PolicySettings& policy : scenario.policies) {
    if (name.empty() || policy.name == name) return policy;
    names.push_back(policy.name);
  }
  Origin{"--policy " + name, ""}.fail("there is no such policy" + suggest(name, names));
}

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
  const analysis::Model& model = require_model(scenario, "ode");
  analysis::Course course = course_of(scenario, policy_named(scenario, arguments.policy));
  if (arguments.discrete) {
    const bool euler = scenario.run->scheme == kernels::Scheme::kEuler;
    course.dynamics = euler ? analysis::Dynamics::kEulerMap : analysis::Dynamics::kExponentialMap;
  }
  console.warn(scenario.warnings);
  const double population =
      scenario.lattice ? static_cast<double>(scenario.lattice->population()) : 1;
  const analysis::MeanField field(model, scenario.run->dt, analysis::Clock::kRunning);
  CsvWriter csv(console.results);
  const auto write_row = [&](const analysis::State& state) {
    if (state.time == 0) {
      csv.text("time");
      for (const std::string& name : model.compartments) csv.text(name);
      csv.end_row();
    }
    const double scale = arguments.counts ? population * std::exp(state.log_population) : 1;
    if (std::isinf(scale))
      throw std::overflow_error("the population outgrows the largest number; leave out --counts");
    csv.number(state.time);
    for (const double share : state.shares) csv.number(share * scale);
    csv.end_row();
  };
  try {
    follow(field, course, write_row);
  } catch (const analysis::ModelError& error) {
    throw InputError(locate(scenario, error));
  }
}

void analyze_command(const ScenarioArguments& source, const FindingsArguments& arguments,
                     const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  const analysis::Findings findings = analysis::analyze(question_of(scenario));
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
  if (!scenario.age)
    Origin{scenario.name, ""}.fail("`age` needs an [age] table; `epigrid example age` prints one");
  console.warn(scenario.warnings);
  try {
    const analysis::AgeFindings findings = analysis::analyze_age(*scenario.age);
    console.results << (arguments.json ? age_json(scenario, findings)
                                       : age_text(scenario, findings))
                    << std::flush;
    console.warn(findings.warnings);
    if (!arguments.figures.empty()) save_figures(arguments, age_figures(scenario, findings));
  } catch (const analysis::ModelError& error) {
    scenario.contact_origin.fail(error.what());
  }
}

}  // namespace epigrid::host
