// The public functions of the studies. Each makes a request, and hands it to the one driver.
#include <fmt/format.h>

#include <charconv>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "host/api/progress.hpp"
#include "host/api/results_data.hpp"
#include "host/engine/launcher.hpp"
#include "host/studies/fit/fit.hpp"
#include "host/studies/optimize/optimize.hpp"
#include "host/studies/registry.hpp"
#include "host/studies/run/run.hpp"
#include "host/studies/sweep/sweep.hpp"
#include "host/studies/threshold/threshold.hpp"
#include "host/study/ensembles/merge.hpp"

namespace epigrid {
namespace {

using MakeStudy = std::function<std::unique_ptr<host::Study>(host::ScenarioSource, host::Engine&)>;

/// Reads "I/N". An empty text stands for the whole work.
host::Shard parse_shard(const std::string& text) {
  host::Shard shard;
  if (text.empty()) return shard;
  const char* const end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, shard.index);
  const auto count = index.ptr != end && *index.ptr == '/'
                         ? std::from_chars(index.ptr + 1, end, shard.count)
                         : std::from_chars_result{};
  if (index.ec != std::errc() || count.ec != std::errc() || count.ptr != end ||
      shard.index >= shard.count) {
    host::Origin{"--shard " + text, ""}.fail("write I/N with I from 0 to N - 1, as in 0/4");
  }
  return shard;
}

/// Runs a study for a program that wants its results.
Results results_of(const Scenario& scenario, const MakeStudy& make, const RunOptions& options) {
  const auto data = std::make_shared<Results::Data>();
  data->with_report = options.report;
  data->ran_in_memory = options.out.empty();
  if (!options.out.empty()) data->folder = std::filesystem::absolute(options.out);
  run_with_progress(options, nullptr, [&](const host::RunControl& control) {
    host::DriverOptions driver{choice_of(options.hardware), control,
                               folder_options(options, {}, control.stop)};
    driver.folder.out = data->folder;
    data->result = run_study(std::bind_front(make, scenario.data().source), driver).result;
  });
  data->kind = data->result->input.kind;
  return Results(data);
}

/// Runs a study as the command does: with a listener, and perhaps as one of several ranks or
/// shards.
WorkDone work_on(const ScenarioFile& file, const MakeStudy& make, const FolderRun& run,
                 bool as_json = false) {
  WorkDone done;
  run_with_progress(run.options, run.stop, [&](const host::RunControl& control) {
    const std::unique_ptr<host::Communicator> ranks =
        run.joins_ranks ? host::join_launched_ranks(!run.shard.empty()) : nullptr;
    host::DriverOptions driver{{},
                               control,
                               folder_options(run.options, run.listener, control.stop),
                               host_listener(run.listener),
                               ranks.get(),
                               as_json};
    host::Shard shard;
    collective(ranks.get(), [&] {
      shard = parse_shard(run.shard);
      driver.choice = choice_of(run.options.hardware);
    });
    if (ranks) driver.choice = take_share_of_machine(driver.choice, *ranks);
    driver.choice.processes *= shard.count;
    const host::Work work =
        run_study([&](host::Engine& engine) { return make(source_of(file), engine); }, driver).work;
    done = {work.cell_updates, work.seconds,
            shard.count == 1 ? "" : fmt::format("{}/{}", shard.index, shard.count)};
  });
  return done;
}

/// Makes a sweep, or a run if nothing gives points.
std::unique_ptr<host::Study> make_ensembles(host::ScenarioSource source,
                                            const host::SweepRequest& points,
                                            const RunOptions& options, host::Shard shard,
                                            host::Engine& engine) {
  host::EnsembleRequest request{std::move(source), draws_of(options), shard, options.out.empty()};
  if (request.draws) request.draws->uses_every_state = true;
  return points.axes.empty() && points.sample == 0 && !points.points
             ? make_run(std::move(request), engine)
             : make_sweep(std::move(request), points, engine);
}

Results sweep_over(const Scenario& scenario, const host::SweepRequest& points,
                   const RunOptions& options) {
  const auto make = [&](host::ScenarioSource source, host::Engine& engine) {
    return make_ensembles(std::move(source), points, options, {}, engine);
  };
  return results_of(scenario, make, options);
}

MakeStudy maker_of(const FitOptions& fitting, const RunOptions& options) {
  if (!options.draws.path.empty() || !options.from_fit.empty())
    throw InputError("a fit produces posterior draws, and does not accept --draws");
  return [&](const host::ScenarioSource& source, host::Engine& engine) {
    return make_fit(source, {fitting.model, fitting.effective_draws, fitting.max_simulations},
                    engine);
  };
}

MakeStudy maker_of(const SearchOptions& search, const RunOptions& options) {
  return [&](const host::ScenarioSource& source, host::Engine& engine) {
    return make_optimize(source, {search.policy, search.vary, search.limits, draws_of(options)},
                         engine);
  };
}

MakeStudy maker_of(const ThresholdOptions& search, const RunOptions& options) {
  if (!options.draws.path.empty() || !options.from_fit.empty())
    throw InputError("a threshold search does not accept --draws");
  return [&](const host::ScenarioSource& source, host::Engine& engine) {
    return make_threshold(
        source, {search.vary, search.policy, search.precision, search.max_updates, search.measure},
        engine);
  };
}

const FolderRun& unsharded(const FolderRun& run) {
  if (!run.shard.empty())
    throw InputError(
        "each round of this study depends on the whole previous round, so it cannot be split into "
        "shards; use MPI");
  return run;
}

}  // namespace

