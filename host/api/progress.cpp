#include "host/api/progress.hpp"

#include <fmt/format.h>

#include <future>

#include "host/io/text/text_file.hpp"

namespace epigrid {

void run_with_progress(const RunOptions& options, std::atomic<bool>* given_stop,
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
    translate_errors([&] { running.get(); });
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
  if (std::error_code unknown; !options.from_fit.empty() &&
                               std::filesystem::equivalent(options.from_fit, options.out, unknown))
    throw InputError("--out is the folder of --from-fit, whose fit would be lost; name another");
  host::FolderOptions folder{options.out.string(), options.force, options.resume, options.report};
  if (listener.warn) folder.wait.tell = listener.warn;
  folder.wait.check = [stop] {
    if (stop != nullptr && *stop) throw kernels::Stopped();
  };
  return folder;
}

host::Listener host_listener(const Listener& listener) {
  host::Listener own{listener.warn, listener.start, listener.conclude};
  if (listener.diagnose) {
    own.diagnose = [diagnose = listener.diagnose](const host::Diagnostic& diagnostic) {
      diagnose(public_diagnostic(diagnostic));
    };
  }
  return own;
}

std::optional<host::DrawsRequest> draws_of(const RunOptions& options) {
  if (!options.from_fit.empty()) {
    if (!options.draws.path.empty() || options.resample_draws || !options.weights.empty())
      throw host::InputError(
          "--from-fit brings the fit's own draws, so leave out --draws, --resample-draws and "
          "--weights");
    return host::DrawsRequest::from_fit(options.from_fit);
  }
  if (std::optional<host::InputFile> file = input_of(options.draws))
    return host::DrawsRequest{std::move(*file), options.resample_draws, options.weights};
  if (options.resample_draws || !options.weights.empty())
    throw host::InputError("--resample-draws and --weights need a table; add --draws FILE");
  return {};
}

std::optional<host::InputFile> input_of(const TableFile& file) {
  constexpr std::size_t kMaxMebibytes = 64;
  if (file.path.empty()) return {};
  return host::InputFile{
      "", file.path.string(), "",
      std::make_shared<std::string>(file.bytes.empty() ? host::read_bytes(file.path, kMaxMebibytes)
                                                       : file.bytes)};
}

}  // namespace epigrid
