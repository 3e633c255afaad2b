// The command line: flags in, exit status out.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "host/base/input_error.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/manual.hpp"
#include "host/formats/delimited.hpp"
#include "host/formats/duration.hpp"
#include "host/formats/text_table.hpp"

namespace epigrid::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

using host::suggest;

struct Flags {
  std::string file;
  std::vector<std::string> assignments;
  /// --seed and --replicates, which win over --set.
  std::vector<ScenarioFile::Override> shorthands;
  FolderRun run;
  OdeOptions ode;
  FitOptions fit;
  SearchOptions search;
  ThresholdOptions threshold;
  std::string out;
  std::string figures;
  std::vector<std::string> folders;
  std::string example;
  bool json = false;
  bool quiet = false;
  bool no_report = false;
  bool no_speeds = false;
  bool no_mpi = false;
  int status_if_stopped = kFailure;

  FolderRun folder_run() const {
    FolderRun result = run;
    result.options.out = out;
    result.options.report = !no_report;
    result.joins_ranks = !no_mpi;
    return result;
  }

  ScenarioFile scenario() const {
    ScenarioFile result{file};
    for (const std::string& assignment : assignments) result.overrides.push_back({assignment});
    result.overrides.insert(result.overrides.end(), shorthands.begin(), shorthands.end());
    return result;
  }
};

/// If the model has no R0, the other findings are printed before that is thrown.
void print_analysis(Findings (*find)(const Scenario&, bool), const Flags& flags,
                    const Console& console) {
  const Scenario scenario = flags.scenario().load();
  console.warn(scenario.warnings());
  const Findings findings = find(scenario, flags.json);
  console.results << findings.text << std::flush;
  console.warn(findings.warnings);
  if (!flags.figures.empty()) findings.save_figures(flags.figures, flags.run.options.force);
  if (!findings.failure.empty()) throw InputError(findings.failure);
}

void print_example(const std::string& name, const Console& console) {
  if (!name.empty()) {
    console.results << Scenario::example_text(name);
    return;
  }
  std::vector<host::TextRow> rows;
  for (const std::string& each : Scenario::example_names())
    rows.push_back({each, Scenario::example(each).title()});
  console.results << host::format_table(rows, 2);
  console.messages << "\nSave one with: epigrid example NAME > scenario.toml\n";
}

