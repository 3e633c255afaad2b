// `run`, `sweep`, `merge` and `report`.
#include <fmt/core.h>

#include <csignal>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/formats/text_table.hpp"
#include "host/results/closing_table.hpp"
#include "host/studies/stored_work.hpp"

namespace epigrid::host {
namespace {

std::atomic<bool> stop_signalled{false};

/// While it lives, SIGINT and SIGTERM ask for a stop in place of ending the process.
class SignalCatcher {
 public:
  SignalCatcher() {
    stop_signalled = false;
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) { stop_signalled = true; };
    action.sa_flags = SA_RESTART;
    for (auto& [number, before] : caught_) sigaction(number, &action, &before);
  }
  ~SignalCatcher() {
    for (const auto& [number, before] : caught_) sigaction(number, &before, nullptr);
  }
  SignalCatcher(const SignalCatcher&) = delete;
  SignalCatcher& operator=(const SignalCatcher&) = delete;

 private:
  std::array<std::pair<int, struct sigaction>, 2> caught_{{{SIGINT, {}}, {SIGTERM, {}}}};
};

Observer observer_for(const Console& console, bool quiet, std::optional<ProgressBar>& bar) {
  const auto conclude = [&console, &bar](const std::string& table,
                                         const std::vector<std::string>& warnings) {
    bar.reset();
    // The files are still written if nobody reads the table.
    std::signal(SIGPIPE, SIG_IGN);
    console.results << table << std::flush;
    console.warn(warnings);
  };
  return {[&console](const std::vector<std::string>& warnings) { console.warn(warnings); },
          [&console, quiet](const std::string& message) {
            if (!quiet) console.messages << message << '\n';
          },
          [conclude](const Scenario& scenario, const Results& results) {
            conclude(closing_table(scenario, results), results.warnings);
          },
          [conclude](const Manifest& manifest, const SweepProgress& progress) {
            conclude(sweep_closing_table(manifest, progress.rows), progress.work.warnings);
          }};
}

std::string where_results_are(const FolderOptions& options) {
  const std::string report = (std::filesystem::path(options.out) / "report.html").string();
  return fmt::format("Results are in {}{}", options.out,
                     options.with_report ? "\nThe report is " + report : "");
}

}  // namespace

void run_command(const ScenarioArguments& source, const BackendChoice& choice,
                 const RunArguments& arguments, const Console& console) {
  const std::unique_ptr<Communicator> communicator = launched_ranks() > 1 ? join_ranks() : nullptr;
  std::optional<Design> design;
  const auto load = [&] {
    design.emplace(read_source(source.file, source.overrides), parse_axes(arguments.vary),
                   arguments.shard.empty() ? Shard() : parse_shard(arguments.shard));
  };
  communicator ? in_step(*communicator, load) : load();
  const bool speaks = !arguments.quiet && (!communicator || communicator->rank() == 0);

  const SignalCatcher catcher;
  std::optional<ProgressBar> bar;
  Supervision supervision;
  supervision.stop = &stop_signalled;
  supervision.save_every = std::chrono::duration<double>(
      std::max(arguments.checkpoint_seconds, kLeastSecondsBetweenSaves));
  if (speaks && console.messages_on_terminal) {
    supervision.on_progress = [&](double done) {
      (bar ? *bar : bar.emplace(console.messages)).show(done);
    };
  }
  try {
    const Results work = run_in_folder(*design, choice, arguments.folder, supervision,
                                       observer_for(console, !speaks, bar), communicator.get());
    bar.reset();
    if (!speaks) return;
    const auto updates = static_cast<double>(work.cell_updates);
    if (updates > 0) {
      console.messages << fmt::format("\n{:.3g} cell updates in {} ({:.3g} a second). ", updates,
                                      format_duration(work.seconds), updates / work.seconds);
    }
    const Shard& shard = design->manifest().shard;
    console.messages << (shard.count == 1
                             ? where_results_are(arguments.folder)
                             : fmt::format(
                                   "Shard {}/{} is in {}. Join all of them with `epigrid merge`",
                                   shard.index, shard.count, arguments.folder.out))
                     << '\n';
  } catch (const kernels::Stopped&) {
    throw std::runtime_error(
        fmt::format("stopped by a signal. The work so far is saved in {}; run the command again "
                    "with --resume to go on",
                    arguments.folder.out));
  }
}

void merge_command(const std::vector<std::string>& shards, const RunArguments& arguments,
                   const Console& console) {
  std::optional<ProgressBar> no_bar;
  merge_shards(shards, arguments.folder, observer_for(console, arguments.quiet, no_bar));
  if (!arguments.quiet) console.messages << '\n' << where_results_are(arguments.folder) << '\n';
}

void report_command(const std::string& folder, const Console& console) {
  rebuild_report(folder);
  console.results << (std::filesystem::path(folder) / "report.html").string() << '\n';
}

}  // namespace epigrid::host