Results sweep(const Scenario& scenario, const std::vector<std::string>& axes,
              const RunOptions& options) {
  return sweep_over(scenario, {axes}, options);
}

Results sweep_sample(const Scenario& scenario, const std::vector<std::string>& ranges,
                     std::uint64_t count, const RunOptions& options) {
  if (count == 0) throw InputError("a sample needs at least one point");
  return sweep_over(scenario, {ranges, count}, options);
}

Results sweep_points(const Scenario& scenario, const TableFile& points, const RunOptions& options) {
  if (points.path.empty()) throw InputError("the table of points needs a path or a name");
  return sweep_over(scenario, {{}, 0, translate_errors([&] { return input_of(points); })}, options);
}

Results run(const Scenario& scenario, const RunOptions& options) {
  return sweep(scenario, {}, options);
}

Results fit(const Scenario& scenario, const FitOptions& fitting, const RunOptions& options) {
  return results_of(scenario, maker_of(fitting, options), options);
}

Results optimize(const Scenario& scenario, const SearchOptions& search, const RunOptions& options) {
  return results_of(scenario, maker_of(search, options), options);
}

Results threshold(const Scenario& scenario, const ThresholdOptions& search,
                  const RunOptions& options) {
  return results_of(scenario, maker_of(search, options), options);
}

WorkDone run_in_folder(const ScenarioFile& file, const FolderRun& run) {
  // The driver would work in memory, and the results would be lost.
  if (run.options.out.empty())
    throw InputError("--out is empty; name the folder for the results, as in --out results");
  const auto make = [&](host::ScenarioSource source, host::Engine& engine) {
    return make_ensembles(std::move(source), {run.axes, run.sample, input_of(run.points)},
                          run.options, parse_shard(run.shard), engine);
  };
  return work_on(file, make, run);
}

WorkDone fit_in_folder(const ScenarioFile& file, const FitOptions& fitting, const FolderRun& run) {
  return work_on(file, maker_of(fitting, run.options), unsharded(run));
}

WorkDone optimize_in_folder(const ScenarioFile& file, const SearchOptions& search,
                            const FolderRun& run) {
  return work_on(file, maker_of(search, run.options), unsharded(run));
}

WorkDone threshold_in_folder(const ScenarioFile& file, const ThresholdOptions& search, bool as_json,
                             const FolderRun& run) {
  return work_on(file, maker_of(search, run.options), unsharded(run), as_json);
}

void merge(const std::vector<std::string>& shards, const RunOptions& options,
           const Listener& listener) {
  if (shards.empty()) throw InputError("there is no shard to merge");
  host::FolderOptions folder = folder_options(options, listener, nullptr);
  folder.resume = false;
  translate_errors(
      [&] { merge_shards(host::built_in_studies(), shards, folder, host_listener(listener)); });
}

std::filesystem::path rebuild_report(const std::filesystem::path& folder,
                                     const Listener& listener) {
  translate_errors([&] {
    host::rebuild_report(host::built_in_studies(), folder,
                         folder_options({}, listener, nullptr).wait);
  });
  return folder / "report.html";
}

std::filesystem::path write_report(const std::filesystem::path& folder) {
  return rebuild_report(folder, {});
}

}  // namespace epigrid
