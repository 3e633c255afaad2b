// `run`, `sweep` and `merge`.
#include <fmt/core.h>

#include <future>

#include "host/api/results_data.hpp"
#include "host/results/closing_table.hpp"
#include "host/studies/stored_work.hpp"

namespace epigrid {
namespace {

/// Does `work` on another thread, so that `progress` is called on this one.
void supervise(const RunOptions& options, std::atomic<bool>* given_stop,
               const std::function<void(const host::RunControl&)>& work) {
  if (!(options.checkpoint_seconds >= 0))
    throw InputError("the seconds between checkpoints cannot be negative");
  std::atomic<bool> own_stop{false};
  std::atomic<bool>& stop = given_stop != nullptr ? *given_stop : own_stop;
  std::atomic<double> done{0};
  host::RunControl control{{}, &stop, options.checkpoint_seconds};
  if (options.progress) control.on_progress = [&](double part) { done = part; };
  std::future<void> running = std::async(std::launch::async, work, control);
  try {
    while (running.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      if (!stop && options.progress && !options.progress(done)) stop = true;
    }
    in_public([&] { running.get(); });
  } catch (const kernels::Stopped& stopped) {
    throw Interrupted(stopped.what());
  } catch (const host::OtherRankFailed&) {
    throw OtherRankFailed();
  } catch (...) {
    stop = true;  // The future's destructor waits for that.
    throw;
  }
}

host::FolderOptions folder_options(const RunOptions& options) {
  return {options.out.string(), options.force, options.resume, options.report};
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
    host::FolderOptions folder = folder_options(options);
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
        run.joins_ranks && host::launched_ranks() > 1 ? host::join_ranks() : nullptr;
    host::RunRequest request;
    host::Shard shard;
    in_step(ranks.get(), [&] {
      if (!run.shard.empty()) shard = host::parse_shard(run.shard);
      host::SweepGrid grid = host::parse_axes(run.axes);
      request = {source_of(file), std::move(grid), choice_of(run.options.hardware), control};
    });
    const host::Work work = host::run_in_folder(std::move(request), folder_options(run.options),
                                                shard, host_listener(run.listener), ranks.get())
                                .work;
    done = {work.cell_updates, work.seconds,
            shard.count == 1 ? "" : fmt::format("{}/{}", shard.index, shard.count)};
  });
  return done;
}

void merge(const std::vector<std::string>& shards, const RunOptions& options,
           const Listener& listener) {
  if (shards.empty()) throw InputError("there is no shard to merge");
  host::FolderOptions folder = folder_options(options);
  folder.resume = false;
  in_public([&] { host::merge_shards(shards, folder, host_listener(listener)); });
}

}  // namespace epigrid
