// The commands that need no lattice: ode, analyze and age.
#include "host/cli/flags.hpp"

namespace epigrid::cli {
namespace {

/// Prints the output of `analyze` or `age`. If the model has no R0, it prints the other results and
/// then throws InputError.
void print_analysis(Findings (*find)(const Scenario&, bool), const Flags& flags,
                    const Console& console) {
  const Scenario scenario = flags.scenario().load();
  console.report_all(scenario.diagnostics());
  const Findings findings = find(scenario, flags.json);
  console.results << findings.text << std::flush;
  console.report_all(findings.diagnostics);
  if (!flags.figures.empty()) findings.save_figures(flags.figures, flags.run.options.force);
  if (!findings.failure.empty()) throw InputError(findings.failure);
}

}  // namespace

void define_theory_commands(CLI::App& app, Flags& flags, const Console& console) {
  CLI::App& ode = *app.add_subcommand("ode", "Print the mean-field trajectory as CSV");
  add_scenario_flags(ode, flags);
  ode.add_option("--policy", flags.ode.policy,
                 "The policy whose actions apply (default: the first)")
      ->type_name("NAME");
  ode.add_flag("--discrete", flags.ode.discrete,
               "Use the discrete map, with the scenario's scheme and dt");
  ode.add_flag("--counts", flags.ode.counts, "Print numbers of individuals, not shares");
  ode.add_flag("--pairs", flags.ode.pairs,
               "Use the pair approximation, which allows for local depletion of susceptibles");
  ode.add_flag("--triangles", flags.ode.triangles,
               "Use the pair approximation with a closure for clustering");
  ode.callback([&] {
    const Scenario scenario = flags.scenario().load();
    console.report_all(scenario.diagnostics());
    for (const std::string& note : ode_notes(scenario, flags.ode))
      console.report({"", "note", "", note});
    write_ode(console.results, scenario, flags.ode);
  });

  CLI::App& analyze = *app.add_subcommand("analyze", "Find R0, the equilibria and periodic orbits");
  analyze.alias("analyse");
  analyze.callback([&] { print_analysis(epigrid::analyze, flags, console); });
  CLI::App& age = *app.add_subcommand(
      "age", "Find R0 and the vaccination effort of an age-structured SEIR model");
  age.callback([&] { print_analysis(epigrid::age, flags, console); });
  for (CLI::App* command : {&analyze, &age}) {
    add_scenario_flags(*command, flags);
    command->add_flag("--json", flags.json, "Print JSON");
    command->add_option("-o,--out,--figures", flags.figures, "Save figures in this folder, as SVG")
        ->type_name("DIR");
    command->add_flag("--force", flags.run.options.force, "Replace figures that are already there");
  }
}

}  // namespace epigrid::cli
