// epigrid's public C++ interface. docs/cpp.md introduces it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#pragma GCC visibility push(default)

namespace epigrid {

/// Returns the version number of this release of epigrid.
std::string version();

/// Thrown for a mistake in a scenario, a file or an argument. Its text is what the command would
/// print. Other failures throw other kinds of std::runtime_error.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown when a study stops early because it was asked to, as by the progress callback.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown when a study has reached `RunOptions::max_seconds`, and has saved its work.
class OutOfTime : public Interrupted {
 public:
  using Interrupted::Interrupted;
};

/// A warning or a note, with a code that a program can test. docs/warnings.md lists the codes.
struct Diagnostic {
  std::string code;
  std::string severity;  ///< "warning" or "note".
  std::string key;       ///< The scenario's key at fault, or empty if no single key is.
  std::string message;   ///< The text that the command prints.
};

/// A scenario that has been read and checked. It never changes, and copies are cheap.
class Scenario {
 public:
  /// A file that is held in memory, for a key such as `population` or `contact_file` to name.
  struct File {
    std::string name;
    std::string bytes;
  };

  /// Reads and checks a scenario file. Each override is "KEY=VALUE", as after `--set`. Throws
  /// InputError.
  static Scenario load(const std::filesystem::path& path,
                       const std::vector<std::string>& overrides = {},
                       const std::vector<File>& files = {});
  /// Reads and checks a scenario from TOML text, in which paths are relative to the working
  /// directory. Throws InputError.
  static Scenario parse(const std::string& text, const std::vector<std::string>& overrides = {},
                        const std::vector<File>& files = {});
  /// Returns a built-in scenario. Throws InputError if `example_names` lacks the name.
  static Scenario example(const std::string& name);
  static std::vector<std::string> example_names();
  /// Returns the TOML of a built-in scenario, as `epigrid example NAME` prints it.
  static std::string example_text(const std::string& name);

  /// Returns a copy with further "KEY=VALUE" overrides and files. Throws InputError.
  Scenario with(const std::vector<std::string>& overrides,
                const std::vector<File>& files = {}) const;

  std::string title() const;
  std::vector<std::string> compartments() const;
  std::vector<std::string> policies() const;
  std::vector<std::string> warnings() const;
  /// Returns the same warnings as `warnings`, with their codes.
  std::vector<Diagnostic> diagnostics() const;
  /// Returns the scenario as TOML, as a run writes it to scenario.toml.
  std::string toml() const;
  /// Returns the parameters as a JSON object. A parameter that is one number has its value, even if
  /// an expression gives it. One that varies in time, with the state or by group appears as it was
  /// written.
  std::string parameters_json() const;

  /// Serializes the scenario with all the files that it names, so that `from_bytes` can open it on
  /// any machine, and in every later release.
  std::string to_bytes() const;
  /// Restores a scenario from `to_bytes`. Throws InputError if the bytes are damaged or too new.
  static Scenario from_bytes(const std::string& bytes);

  struct [[gnu::visibility("hidden")]] Data;
  explicit Scenario(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  const Data& data() const { return *data_; }

 private:
  std::shared_ptr<const Data> data_;
};

/// A column of a table. Either `numbers` or `text` is filled, and a missing number is NaN.
struct Column {
  std::string name;
  std::vector<double> numbers;
  std::vector<std::string> text;
};

struct Table {
  std::vector<Column> columns;

  /// Returns the column with this name. Throws InputError if there is none.
  const Column& operator[](const std::string& name) const;
};

/// What the columns of a table of results hold.
struct TableSchema {
  struct Column {
    std::string name;
    /// The type of the values: "number", "integer", "text" or "date". The column of a varied key
    /// has the type "number", but may hold text.
    std::string type;
    bool is_index = false;  ///< Whether the column is one of those that together identify a row.
  };

