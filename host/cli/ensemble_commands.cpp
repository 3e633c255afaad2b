// The commands that fill or read a folder of results: the studies, merge, report and show.
#include <fmt/format.h>

#include "host/cli/flags.hpp"
#include "host/io/text/duration.hpp"
#include "host/io/text/json.hpp"

namespace epigrid::cli {
namespace {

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
  command.add_flag("--resume", options.resume, "Resume from the checkpoint in the folder");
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
  command.add_flag("--no-mpi", flags.no_mpi,
                   "Run as one independent process, even under mpirun or srun");
}

CLI::Option* add_repeated(CLI::App& command, const std::string& flag,
                          std::vector<std::string>& texts, const std::string& type,
                          const std::string& help) {
  return command.add_option(flag, texts, help)->type_name(type)->allow_extra_args(false);
}

/// How a study chooses its jobs.
enum class Jobs : std::uint8_t {
  kItsOwn,     ///< The study decides how many it needs.
  kRaced,      ///< The user's replicates, of the candidates that earlier ones leave.
  kAllListed,  ///< The user's replicates of every point, which shards can therefore share out.
};

CLI::App& add_study(CLI::App& app, const std::string& name, Jobs jobs, const std::string& help,
                    Flags& flags, const Console& console,
                    const std::function<WorkDone(const FolderRun&)>& study) {
  CLI::App& command = *app.add_subcommand(name, help);
  add_scenario_flags(command, flags);
  add_output_flags(command, flags);
  add_ensemble_flags(command, flags, jobs != Jobs::kItsOwn);
  add_long_job_flags(command, flags);
  if (jobs != Jobs::kItsOwn) {
    command
        .add_option("--draws", flags.run.options.draws.path,
                    "A table with each replicate's parameters, such as a fit's posterior.csv")
        ->type_name("FILE");
    command.add_flag("--resample-draws", flags.run.options.resample_draws,
                     "Spread the replicates over all the draws, by any column \"weight\"");
    command.add_option("--weights", flags.run.options.weights, "Resample the draws by this column")
        ->type_name("COLUMN");
    command
        .add_option(
            "--from-fit", flags.run.options.from_fit,
            "Forecast from a fit's posterior draws and their states at the last observation")
        ->type_name("DIR");
  }
  if (jobs == Jobs::kAllListed)
    command.add_option("--shard", flags.run.shard, "Run only shard I of N, counted from 0")
        ->type_name("I/N");
  command.callback([&, study] { run_command(study, flags.folder_run(), flags.quiet, console); });
  return command;
}

void define_studies(CLI::App& app, Flags& flags, const Console& console) {
  add_study(app, "run", Jobs::kAllListed, "Run every policy's ensemble and compare the policies",
            flags, console,
            [&](const FolderRun& run) { return run_in_folder(flags.scenario(), run); });

  CLI::App& sweep =
      add_study(app, "sweep", Jobs::kAllListed,
                "Compare the policies over a grid or a sample of parameter values", flags, console,
                [&](const FolderRun& run) {
                  if (run.axes.empty() && run.points.path.empty())
                    throw InputError("--vary is required, or --points; see `epigrid sweep --help`");
                  return run_in_folder(flags.scenario(), run);
                });
  add_repeated(sweep, "--vary", flags.run.axes, "KEY=VALUES",
               "A key and its values: KEY=A,B,C or KEY=FROM:TO:COUNT, or for a sample KEY=FROM:TO");
  sweep
      .add_option("--sample", flags.run.sample,
                  "Sample this many points within the ranges, for a sensitivity analysis")
      ->check(CLI::Range(1, 100'000).description(""))
      ->type_name("N");
  sweep
      .add_option("--points", flags.run.points.path,
                  "A table of points, with the keys in its header")
      ->type_name("FILE");

  CLI::App& fit = add_study(
      app, "fit", Jobs::kItsOwn, "Fit the model to data, and sample the posterior", flags, console,
      [&](const FolderRun& run) { return fit_in_folder(flags.scenario(), flags.fit, run); });
  fit.add_option("--model", flags.fit.model, "lattice (the default) or ode")->type_name("NAME");
  fit.add_option("--effective-draws", flags.fit.effective_draws,
                 "The effective sample size to aim for (default: 1000)")
      ->type_name("N");
  fit.add_option("--max-simulations", flags.fit.max_simulations,
                 "Stop after about this many simulations (default: 1e7)")
      ->type_name("N");

  CLI::App& optimize =
      add_study(app, "optimize", Jobs::kRaced, "Search for the best values of a policy's keys",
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
      add_study(app, "threshold", Jobs::kItsOwn,
                "Measure the epidemic threshold of a key on an infinite lattice", flags, console,
                [&](const FolderRun& run) {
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
                  "The interval's half-width, as a fraction of the value (default: 0.002)")
      ->type_name("X");
  threshold
      .add_option("--max-updates", flags.threshold.max_updates,
                  "Stop after about this many cell updates (default: 1e13)")
      ->type_name("N");
  threshold
      .add_option("--measure", flags.threshold.measure,
                  "Where immunity wanes: invasion, persistence or auto (the default)")
      ->type_name("NAME");
  threshold.add_flag("--json", flags.json, "Print JSON");
}

std::string schema_json(const Results& results) {
  host::Json tables = host::Json::object();
  for (const std::string& table : results.table_names()) {
    for (const auto& [name, type, is_index] : results.schema(table).columns)
      tables[table].push_back({{"name", name}, {"type", type}, {"is_index", is_index}});
  }
  return host::format_json(tables);
}

}  // namespace

void define_ensemble_commands(CLI::App& app, Flags& flags, const Console& console) {
  define_studies(app, flags, console);
  CLI::App& merge = *app.add_subcommand("merge", "Join the shards of a run or a sweep");
  merge.add_option("shards", flags.folders, "The shards' folders, in any order")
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
    const Listener listener{[&](const std::string& warning) { console.warn(warning); }};
    console.results << rebuild_report(flags.out, listener).string() << '\n';
  });

  CLI::App& show = *app.add_subcommand("show", "Print the summary of stored results again");
  show.add_option("folder", flags.out, "The folder with the results")->required()->type_name("DIR");
  show.add_flag("--schema", flags.json, "Print the tables' columns and their types, as JSON");
  show.callback([&] {
    const Results results = Results::read(flags.out);
    console.results << (flags.json ? schema_json(results) : results.text());
  });
}

}  // namespace epigrid::cli
