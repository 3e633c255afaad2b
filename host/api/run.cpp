// `run`, `sweep`, `merge` and `report`.
#include <fmt/core.h>

#include <future>

#include "host/api/results_data.hpp"
#include "host/engine/launcher.hpp"
#include "host/results/closing_table.hpp"
#include "host/studies/stored_work.hpp"

namespace epigrid {
namespace {

/// Does `work` on another thread, so that `progress` is called on this one.
void supervise(const RunOptions& options, std::atomic<bool>* given_stop,
               const std::function<void(const host::RunControl&)>& work) {
  if (!(options.checkpoint_seconds >= 0))
    throw InputError("the seconds between checkpoints cannot be negative");
  if (!(options.max_seconds >= 0 && options.max_seconds <= kMostSeconds))
    throw InputError("the time limit must be above 0, and at most 1e9 seconds");
  if (options.max_seconds > 0 && options.out.empty())
    throw InputError("a time limit needs `out`, a folder in which to save the work so far");
  const auto start = std::chrono::steady_clock::now();
  bool out_of_time = false;
  std::atomic<bool> own_stop{false};
  std::atomic<bool>& stop = given_stop != nullptr ? *given_stop : own_stop;
  std::atomic<double> done{0};
  host::RunControl control{{}, &stop, options.checkpoint_seconds};
  if (options.progress) control.on_progress = [&](double part) { done = part; };
  std::future<void> running = std::async(std::launch::async, work, control);
  try {
    while (running.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
      if (options.max_seconds > 0 && spent.count() >= options.max_seconds && !stop.exchange(true))
        out_of_time = true;
      if (!stop && options.progress && !options.progress(done)) stop = true;
    }
    in_public([&] { running.get(); });
  } catch (const kernels::Stopped& stopped) {
    if (!out_of_time) throw Interrupted(stopped.what());
    throw OutOfTime(fmt::format(
        "the time limit was reached. The work so far is saved in {}; resume it to go on",
        options.out.string()));
  } catch (const host::OtherRankFailed&) {
    throw OtherRankFailed();
  } catch (...) {
    stop = true;  // The future's destructor waits for that.
    throw;
  }
}

host::FolderOptions folder_options(const RunOptions& options, const Listener& listener,
                                   const std::atomic<bool>* stop) {
  host::FolderOptions folder{options.out.string(), options.force, options.resume, options.report};
  if (listener.warn) folder.wait.tell = listener.warn;
  folder.wait.check = [stop] {
    if (stop != nullptr && *stop) throw kernels::Stopped();
  };
  return folder;
}

host::Listener host_listener(const Listener& listener) {
  const auto or_deaf = [](const std::function<void(const std::string&)>& hear) {
    return hear ? hear : [](const std::string& /*news*/) {};
  };
  const auto warn = or_deaf(listener.warn);
  return {warn, or_deaf(listener.start),
          [warn, conclude = listener.conclude](const host::StudyResults& study) {
            if (conclude) conclude(closing_table(study));
            for (const std::string& warning : study.late_warnings) warn(warning);
          }};
}

}  // namespace

Results sweep(const Scenario& scenario, const std::vector<std::string>& axes,
              const RunOptions& options) {
  const auto data = std::make_shared<Results::Data>();
  data->with_report = options.report;
  if (!options.out.empty()) data->folder = std::filesystem::absolute(options.out);
  supervise(options, nullptr, [&](const host::RunControl& control) {
    host::RunRequest request{scenario.data().source, host::parse_axes(axes),
                             choice_of(options.hardware), control};
    if (options.out.empty()) {
      data->in_memory = run_in_memory(std::move(request));
      data->study = {data->in_memory, &data->in_memory->results};
      return;
    }
    host::FolderOptions folder = folder_options(options, {}, control.stop);
    folder.out = data->folder;
    data->study = std::make_shared<host::StudyResults>(
        host::run_in_folder(std::move(request), folder, {}, host_listener({}), nullptr));
  });
  return Results(data);
}

Results run(const Scenario& scenario, const RunOptions& options) {
  return sweep(scenario, {}, options);
}

WorkDone run_in_folder(const ScenarioFile& file, const FolderRun& run) {
  WorkDone done;
  supervise(run.options, run.stop, [&](const host::RunControl& control) {
    const std::unique_ptr<host::Communicator> ranks =
        run.joins_ranks ? host::join_launched_ranks(!run.shard.empty()) : nullptr;
    host::RunRequest request;
    host::Shard shard;
    in_step(ranks.get(), [&] {
      if (!run.shard.empty()) shard = host::parse_shard(run.shard);
      host::SweepGrid grid = host::parse_axes(run.axes);
      request = {source_of(file), std::move(grid), choice_of(run.options.hardware), control};
    });
    if (ranks) request.choice = take_share_of_machine(request.choice, *ranks);
    const host::Work work =
        host::run_in_folder(std::move(request),
                            folder_options(run.options, run.listener, control.stop), shard,
                            host_listener(run.listener), ranks.get())
            .work;
    done = {work.cell_updates, work.seconds,
            shard.count == 1 ? "" : fmt::format("{}/{}", shard.index, shard.count)};
  });
  return done;
}

void merge(const std::vector<std::string>& shards, const RunOptions& options,
           const Listener& listener) {
  if (shards.empty()) throw InputError("there is no shard to merge");
  host::FolderOptions folder = folder_options(options, listener, nullptr);
  folder.resume = false;
  in_public([&] { host::merge_shards(shards, folder, host_listener(listener)); });
}

std::filesystem::path rebuild_report(const std::filesystem::path& folder,
                                     const Listener& listener) {
  in_public([&] { host::rebuild_report(folder, folder_options({}, listener, nullptr).wait); });
  return folder / "report.html";
}

std::filesystem::path write_report(const std::filesystem::path& folder) {
  return rebuild_report(folder, {});
}

}  // namespace epigrid