  std::vector<Column> columns;
  std::string row_name;  ///< What one row is, such as "draw", for a table with no index columns.
};

/// Describes the columns of the table of results with this name and this header, as any release
/// wrote it. Throws InputError if no study has such a table.
TableSchema table_schema(const std::string& table, const std::vector<std::string>& columns);

/// The maximum of `Hardware::threads`.
inline constexpr int kMostThreads = 4096;
/// The maximum of `RunOptions::max_seconds`.
inline constexpr double kMostSeconds = 1e9;

/// The processors that simulations run on.
struct Hardware {
  std::string backend = "auto";  ///< The back end: "auto", "cpu", "cuda" or "reference".
  int threads = 0;  ///< The number of CPU threads, or 0 for all that the process may use.
  /// The GPUs to use, such as "0,1" or "all", as after `--devices`. If none are given, epigrid
  /// takes as many as shorten the work.
  std::string devices;
  /// The instruction set to hold the CPU to, such as "avx2", as after `--simd`.
  std::string simd{};
};

/// A table with a header row, in a file or in memory.
struct TableFile {
  /// The table's file, or its name if `bytes` are given. An empty path means that there is no
  /// table.
  std::filesystem::path path{};
  std::string bytes{};  ///< The table's content. If there is none, the file at `path` is read.
};

/// The options that all studies share.
struct RunOptions {
  Hardware hardware;
  /// The folder for the results and checkpoints. If the path is empty, the results are only in
  /// memory, and nothing is saved on the way.
  std::filesystem::path out;
  bool force = false;   ///< Whether to replace results that are already in `out`.
  bool resume = false;  ///< Whether to go on from the work that is saved in `out`.
  bool report = false;  ///< Whether to write report.html and its figures with the results.
  double checkpoint_seconds = 60;  ///< The time between saves of the work in `out`.
  /// An optional callback that receives the fraction of the work that is done, ten times a second,
  /// on the calling thread. If it returns false or throws, the study saves its work, and ends with
  /// Interrupted or with that exception.
  std::function<bool(double)> progress;
  /// The time after which the study saves its work and ends with OutOfTime, or 0 for no limit. A
  /// limit needs `out`.
  double max_seconds = 0;
  /// A table of parameter draws, such as a fit's posterior.csv. Replicate r takes its parameters
  /// from row r, cyclically. A fit and a threshold take no draws.
  TableFile draws{};
  /// Whether to spread the replicates evenly over the whole table of draws, weighted by any column
  /// "weight", rather than take its rows in order.
  bool resample_draws = false;
  /// The column of weights to use in place of "weight". Naming one implies `resample_draws`.
  std::string weights{};
  /// The folder of a fit of the lattice, which makes the study a forecast. Replicate r goes on from
  /// the parameters and the state that draw r has at the last observation, cyclically. A forecast
  /// takes no `draws`.
  std::filesystem::path from_fit{};
};

/// The results of any study. Results that `read` has opened are loaded from their folder on demand.
class Results {
 public:
  /// Opens the finished results in a folder. Throws InputError if there are none.
  static Results read(const std::filesystem::path& folder);

  /// Returns the folder that holds the results. Results that have none are first written to a
  /// temporary folder, which lasts for as long as a copy of them does.
  const std::filesystem::path& folder() const;
  bool has_folder() const;
  bool is_sweep() const;
  /// Returns the names of the tables. A run has "replicates", "series", "comparison", "survival",
  /// "flows", "rt" and perhaps "groups", "zones" and "forecast". A sweep has "sweep", "outbreaks"
  /// and perhaps "sensitivity". A fit has "posterior", "predictive", "residuals", "rt" and perhaps
  /// "r0". A search has "candidates", and a threshold has "levels" and "probes".
  std::vector<std::string> table_names() const;
  /// Returns one of the tables that `table_names` lists. Throws InputError for another name.
  Table table(const std::string& name) const;
  /// Describes the columns of one of the tables. Unlike `table_schema`, it knows which varied keys
  /// hold text, and which of the scenario's own measures are whole numbers.
  TableSchema schema(const std::string& name) const;
  /// Returns the text of summary.json.
  std::string summary_json() const;
  /// Returns the bytes of a .npy file that the summary lists under "snapshots" or "maps", or of
  /// the .png or .tif file beside it.
  std::string snapshot(const std::string& file) const;
  /// Returns the scenario of an `optimize` search, with the best values set. Throws InputError if
  /// the results have no best values.
  Scenario best() const;
  /// Returns the summary that the command prints at its end.
  std::string text() const;
  /// Returns a fragment of HTML with the answer, its table and the main curves.
  std::string overview_html() const;
  /// Returns the whole report, as an HTML page that needs no other file.
  std::string report_html() const;
  /// Writes report.html and the figures into the folder, and returns the report's path.
  std::filesystem::path write_report() const;

