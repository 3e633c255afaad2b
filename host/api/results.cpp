#include <algorithm>
#include <cstdlib>
#include <future>

#include "host/api/internal.hpp"
#include "host/formats/text_file.hpp"
#include "host/report/report.hpp"
#include "host/results/closing_table.hpp"
#include "host/studies/stored_work.hpp"

namespace epigrid {
namespace {

namespace fs = std::filesystem;

std::shared_ptr<const fs::path> temporary_folder() {
  std::string name = (fs::absolute(fs::temp_directory_path()) / "epigrid-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  return {new fs::path(name), [](const fs::path* path) {
            std::error_code ignored;
            fs::remove_all(*path, ignored);
            delete path;
          }};
}

std::string result_text(const fs::path& path) {
  constexpr std::size_t kAnySize = 1 << 30;
  std::vector<std::string> ignored;
  return in_public(
      [&] { return host::decode_text(host::read_bytes(path, kAnySize), path.string(), ignored); });
}

/// Does `work` on another thread, so that `progress` is called on this one.
void supervise(const std::function<void(host::Supervision)>& work, const RunOptions& options) {
  std::atomic<bool> stop{false};
  std::atomic<double> done{0};
  host::Supervision supervision{[&](double part) { done = part; }, &stop};
  supervision.save_every = std::chrono::duration<double>(
      std::clamp(options.checkpoint_seconds, host::kLeastSecondsBetweenSaves, 1e9));
  std::future<void> running = std::async(std::launch::async, work, supervision);
  try {
    while (running.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      if (!stop && options.progress) stop = !options.progress(done);
    }
    in_public([&] { running.get(); });
  } catch (const kernels::Stopped& stopped) {
    throw Interrupted(stopped.what());
  } catch (...) {
    stop = true;  // The future's destructor waits for that.
    throw;
  }
}

}  // namespace

host::BackendChoice choice_of(const Hardware& hardware) {
  if (hardware.threads < 0 || hardware.threads > host::kMostThreads) {
    throw InputError("threads must be from 1 to " + std::to_string(host::kMostThreads) +
                     ", or 0 for all");
  }
  return {hardware.backend, hardware.threads, "", hardware.devices};
}

Results sweep(const Scenario& scenario, const std::vector<std::string>& axes,
              const RunOptions& options) {
  if (!(options.checkpoint_seconds >= 0))
    throw InputError("the seconds between checkpoints cannot be negative");
  const host::BackendChoice choice = choice_of(options.hardware);
  Results results(options.out.empty() ? temporary_folder()
                                      : std::make_shared<fs::path>(fs::absolute(options.out)));
  const auto ignore = [](const auto&... /*news*/) {};
  supervise(
      [&](const host::Supervision& supervision) {
        host::Design design(scenario.data().source, host::parse_axes(axes));
        run_in_folder(design, choice,
                      {results.folder().string(), options.force, options.resume, options.report},
                      supervision, {ignore, ignore, ignore, ignore});
      },
      options);
  return results;
}

Results run(const Scenario& scenario, const RunOptions& options) {
  return sweep(scenario, {}, options);
}

Results Results::read(const fs::path& folder) {
  if (!fs::exists(folder / "summary.json")) {
    throw InputError(
        folder.string() +
        ": there are no finished results here; resume a run that was stopped, and merge shards");
  }
  return Results(std::make_shared<fs::path>(fs::absolute(folder)));
}

bool Results::is_sweep() const { return fs::exists(folder() / "sweep.csv"); }

Table Results::table(const std::string& name) const {
  const std::vector<std::string> names =
      is_sweep() ? std::vector<std::string>{"sweep"}
                 : std::vector<std::string>{"replicates", "series", "comparison", "survival"};
  if (std::find(names.begin(), names.end(), name) == names.end())
    throw InputError("these results have no table \"" + name + "\"" + host::suggest(name, names));
  return parse_table(result_text(folder() / (name + ".csv")));
}

std::string Results::summary_json() const { return result_text(folder() / "summary.json"); }

std::string Results::text() const {
  return in_public([&] {
    const host::StoredWork work(folder());
    const host::Scenario scenario = work.scenario();
    return is_sweep() ? host::sweep_closing_table(work.manifest(), work.sweep().rows)
                      : host::closing_table(scenario, work.finished_run(scenario));
  });
}

std::string Results::overview_html() const {
  return in_public(
      [&] { return host::StoredWork(folder()).report(host::Extent::kOverview).fragment(); });
}

fs::path Results::write_report() const {
  in_public([&] { host::rebuild_report(folder()); });
  return folder() / "report.html";
}

}  // namespace epigrid
