// The command line: flags in, exit status out.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "host/base/version.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/manual.hpp"
#include "host/formats/delimited.hpp"

namespace epigrid::host {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

struct Flags {
  ScenarioArguments source;
  std::vector<std::string> assignments;
  std::vector<Override> shorthands;  ///< --seed and --replicates, which win over --set.
  BackendChoice backend;
  RunArguments run;
  OdeArguments ode;
  FindingsArguments findings;
  std::vector<std::string> folders;
  std::string example;
  bool no_speeds = false;

  ScenarioArguments scenario() const {
    ScenarioArguments result = source;
    for (const std::string& assignment : assignments) result.overrides.push_back({assignment});
    result.overrides.insert(result.overrides.end(), shorthands.begin(), shorthands.end());
    return result;
  }
};

void add_scenario_flags(CLI::App& command, Flags& flags) {
  command.add_option("file", flags.source.file, "The scenario, in TOML")
      ->required()
      ->type_name("FILE");
  command
      .add_option("--set", flags.assignments,
                  "Change a key, as in parameters.beta=2 or policy.smart.doses=100")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_hardware_flags(CLI::App& command, Flags& flags) {
  command.add_option("--threads", flags.backend.threads, "CPU threads (default: all)")
      ->check(CLI::Range(1, kMostThreads).description(""))
      ->type_name("N");
  command
      .add_option("--devices", flags.backend.devices, "The GPUs to use, as in 0,1 (default: all)")
      ->type_name("LIST");
}

void add_ensemble_flags(CLI::App& command, Flags& flags) {
  for (const std::string key : {"seed", "replicates"}) {
    const auto record = [&flags, key](const std::string& value) {
      flags.shorthands.push_back(
          {fmt::format("run.{}={}", key, value), fmt::format("--{} {}", key, value)});
    };
    command.add_option_function<std::string>("--" + key, record, "Replace run." + key)
        ->type_name("N");
  }
  command.add_option("--backend", flags.backend.name, "auto (the default), cpu, cuda or reference")
      ->type_name("NAME");
  add_hardware_flags(command, flags);
  command
      .add_option("--simd", flags.backend.simd, "Hold the CPU to an instruction set, such as avx2")
      ->type_name("NAME");
}

void define_theory_commands(CLI::App& app, Flags& flags, const Console& console) {
  CLI::App& ode = *app.add_subcommand("ode", "Print the mean-field trajectory as CSV");
  add_scenario_flags(ode, flags);
  ode.add_option("--policy", flags.ode.policy, "The policy whose pulses apply (default: the first)")
      ->type_name("NAME");
  ode.add_flag("--discrete", flags.ode.discrete,
               "Use the discrete map, with the scenario's scheme and dt");
  ode.add_flag("--counts", flags.ode.counts, "Print numbers of individuals, not shares");
  ode.callback([&] { ode_command(flags.scenario(), flags.ode, console); });

  CLI::App& analyze = *app.add_subcommand("analyze", "Find R0, the equilibria and periodic orbits");
  analyze.alias("analyse");
  analyze.callback([&] { analyze_command(flags.scenario(), flags.findings, console); });
  CLI::App& age = *app.add_subcommand(
      "age", "Find R0 and the vaccination effort of an age-structured SEIR model");
  age.callback([&] { age_command(flags.scenario(), flags.findings, console); });
  for (CLI::App* command : {&analyze, &age}) {
    add_scenario_flags(*command, flags);
    command->add_flag("--json", flags.findings.json, "Print JSON");
    command
        ->add_option("-o,--out,--figures", flags.findings.figures,
                     "Save figures in this folder, as SVG")
        ->type_name("DIR");
    command->add_flag("--force", flags.findings.force, "Replace figures that are already there");
  }
}

void add_output_flags(CLI::App& command, Flags& flags) {
  FolderOptions& folder = flags.run.folder;
  command.add_option("-o,--out", folder.out, "The folder for the results")
      ->required()
      ->type_name("DIR");
  command.add_flag("--force", folder.force, "Replace results that are already in the folder");
  command.add_flag_callback(
      "--no-report", [&] { folder.with_report = false; }, "Write no report.html and no figures");
  command.add_flag("-q,--quiet", flags.run.quiet, "Print only the results, warnings and errors");
}

void define_ensemble_commands(CLI::App& app, Flags& flags, const Console& console) {
  CLI::App& run =
      *app.add_subcommand("run", "Run every policy's ensemble and compare the policies");
  CLI::App& sweep = *app.add_subcommand("sweep", "The same over a grid of values");
  sweep
      .add_option("--vary", flags.run.vary, "A key and its values: KEY=A,B,C or KEY=FROM:TO:COUNT")
      ->required()
      ->type_name("KEY=VALUES")
      ->allow_extra_args(false);
  for (CLI::App* command : {&run, &sweep}) {
    add_scenario_flags(*command, flags);
    add_output_flags(*command, flags);
    add_ensemble_flags(*command, flags);
    command->add_flag("--resume", flags.run.folder.resume, "Go on from what the folder has saved");
    command->add_option("--shard", flags.run.shard, "Do only part I, from 0, of N")
        ->type_name("I/N");
    const auto set_interval = [&](const std::string& text) {
      flags.run.checkpoint_seconds = parse_number(text).value_or(-1);
      if (flags.run.checkpoint_seconds < 0 || flags.run.checkpoint_seconds > 1e9) {
        Origin{"--checkpoint-every " + text, ""}.fail("expected a number of seconds from 0 to 1e9");
      }
    };
    command
        ->add_option_function<std::string>("--checkpoint-every", set_interval,
                                           "How often to save (default: 60)")
        ->type_name("SECONDS");
    command->callback([&] { run_command(flags.scenario(), flags.backend, flags.run, console); });
  }

  CLI::App& merge = *app.add_subcommand("merge", "Join the shards of a run or a sweep");
  merge.add_option("shards", flags.folders, "Their folders, in any order")
      ->required()
      ->type_name("DIR");
  add_output_flags(merge, flags);
  merge.callback([&] { merge_command(flags.folders, flags.run, console); });

  CLI::App& report = *app.add_subcommand("report", "Write the report again from stored results");
  report.add_option("folder", flags.run.folder.out, "The folder of a run or a sweep")
      ->required()
      ->type_name("DIR");
  report.callback([&] { report_command(flags.run.folder.out, console); });
}

void define_commands(CLI::App& app, Flags& flags, const Console& console) {
  define_ensemble_commands(app, flags, console);
  define_theory_commands(app, flags, console);

  CLI::App& check =
      *app.add_subcommand("check", "Validate a scenario, and estimate its memory and work");
  add_scenario_flags(check, flags);
  add_ensemble_flags(check, flags);
  check.callback([&] { check_command(flags.scenario(), flags.backend, console); });

  CLI::App& example = *app.add_subcommand("example", "List the built-in scenarios, or print one");
  example.add_option("name", flags.example, "The one to print")->type_name("NAME");
  example.callback([&] { example_command(flags.example, console); });

  app.add_subcommand("devices", "List the back ends and GPUs of this machine")->callback([&] {
    devices_command(console);
  });

  CLI::App& verify =
      *app.add_subcommand("verify", "Check each back end against the reference, and time it");
  add_hardware_flags(verify, flags);
  verify.add_flag("--no-speeds", flags.no_speeds, "Only check");
  verify.callback([&] { verify_command(flags.backend, !flags.no_speeds, console); });
}

/// CLI11 reports a misspelt name as something missing or extra, and does not say what was meant.
std::string explain(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const CLI::App& command = chosen.empty() ? app : *chosen.front();
  const std::vector<std::string> extra = command.remaining();
  std::vector<std::string> names;
  if (!extra.empty() && extra.front().starts_with('-')) {
    for (const CLI::Option* option : command.get_options()) {
      if (option->nonpositional()) names.push_back(option->get_name());
    }
    const std::string flag = extra.front().substr(0, extra.front().find('='));
    return fmt::format("unknown flag {}{}", flag, suggest(flag, names));
  }
  if (!chosen.empty())
    return fmt::format("{}; see `epigrid {} --help`", error.what(), command.get_name());
  for (const CLI::App* known : app.get_subcommands({})) names.push_back(known->get_name());
  if (extra.empty()) return "name a command\n\n" + app.help();
  return fmt::format("unknown command \"{}\"{}", extra.front(), suggest(extra.front(), names));
}

}  // namespace

int run_program(std::vector<std::string> arguments, const Console& console) {
  CLI::App app("Epidemics on a lattice: ensembles and vaccination policies from one scenario file",
               "epigrid");
  app.set_version_flag("--version",
                       fmt::format("epigrid {} (stream version {}{})", kVersion,
                                   kernels::kStreamVersion, built_with_mpi() ? ", with MPI" : ""));
  app.require_subcommand(1);
  Flags flags;
  define_commands(app, flags, console);
  const auto print = [&](std::string (*generate)(const CLI::App&)) {
    return [&, generate] {
      console.results << generate(app);
      throw CLI::Success();
    };
  };
  app.add_flag_callback("--man-page", print(manual_page), "Print the man page");
  app.add_flag_callback("--bash-completion", print(bash_completion), "Print completion for Bash");
  const auto fail = [&](int status, std::string_view message) {
    console.messages << "error: " << message << '\n';
    return status;
  };
  try {
    std::reverse(arguments.begin(), arguments.end());  // CLI11 takes them from the back.
    app.parse(arguments);
  } catch (const CLI::Success& request) {
    app.exit(request, console.results, console.messages);
  } catch (const CLI::ParseError& error) {
    return fail(kBadInput, explain(app, error));
  } catch (const InputError& error) {
    return fail(kBadInput, error.what());
  } catch (const OtherRankFailed&) {
    return 0;  // Any other status would have mpirun kill that rank before it has spoken.
  } catch (const std::bad_alloc&) {
    return fail(kFailure, "out of memory");
  } catch (const std::exception& error) {
    return fail(kFailure, error.what());
  }
  return console.results.flush() ? 0 : fail(kFailure, "cannot write to standard output");
}

}  // namespace epigrid::host