  struct [[gnu::visibility("hidden")]] Data;
  explicit Results(std::shared_ptr<Data> data) : data_(std::move(data)) {}

 private:
  std::shared_ptr<Data> data_;
};

/// Runs every policy's ensemble and compares the policies, as `epigrid run` does.
Results run(const Scenario& scenario, const RunOptions& options = {});
/// Runs the scenario at every point of a grid. An axis is "KEY=A,B,C" or "KEY=FROM:TO:COUNT", as
/// after `--vary`. With no axes, it does what `run` does.
Results sweep(const Scenario& scenario, const std::vector<std::string>& axes,
              const RunOptions& options = {});

/// Runs the scenario at `count` points of a Sobol sequence. A range is "KEY=FROM:TO", or a list of
/// values such as "KEY=A,B,C".
Results sweep_sample(const Scenario& scenario, const std::vector<std::string>& ranges,
                     std::uint64_t count, const RunOptions& options = {});
/// Runs the scenario at each row of a table whose header names the keys.
Results sweep_points(const Scenario& scenario, const TableFile& points,
                     const RunOptions& options = {});

struct FitOptions {
  std::string model = "lattice";  ///< The model to fit: "lattice" or "ode".
  double effective_draws = 1000;  ///< The effective sample size to reach.
  double max_simulations = 1e7;   ///< The rough number of simulations at which the fit gives up.
};

/// Samples the posterior of the scenario's priors, given its data, as `epigrid fit` does.
Results fit(const Scenario& scenario, const FitOptions& fitting = {},
            const RunOptions& options = {});

struct SearchOptions {
  /// The policy whose keys vary. The name may be empty if the keys or the scenario leave no doubt.
  std::string policy{};
  std::vector<std::string> vary{};    ///< The keys and their values, as after `--vary`.
  std::vector<std::string> limits{};  ///< Constraints on means, such as "doses<=2000".
};

/// Searches for the values of a policy's keys that minimise the mean of the objective, as `epigrid
/// optimize` does.
Results optimize(const Scenario& scenario, const SearchOptions& search,
                 const RunOptions& options = {});

struct ThresholdOptions {
  std::string vary{};  ///< The key and a range that holds its threshold, as "KEY=FROM:TO".
  /// The policy whose actions apply. If the name is empty, that is the policy which the key names,
  /// or else none.
  std::string policy{};
  double precision = 0.002;   ///< The interval's half-width to reach, as a fraction of the value.
  double max_updates = 1e13;  ///< The rough number of cell updates at which the search stops.
  /// The threshold to measure where immunity wanes: "invasion", "persistence", or "auto" to choose
  /// by how long immunity lasts.
  std::string measure = "auto";
};

/// Measures the critical value of a key, at which infection can spread for ever, as `epigrid
/// threshold` does. The summary has the answer. Throws InputError if the range holds no threshold.
Results threshold(const Scenario& scenario, const ThresholdOptions& search,
                  const RunOptions& options = {});

struct OdeOptions {
  std::string policy;     ///< The policy whose actions apply, or empty for the first.
  bool discrete = false;  ///< Whether to use the discrete map, with the scenario's scheme and dt.
  bool counts = false;    ///< Whether to give numbers of individuals rather than shares.
  bool pairs = false;     ///< Whether to use the pair approximation.
  /// Whether to use the pair approximation with the closure that allows for triangles of
  /// neighbours.
  bool triangles = false;
};

/// Returns every value of a scenario's tables by time as it was understood, with the columns key,
/// column, start, time and value. `start` is when a count's period begins, and NaN for other
/// values.
Table data_table(const Scenario& scenario);

/// Returns the mean-field trajectory, with a column for the time and one for each compartment.
Table ode(const Scenario& scenario, const OdeOptions& options = {});
/// Returns a sentence for each action of the chosen policy that cannot be targeted in the ODE as it
/// is on a lattice.
std::vector<std::string> ode_notes(const Scenario& scenario, const OdeOptions& options = {});
/// Returns what `epigrid analyze --json` prints. Throws InputError if the model has no R0.
std::string analyze_json(const Scenario& scenario);
/// Returns what `epigrid age --json` prints.
std::string age_json(const Scenario& scenario);

/// One replicate that is advanced a step at a time, for a policy of your own. The scenario's
/// imports apply, and its policies do not. Left alone, the simulation equals that replicate of the
/// policy `none`, bit for bit.
class Simulation {
 public:
  /// The value that `cells` and `groups` give for an empty cell.
  static constexpr std::uint8_t kNobody = 255;

