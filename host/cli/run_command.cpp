// The commands that fill a folder.
#include <fmt/format.h>

#include <csignal>
#include <map>
#include <mutex>
#include <optional>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::cli {
namespace {

std::atomic<bool> stop_signalled{false};

/// Makes the signals that users, launchers and schedulers send ask for a stop rather than end the
/// process, for as long as the object lives.
class SignalCatcher {
 public:
  SignalCatcher() {
    stop_signalled = false;
    struct sigaction action {};
    action.sa_handler = [](int /*signal*/) { stop_signalled = true; };
    action.sa_flags = SA_RESTART;
    for (const int number : {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGHUP})
      sigaction(number, &action, &caught_[number]);
    if (caught_[SIGHUP].sa_handler == SIG_IGN) std::signal(SIGHUP, SIG_IGN);  // Under nohup.
  }
  ~SignalCatcher() {
    for (const auto& [number, before] : caught_) sigaction(number, &before, nullptr);
  }
  SignalCatcher(const SignalCatcher&) = delete;
  SignalCatcher& operator=(const SignalCatcher&) = delete;

 private:
  std::map<int, struct sigaction> caught_;  ///< Each caught signal's earlier action.
};

/// Prints a study's news, which comes on one thread, and its progress, which comes on another.
class Narrator {
 public:
  Narrator(const Console& console, bool quiet) : console_(console), quiet_(quiet) {}

  Listener listener() {
    Listener listener;
    listener.warn = [this](const std::string& warning) {
      const std::lock_guard lock(mutex_);
      console_.warn(warning);
    };
    listener.start = [this](const std::string& message) {
      const std::lock_guard lock(mutex_);
      speaks_ = !quiet_;
      if (speaks_) console_.inform(message);
      if (speaks_ && !console_.messages_as_json)
        bar_.emplace(console_.messages, console_.messages_on_terminal);
    };
    listener.conclude = [this](const std::string& text) {
      end_progress();
      // The files are still written if nobody reads the table.
      std::signal(SIGPIPE, SIG_IGN);
      console_.results << text << std::flush;
    };
    if (console_.messages_as_json) {
      listener.diagnose = [this](const Diagnostic& diagnostic) {
        const std::lock_guard lock(mutex_);
        console_.report(diagnostic);
      };
    }
    return listener;
  }

  bool show_progress(double done) {
    const std::lock_guard lock(mutex_);
    if (bar_) bar_->show(done);
    if (speaks_ && console_.messages_as_json) console_.report_progress(done);
    return true;
  }
  void end_progress() {
    const std::lock_guard lock(mutex_);
    bar_.reset();
  }
  /// Whether this process prints the closing messages. Of several ranks, only the first does.
  bool speaks() const { return speaks_; }

 private:
  const Console& console_;
  bool quiet_;
  bool speaks_ = false;
  std::mutex mutex_;
  std::optional<ProgressBar> bar_;
};

std::string where_results_are(const RunOptions& options) {
  if (options.out.empty()) return "With --out DIR there is also a report";
  return fmt::format(
      "Results are in {}{}", options.out.string(),
      options.report ? "\nThe report is " + (options.out / "report.html").string() : "");
}

std::string how_to_resume(std::string_view why_stopped, const RunOptions& options) {
  return fmt::format(
      "stopped {}. The work so far is saved in {}; run the command again with --resume to go on",
      why_stopped, options.out.string());
}

}  // namespace

void run_command(const std::function<WorkDone(const FolderRun&)>& study, FolderRun run, bool quiet,
                 const Console& console) try {
  const SignalCatcher catcher;
  Narrator narrator(console, quiet);
  run.stop = &stop_signalled;
  run.listener = narrator.listener();
  if (!quiet) run.options.progress = [&](double done) { return narrator.show_progress(done); };
  const WorkDone work = study(run);
  narrator.end_progress();
  if (!narrator.speaks()) return;
  const auto updates = static_cast<double>(work.cell_updates);
  console.inform(fmt::format(
      "\n{}{}",
      updates > 0 ? fmt::format("{:.3g} cell updates in {} ({:.3g} a second). ", updates,
                                host::format_duration(work.seconds), updates / work.seconds)
                  : "",
      work.shard.empty() ? where_results_are(run.options)
                         : fmt::format("Shard {} is in {}. Join all of them with `epigrid merge`",
                                       work.shard, run.options.out.string())));
} catch (const OutOfTime&) {
  throw OutOfTime(how_to_resume("at --max-time", run.options));
} catch (const Interrupted&) {
  if (run.options.out.empty())
    throw Interrupted("stopped by a signal. With --out DIR the work is saved, and can be resumed");
  throw Interrupted(how_to_resume("by a signal", run.options));
}

void merge_command(const std::vector<std::string>& shards, const RunOptions& options, bool quiet,
                   const Console& console) {
  Narrator narrator(console, quiet);
  merge(shards, options, narrator.listener());
  if (!quiet) console.inform('\n' + where_results_are(options));
}

}  // namespace epigrid::cli