void add_scenario_flags(CLI::App& command, Flags& flags) {
  command.add_option("file", flags.file, "The scenario, in TOML")->required()->type_name("FILE");
  command
      .add_option("--set", flags.assignments,
                  "Change a key, as in parameters.beta=2 or policy.smart.doses=100")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_hardware_flags(CLI::App& command, Flags& flags) {
  command.add_option("--threads", flags.run.options.hardware.threads, "CPU threads (default: all)")
      ->check(CLI::Range(1, kMostThreads).description(""))
      ->type_name("N");
  command
      .add_option("--devices", flags.run.options.hardware.devices,
                  "The GPUs to use, as in 0,1 (default: all)")
      ->type_name("LIST");
}

void add_ensemble_flags(CLI::App& command, Flags& flags) {
  for (const std::string key : {"seed", "replicates"}) {
    if (key == "replicates" && (command.get_name() == "fit" || command.get_name() == "threshold"))
      continue;
    const auto record = [&flags, key](const std::string& value) {
      flags.shorthands.push_back(
          {fmt::format("run.{}={}", key, value), fmt::format("--{} {}", key, value)});
    };
    command.add_option_function<std::string>("--" + key, record, "Replace run." + key)
        ->type_name("N");
  }
  command
      .add_option("--backend", flags.run.options.hardware.backend,
                  "auto (the default), cpu, cuda or reference")
      ->type_name("NAME");
  add_hardware_flags(command, flags);
  command
      .add_option("--simd", flags.run.options.hardware.simd,
                  "Hold the CPU to an instruction set, such as avx2")
      ->type_name("NAME");
}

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
               "Use the pair approximation, in which neighbours are used up");
  ode.add_flag("--triangles", flags.ode.triangles, "The same, allowing for neighbours that touch");
  ode.callback([&] {
    const Scenario scenario = flags.scenario().load();
    console.warn(scenario.warnings());
    for (const std::string& note : ode_notes(scenario, flags.ode))
      console.messages << "note: " << note << '\n';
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

void add_output_flags(CLI::App& command, Flags& flags) {
  command.add_option("-o,--out", flags.out, "The folder for the results")
      ->required()
      ->type_name("DIR");
  command.add_flag("--force", flags.run.options.force,
                   "Replace results that are already in the folder");
  command.add_flag("--no-report", flags.no_report, "Write no report.html and no figures");
  command.add_flag("-q,--quiet", flags.quiet, "Print only the results, warnings and errors");
}

void add_time_flag(CLI::App& command, const std::string& flag, const std::string& help,
                   bool may_be_zero, double& seconds) {
  const auto set = [flag, may_be_zero, &seconds](const std::string& text) {
    seconds = host::parse_duration(text).value_or(-1);
    if ((seconds > 0 || (seconds == 0 && may_be_zero)) && seconds <= kMostSeconds) return;
    throw InputError(fmt::format(
        "{} {}: expected a number of seconds {} 1e9, or a time such as 90m, 12h or 11:50:00", flag,
        text, may_be_zero ? "from 0 to" : "above 0 and up to"));
  };
  command.add_option_function<std::string>(flag, set, help)->type_name("TIME");
}

void add_long_job_flags(CLI::App& command, Flags& flags) {
  RunOptions& options = flags.run.options;
  command.add_flag("--resume", options.resume, "Go on from what the folder has saved");
  add_time_flag(command, "--checkpoint-every", "How often to save (default: 60 seconds)", true,
                options.checkpoint_seconds);
  add_time_flag(command, "--max-time",
                "Save and stop after this long: seconds, or as in 90m or 11:50:00", false,
                options.max_seconds);
  command
      .add_option("--status-if-stopped", flags.status_if_stopped,
                  "The exit status after a signal or --max-time (default: 1)")
      ->check(CLI::Range(0, 255).description(""))
      ->type_name("N");
  command.add_flag("--no-mpi", flags.no_mpi, "Work alone, even if mpirun or srun started several");
}

CLI::Option* add_repeated(CLI::App& command, const std::string& flag,
                          std::vector<std::string>& texts, const std::string& type,
                          const std::string& help) {
  return command.add_option(flag, texts, help)->type_name(type)->allow_extra_args(false);
}

CLI::App& add_study(CLI::App& app, const std::string& name, const std::string& help, Flags& flags,
                    const Console& console,
                    const std::function<WorkDone(const FolderRun&)>& study) {
  CLI::App& command = *app.add_subcommand(name, help);
  add_scenario_flags(command, flags);
  add_output_flags(command, flags);
  add_ensemble_flags(command, flags);
  add_long_job_flags(command, flags);
  if (name != "fit" && name != "threshold") {
    command
        .add_option("--draws", flags.run.options.draws.path,
                    "A table with each replicate's parameters, such as a fit's posterior.csv")
        ->type_name("FILE");
  }
  if (name == "run" || name == "sweep")
    command.add_option("--shard", flags.run.shard, "Do only part I, from 0, of N")
        ->type_name("I/N");
  command.callback([&, study] { run_command(study, flags.folder_run(), flags.quiet, console); });
  return command;
}

void define_studies(CLI::App& app, Flags& flags, const Console& console) {
  add_study(app, "run", "Run every policy's ensemble and compare the policies", flags, console,
            [&](const FolderRun& run) { return run_in_folder(flags.scenario(), run); });

  CLI::App& sweep =
      add_study(app, "sweep", "The same over a grid or a sample of values", flags, console,
                [&](const FolderRun& run) {
                  if (run.axes.empty() && run.points.path.empty())
                    throw InputError("--vary is required, or --points; see `epigrid sweep --help`");
                  return run_in_folder(flags.scenario(), run);
                });
  add_repeated(sweep, "--vary", flags.run.axes, "KEY=VALUES",
               "A key and its values: KEY=A,B,C or KEY=FROM:TO:COUNT, or for a sample KEY=FROM:TO");
  sweep
      .add_option("--sample", flags.run.sample,
                  "So many points within the ranges, and what matters most")
      ->check(CLI::Range(1, 100'000).description(""))
      ->type_name("N");
  sweep
      .add_option("--points", flags.run.points.path,
                  "A table of points, with the keys in its header")
      ->type_name("FILE");

  CLI::App& fit = add_study(
      app, "fit", "Find the posterior of the priors, given the data", flags, console,
      [&](const FolderRun& run) { return fit_in_folder(flags.scenario(), flags.fit, run); });
  fit.add_option("--model", flags.fit.model, "lattice (the default) or ode")->type_name("NAME");
  fit.add_option("--effective-draws", flags.fit.effective_draws,
                 "Be as precise as so many independent draws (default: 1000)")
      ->type_name("N");
  fit.add_option("--max-simulations", flags.fit.max_simulations,
                 "Give up after about so many (default: 1e7)")
      ->type_name("N");

  CLI::App& optimize = add_study(app, "optimize", "Search for the best values of a policy's keys",
                                 flags, console, [&](const FolderRun& run) {
                                   return optimize_in_folder(flags.scenario(), flags.search, run);
                                 });
  optimize.alias("optimise");
  optimize.add_option("--policy", flags.search.policy, "The policy whose keys vary")
      ->type_name("NAME");
  add_repeated(optimize, "--vary", flags.search.vary, "KEY=VALUES",
               "A key and its values: KEY=A,B,C or KEY=FROM:TO:COUNT, or any within KEY=FROM:TO")
      ->required();
  add_repeated(optimize, "--limit", flags.search.limits, "LIMIT",
               "A bound on a mean, as in \"doses<=2000\"");

  CLI::App& threshold =
      add_study(app, "threshold", "Measure the value at which infection can spread for ever", flags,
                console, [&](const FolderRun& run) {
                  return threshold_in_folder(flags.scenario(), flags.threshold, flags.json, run);
                });
  threshold.get_option("--out")->required(false);
  threshold
      .add_option("--vary", flags.threshold.vary, "The key, and a range that holds its threshold")
      ->required()
      ->type_name("KEY=FROM:TO");
  threshold
      .add_option("--policy", flags.threshold.policy,
                  "A policy whose actions apply (default: none)")
      ->type_name("NAME");
  threshold
      .add_option("--precision", flags.threshold.precision,
                  "The interval's half-width, as a part of the value (default: 0.002)")
      ->type_name("X");
  threshold
      .add_option("--max-updates", flags.threshold.max_updates,
                  "Stop after about so many cell updates (default: 1e13)")
      ->type_name("N");
  threshold.add_flag("--json", flags.json, "Print JSON");
}

void define_ensemble_commands(CLI::App& app, Flags& flags, const Console& console) {
  define_studies(app, flags, console);
  CLI::App& merge = *app.add_subcommand("merge", "Join the shards of a run or a sweep");
  merge.add_option("shards", flags.folders, "Their folders, in any order")
      ->required()
      ->type_name("DIR");
  add_output_flags(merge, flags);
  merge.callback(
      [&] { merge_command(flags.folders, flags.folder_run().options, flags.quiet, console); });

  CLI::App& report = *app.add_subcommand("report", "Write the report again from stored results");
  report.add_option("folder", flags.out, "The folder with the results")
      ->required()
      ->type_name("DIR");
  report.callback([&] {
    const Listener listener{[&](const std::string& warning) { console.warn({warning}); }};
    console.results << rebuild_report(flags.out, listener).string() << '\n';
  });
}

void define_commands(CLI::App& app, Flags& flags, const Console& console) {
  define_ensemble_commands(app, flags, console);
  define_theory_commands(app, flags, console);

  CLI::App& check =
      *app.add_subcommand("check", "Validate a scenario, and estimate its memory and work");
  add_scenario_flags(check, flags);
  add_ensemble_flags(check, flags);
  check.callback([&] {
    const Findings findings = epigrid::check(flags.scenario().load(), flags.run.options.hardware);
    console.warn(findings.warnings);
    console.results << findings.text;
  });

  CLI::App& example = *app.add_subcommand("example", "List the built-in scenarios, or print one");
  example.add_option("name", flags.example, "The one to print")->type_name("NAME");
  example.callback([&] { print_example(flags.example, console); });

  app.add_subcommand("devices", "List the back ends and GPUs of this machine")->callback([&] {
    console.results << describe_devices();
  });

  CLI::App& verify =
      *app.add_subcommand("verify", "Check each back end against the reference, and time it");
  add_hardware_flags(verify, flags);
  verify.add_flag("--no-speeds", flags.no_speeds, "Only check");
  verify.callback([&] {
    const Findings findings = epigrid::verify(flags.run.options.hardware, !flags.no_speeds);
    console.results << findings.text;
    if (!findings.failure.empty()) throw std::runtime_error(findings.failure);
  });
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
  app.set_version_flag("--version", fmt::format("epigrid {} ({})", version(), build_description()));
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
  } catch (const Interrupted& stop) {
    return fail(flags.status_if_stopped, stop.what());
  } catch (const OtherRankFailed&) {
    return 0;  // Any other status would have mpirun kill that rank before it has spoken.
  } catch (const std::bad_alloc&) {
    return fail(kFailure, "out of memory");
  } catch (const std::exception& error) {
    return fail(kFailure, error.what());
  }
  return console.results.flush() ? 0 : fail(kFailure, "cannot write to standard output");
}

}  // namespace epigrid::cli
