// The part of epigrid's public C++ interface that a front end such as the `epigrid` command needs.
#pragma once

#include <atomic>
#include <ostream>

#include "epigrid.hpp"

#pragma GCC visibility push(default)

namespace epigrid {

/// Returns the build's version of the random streams, and whether it has MPI, as in "stream version
/// 1, with MPI".
std::string build_description();

/// A scenario file that has not been read yet, with overrides of its keys. The scenario of a sweep
/// may lack the keys that the sweep varies.
struct ScenarioFile {
  struct Override {
    std::string assignment;  ///< The change, as "KEY=VALUE".
    /// The flag that error messages name. If it is empty, they name `--set KEY=VALUE`.
    std::string flag{};
  };

  /// The file, or "-" for standard input, in which paths are relative to the working directory.
  std::filesystem::path path;
  std::vector<Override> overrides{};

  /// Reads and checks the scenario. Throws InputError.
  Scenario load() const;
};

/// Callbacks that receive a study's messages. Any of them may be empty, and they may be called on
/// another thread.
struct Listener {
  /// Receives each warning.
  std::function<void(const std::string& warning)> warn{};
  /// Receives a message, before the jobs start, that says what hardware they will run on.
  std::function<void(const std::string& message)> start{};
  /// Receives the console summary before the files are written, so that a full disk loses nothing.
  std::function<void(const std::string& text)> conclude{};
  /// Receives each warning and note with its code. `warn` then gets only what has no code, which
  /// is the news that a locked folder is being waited for.
  std::function<void(const Diagnostic& diagnostic)> diagnose{};
};

/// How a study is run as a command, with its results written to a folder and not returned.
struct FolderRun {
  RunOptions options;  ///< The options of the run. Every study but a threshold needs `options.out`.
  std::vector<std::string> axes{};  ///< A sweep's axes, as after `--vary`. A run has none.
  /// The part of the work to do, as "I/N" with I from 0, or empty for all of it.
  std::string shard{};
  /// An optional flag that saves the work and ends the study with Interrupted once it is set. A
  /// signal handler may set it.
  std::atomic<bool>* stop = nullptr;
  /// Whether to share the jobs with the other MPI ranks, if the process was launched as one of
  /// several. A process can join its ranks only once, and only in a build with MPI.
  bool joins_ranks = false;
  Listener listener{};
  /// The number of Sobol points that a sweep takes within the axes in place of a grid, or 0.
  std::uint64_t sample = 0;
  TableFile points{};  ///< A table whose rows a sweep takes as its points, in place of a grid.
};

/// Thrown to end an MPI rank quietly, because another rank has failed and reports the error.
class OtherRankFailed : public std::exception {};

/// How much one call simulated, and how long that took.
struct WorkDone {
  std::uint64_t cell_updates = 0;
  double seconds = 0;
  std::string shard;  ///< The shard that was run, as "I/N", or empty if the work was not sharded.
};

/// Does what `epigrid run` does, or `epigrid sweep` if `run` has axes or points. Of several MPI
/// ranks, only the first calls the listener's `start` and `conclude`.
WorkDone run_in_folder(const ScenarioFile& file, const FolderRun& run);
/// Does what `epigrid fit` does. A fit cannot be sharded, and ignores `run.axes`.
WorkDone fit_in_folder(const ScenarioFile& file, const FitOptions& fitting, const FolderRun& run);
/// Does what `epigrid optimize` does. A search cannot be sharded, and ignores `run.axes`.
WorkDone optimize_in_folder(const ScenarioFile& file, const SearchOptions& search,
                            const FolderRun& run);
/// Does what `epigrid threshold` does. It needs no `out`, cannot be sharded, and ignores
/// `run.axes`. With `as_json`, the listener's `conclude` receives the summary as JSON.
WorkDone threshold_in_folder(const ScenarioFile& file, const ThresholdOptions& search, bool as_json,
                             const FolderRun& run);
/// Joins the folders of all shards of a run or a sweep, as `epigrid merge` does. It reads only
/// `out`, `force` and `report` from the options.
void merge(const std::vector<std::string>& shards, const RunOptions& options,
           const Listener& listener = {});
/// Writes report.html and the figures again from a folder's stored results, and returns the
/// report's path.
std::filesystem::path write_report(const std::filesystem::path& folder);
/// Does what `write_report` does, and gives the listener any warnings about the folder's lock.
std::filesystem::path rebuild_report(const std::filesystem::path& folder, const Listener& listener);

/// The output of a command that fills no results folder, such as `check` or `analyze`.
struct Findings {
  std::string text;  ///< What the command prints on standard output.
  std::vector<std::string> warnings{};
  /// Why the command failed, or empty if it did not. `analyze` says here why the model has no R0,
  /// and `verify` and `bench` say which results must not be trusted.
  std::string failure{};
  /// Saves the figures as SVG files in a folder, and replaces no file without `force`. Only
  /// `analyze` and `age` set this function.
  std::function<void(const std::filesystem::path& folder, bool force)> save_figures{};
  std::vector<Diagnostic> diagnostics{};  ///< Each of the `warnings`, with its code.
};

/// Validates a scenario, and estimates its memory and work, as `epigrid check` does.
Findings check(const Scenario& scenario, const Hardware& hardware = {});
/// Gives `data_table` as CSV with the warnings about the data, as `epigrid check --data` does. The
/// failure says why the data cannot be fitted, if they cannot.
Findings check_data(const Scenario& scenario);
/// Finds the mean-field model's R0, equilibria and periodic orbits, as `epigrid analyze` does.
Findings analyze(const Scenario& scenario, bool as_json = false);
/// Finds R0 and the vaccination effort of an age-structured SEIR model, as `epigrid age` does.
Findings age(const Scenario& scenario, bool as_json = false);
/// Checks each back end against the reference, bit for bit, as `epigrid verify` does.
Findings verify(const Hardware& hardware = {}, bool with_speeds = true);

struct BenchOptions {
  std::uint32_t side = 4096;  ///< The width and height of the large lattices, in cells.
  std::uint32_t steps = 200;  ///< The number of steps in a replicate.
  double seconds = 1;         ///< The minimum length of each timing.
  /// The one study to time, as its row in the table from 1, or 0 for all.
  std::uint32_t study = 0;
};

/// Times whole studies on the CPU and on each GPU, as `epigrid bench` does.
Findings bench(const Hardware& hardware = {}, const BenchOptions& options = {});
/// Returns a table of this machine's back ends and GPUs, as `epigrid devices` prints it.
std::string describe_devices();
/// Returns a table of the built-in scenarios, each with the question that it answers.
std::string describe_examples();
/// Writes the table of `ode` to `out` as CSV, a row at a time.
void write_ode(std::ostream& out, const Scenario& scenario, const OdeOptions& options = {});

}  // namespace epigrid

#pragma GCC visibility pop