  explicit Simulation(const Scenario& scenario, std::uint32_t replicate = 0,
                      const Hardware& hardware = {});
  ~Simulation();
  Simulation(Simulation&& other) noexcept;
  Simulation& operator=(Simulation&& other) noexcept;
  /// Makes a copy that goes on with the same random numbers, so two that are treated alike stay
  /// alike.
  Simulation(const Simulation& other);
  Simulation& operator=(const Simulation& other);

  /// Serializes the scenario and the current state, so that `from_bytes` can go on from them on any
  /// hardware, and in every later release.
  std::string to_bytes() const;
  /// Restores a simulation from `to_bytes`. Throws InputError if the bytes are damaged or too new.
  static Simulation from_bytes(const std::string& bytes, const Hardware& hardware = {});

  Scenario scenario() const;

  /// Returns a warning if a GPU has a fault, so that the simulation runs on the CPU instead.
  std::vector<std::string> warnings() const;

  /// Advances by `count` steps, or by fewer if the simulation finishes first.
  void step(std::uint32_t count = 1);
  /// Returns whether the simulation has reached the scenario's duration, or extinction with `until
  /// = "extinction"`.
  bool finished() const;
  /// Returns the number of steps taken so far.
  std::uint32_t steps() const;
  double time() const;

  std::uint32_t width() const;
  std::uint32_t height() const;
  /// Returns whether cells hold head counts, as with `lattice.population`, and not one individual.
  bool holds_counts() const;
  /// Returns whether individuals move between cells, and take their groups with them.
  bool has_movement() const;
  /// Returns each cell's compartment, or kNobody for an empty cell, row by row from the top.
  /// Throws InputError if cells hold head counts.
  std::vector<std::uint8_t> cells() const;
  /// Returns the individuals of each compartment in each cell, on any lattice. The index is
  /// (compartment * height + y) * width + x.
  std::vector<std::uint32_t> cell_counts() const;
  /// Returns the number of individuals in each compartment, in the order of
  /// `Scenario::compartments`.
  std::vector<std::uint64_t> counts() const;
  std::uint64_t doses() const;
  std::uint64_t infections() const;
  /// Returns the names of the scenario's groups.
  std::vector<std::string> group_names() const;
  /// Returns each cell's index in `group_names`, or kNobody, in the order of `cells`. The call
  /// sorts the cells, so keep the result unless `has_movement`. Throws InputError if the
  /// scenario has no groups, or if cells hold head counts.
  std::vector<std::uint8_t> groups() const;
  /// Returns the names of the transitions that have a name.
  std::vector<std::string> flow_names() const;
  /// Returns the number of moves that each transition of `flow_names` has made so far.
  std::vector<std::uint64_t> flow_totals() const;

  /// Gives a dose to everyone in the listed cells who is in the compartment `from`, and returns the
  /// number of doses. A dose moves its individual to `to` with the probability `efficacy`. A cell
  /// is listed as y * width + x. An empty `from` is the first compartment.
  std::uint64_t vaccinate(const std::vector<std::uint64_t>& cells, const std::string& from = "",
                          const std::string& to = "R", double efficacy = 1);
  /// Moves to the compartment `to` everyone in the listed cells who is in one of `from`, or in any
  /// compartment if `from` is empty. Returns the number who moved. No dose is counted.
  std::uint64_t move(const std::vector<std::uint64_t>& cells, const std::string& to,
                     const std::vector<std::string>& from = {});
  /// Multiplies the scenario's rates of the transitions with this name by `factor`, from the next
  /// step on. The factor is from 0 to 10^6. It replaces any earlier factor, so 1 restores the
  /// rates.
  void scale(const std::string& transition, double factor);

 private:
  class [[gnu::visibility("hidden")]] State;
  explicit Simulation(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace epigrid

#pragma GCC visibility pop
