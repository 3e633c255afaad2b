// The commands that tell of a scenario or of the machine: check, example, devices, verify, bench.
#include "host/cli/flags.hpp"

namespace epigrid::cli {
namespace {

void print_example(const std::string& name, const Console& console) {
  if (!name.empty()) {
    console.results << Scenario::example_text(name);
    return;
  }
  console.results << describe_examples();
  console.inform(
      "\nopen-siri and open-sirs vary open-sir, and all three also come with -shielded or "
      "-nonlinear.\nSave one with: epigrid example NAME > scenario.toml");
}

void print_or_fail(const Findings& findings, const Console& console) {
  console.results << findings.text;
  if (!findings.failure.empty()) throw std::runtime_error(findings.failure);
}

}  // namespace

void define_info_commands(CLI::App& app, Flags& flags, const Console& console) {
  CLI::App& check =
      *app.add_subcommand("check", "Validate a scenario, and estimate its memory and work");
  add_scenario_flags(check, flags);
  add_ensemble_flags(check, flags);
  check.add_flag("--data", flags.data,
                 "Print only the input time series as they were read, as CSV");
  check.callback([&] {
    const Scenario scenario = flags.scenario().load();
    const Findings findings =
        flags.data ? check_data(scenario) : epigrid::check(scenario, flags.run.options.hardware);
    console.report_all(findings.diagnostics);
    console.results << findings.text;
    if (!findings.failure.empty()) throw InputError(findings.failure);
  });

  CLI::App& example = *app.add_subcommand("example", "List the built-in scenarios, or print one");
  example.add_option("name", flags.example, "The example to print")->type_name("NAME");
  example.callback([&] { print_example(flags.example, console); });

  app.add_subcommand("devices", "List the back ends and GPUs of this machine")->callback([&] {
    console.results << describe_devices();
  });

  CLI::App& verify =
      *app.add_subcommand("verify", "Check each back end against the reference, and time it");
  add_hardware_flags(verify, flags);
  verify.add_flag("--no-speeds", flags.no_speeds, "Only check");
  verify.callback([&] {
    print_or_fail(epigrid::verify(flags.run.options.hardware, !flags.no_speeds), console);
  });

  CLI::App& bench = *app.add_subcommand("bench", "Time some studies on the CPU and on each GPU");
  add_hardware_flags(bench, flags);
  for (CLI::App* command : {&verify, &bench})
    command->get_option("--devices")->description("The GPUs to use, as in 0,1 (default: all)");
  bench
      .add_option("--side", flags.bench.side,
                  "The side of the large lattices, in cells (default: 4096)")
      ->type_name("N");
  bench
      .add_option("--steps", flags.bench.steps, "The number of steps in a replicate (default: 200)")
      ->type_name("N");
  bench
      .add_option("--seconds", flags.bench.seconds,
                  "The minimum number of seconds for each timing (default: 1)")
      ->type_name("X");
  bench
      .add_option("--study", flags.bench.study,
                  "Run only this one of the eight studies (default: 0, for all)")
      ->type_name("N");
  bench.callback(
      [&] { print_or_fail(epigrid::bench(flags.run.options.hardware, flags.bench), console); });
}

}  // namespace epigrid::cli
