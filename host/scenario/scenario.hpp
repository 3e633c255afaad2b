// A scenario file, parsed and checked. A table that the file leaves out is an empty optional.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "analysis/age/age.hpp"
#include "analysis/model/expansion.hpp"
#include "host/base/diagnostic.hpp"
#include "host/io/text/calendar.hpp"
#include "host/scenario/input_preview.hpp"
#include "host/scenario/landscape/landscape_settings.hpp"
#include "host/scenario/measures.hpp"
#include "host/scenario/observations/fit_settings.hpp"
#include "host/scenario/tables/series_cache.hpp"
#include "kernels/plan.hpp"

namespace epigrid::host {

/// The newest scenario format that this version reads.
inline constexpr int kScenarioFormat = 1;

struct ForecastStart;
struct Observations;

struct Override {
  std::string assignment;  ///< The override as KEY=VALUE.
  std::string flag{};      ///< The flag that the user typed, if it was not `--set`.
};

struct TransitionOrigin {
  Origin table;
  Origin rate;
  Origin name{};
};

inline constexpr std::array kTransmissionNames{"local", "mean-matched", "published"};

/// What a lattice has if it holds counts of individuals.
struct CountSettings {
  kernels::CountSpec spec;
  /// Whether each cell has no data, or empty if all have.
  std::vector<bool> walls{};
  /// The key that took a scenario of one individual a cell to the count lattice, or "".
  std::string converted_by{};
  /// The head count of an individual's cell, as a mean over those at the start.
  double mean_heads = 1;
  bool holds_many = true;  ///< Whether a cell can hold more than one individual.
  Origin origin{};

  /// Returns the factor on the ODE's contact rates, which is 1 unless mixing is by density.
  double ode_contact_factor() const { return spec.per ? mean_heads / *spec.per : 1; }
};

struct LatticeSettings {
  kernels::Geometry geometry;
  kernels::Transmission transmission = kernels::Transmission::kLocal;
  double long_range = 0;
  std::vector<kernels::Patch> patches;
  /// The [[patch]] tables that cover no inhabitant, numbered from 1.
  std::vector<std::size_t> empty_patches;
  /// The [[patch]] tables that have a `count`, numbered from 1, each with the share that it asks of
  /// its fullest cell.
  std::vector<std::pair<std::size_t, double>> patch_demands;
  /// The cells that `map` and `density` give. The snapshot is empty without those keys.
  kernels::Snapshot map;
  /// The number of inhabitants in each compartment of the map.
  std::vector<std::uint64_t> map_counts;
  bool has_empty_cells = false;
  /// Whether a raster, in a file or inline, describes the population.
  bool has_grid = false;
  double density = 1;  ///< The value of `lattice.density` if that is one number.
  /// The mean chance that an inhabitant's cell would be empty under another seed.
  double chance_of_vacancy = 0;
  bool has_mask = false;  ///< Whether the density is a picture of only 0 and 1.
  /// The position of the lattice's cells on the earth.
  std::optional<Georeference> georeference;
  /// The size of the largest connected cluster, if the inhabitants are too scattered for local
  /// spread.
  std::optional<std::uint64_t> largest_cluster;
  Origin size_origin;
  /// The number of inhabitants in each group, if there are groups.
  std::vector<std::uint64_t> group_sizes;
  /// Each cell's group. It has no words if the groups are placed at random.
  kernels::Snapshot group_map;
  /// The number of inhabitants by group and then by compartment, if the groups have a map.
  std::vector<std::uint64_t> map_counts_by_group;
  double jump_share = 0;
  double jump_length = 0;  ///< The approximate root mean square length of a jump, in cells.
  kernels::JumpTable jumps;
  /// The settings of a count lattice. Such a lattice has no `has_empty_cells`, its `map` gives the
  /// compartment of everyone in a cell, and its `map_counts` include the grids of cases.
  std::optional<CountSettings> counts;
  LandscapeSettings landscape;

  kernels::PlaneLayout layout() const { return {geometry, counts.has_value()}; }
  /// Returns the individuals that a cell starts with.
  std::uint64_t heads_at(std::uint32_t x, std::uint32_t y) const;
  /// Returns the individuals of one group that a cell starts with. Groups that are placed at random
  /// count as group 0.
  std::uint32_t group_heads_at(int group, std::uint32_t x, std::uint32_t y) const;
  bool has_mapped_groups() const { return !map_counts_by_group.empty(); }
  /// Returns whether a cell can hold nobody: it has no data, or was left empty by a density while
  /// nobody moves.
  bool is_wall(std::uint32_t x, std::uint32_t y) const;
  /// Returns the memory of the lattice's grids and tables.
  std::size_t grid_bytes() const;
  /// Returns the transmission rule for a sentence, such as "local transmission with 20 % random
  /// mixing".
  std::string rule_in_words() const;
  /// Returns the transmission rule as summary.json has it, such as "local transmission with
  /// long_range = 0.2".
  std::string rule() const;
  std::uint64_t inhabited_cells_in(const kernels::Rectangle& area) const;
  /// Returns the cells of an area that are inhabited, or that anyone can move into.
  std::uint64_t habitable_cells_in(const kernels::Rectangle& area) const;
  /// Returns the number of individuals that start in `area`.
  std::uint64_t inhabitants_in(const kernels::Rectangle& area) const;
  std::uint64_t population() const {
    return std::accumulate(map_counts.begin(), map_counts.end(), std::uint64_t{0});
  }
};

/// Returns a transmission rule in words, as LatticeSettings::rule_in_words does. Pass nothing for a
/// number that a sweep varies.
std::string rule_text(std::string_view transmission, std::optional<double> long_range,
                      std::optional<double> jump_share);

struct RunSettings {
  double dt = 1;
  kernels::Schedule schedule;
  kernels::Scheme scheme = kernels::Scheme::kExponential;
  std::uint32_t replicates = 1;
  std::uint64_t seed = 1;
  /// The seed that lays out the inhabitants. It is `seed`, except that a forecast keeps its fit's.
  std::uint64_t layout_seed = 1;
  /// The steps from time 0 to the run's step 0, which in a forecast is the last observation.
  std::uint32_t first_step = 0;
  std::set<std::uint32_t> snapshots;  ///< The steps at which snapshots are taken.
  bool maps = false;
  Origin dt_origin;
  Origin duration_origin;
  Origin replicates_origin;
  /// The number of inhabitants, which bounds a replicate's peak.
  double population = HUGE_VAL;
  /// The bound on a replicate's infections, which is infinite if there is reinfection.
  double max_infections = HUGE_VAL;

  /// Returns a step's time to 15 digits, so that step 3 of 0.3 is at 0.9 and not just before it.
  double time_at(std::uint32_t step) const;
};

inline constexpr const char* kDoseUnit = "doses";

inline constexpr std::uint64_t kMaxTriggerCount = 1'000'000'000'000;

/// The level of a trigger or a release.
struct TriggerLevel {
  double value = 0;
  bool is_count = false;  ///< Whether the value is in individuals, and not a share of them.

  /// Returns the fewest individuals that reach the level.
  std::uint64_t count_among(double population) const;
};

/// One action of a policy, or an import. `from`, `offered_to`, `around` and `watch` hold indices of
/// compartments.
struct ActionSettings {
  std::string name{};  ///< The action's name, or "" if it has no columns of its own.
  std::string strategy{};
  std::string unit = kDoseUnit;
  /// The action as the kernels take it. It lacks the sets of compartments, which may be too wide
  /// for a lattice, and the numbers that depend on the population.
  kernels::Action numbers{};
  /// The share of the population in each pulse, unless `doses` is given.
  std::optional<double> share{};
  TriggerLevel trigger{};
  TriggerLevel release{};
  double efficacy = 1;
  std::vector<std::size_t> from{};
  std::vector<std::size_t> offered_to{};
  /// The compartments that the action targets. An empty list stands for the infected.
  std::vector<std::size_t> around{};
  /// The compartments that the trigger watches. An empty list means what 0 does in
  /// `kernels::Action::watch`.
  std::vector<std::size_t> watch{};
  std::vector<std::size_t> scaled_flows{};
  Origin origin{};
  /// The doses of each pulse, if a table gives them. `numbers.schedule` points here.
  std::shared_ptr<const std::vector<std::uint64_t>> schedule{};
  double area_share = 1;   ///< The share of the starting individuals that are in the action's area.
  bool is_import = false;  ///< Whether this is an [[import]], which every policy has.
  /// Whether the keys `once` and `queue` are given, be they true or false.
  bool says_once = false;
  bool says_queue = false;

  bool is_idle() const { return strategy == "none"; }
  /// Returns whether the action scales rates. An idle action may do so too, so that setting its
  /// strategy to "none" changes no column.
  bool is_scaling() const { return !scaled_flows.empty(); }
  std::string column() const { return (is_scaling() ? "time_in_" : "total_") + name; }
  bool has_pulses() const { return !is_idle() && !is_scaling(); }
  /// Returns whether the action's pulses infect the uninfected, even when there is no infection.
  bool imports(const analysis::Model& model) const;
};

struct PolicySettings {
  std::string name;
  std::vector<ActionSettings> actions{};  ///< The scenario's imports, and then the policy's own.

  std::size_t import_count() const {
    return std::ranges::count_if(actions, &ActionSettings::is_import);
  }
  std::span<const ActionSettings> own_actions() const {
    return std::span(actions).subspan(import_count());
  }
  bool has_pulses() const {
    return std::ranges::any_of(own_actions(), &ActionSettings::has_pulses);
  }
  bool is_idle() const { return std::ranges::all_of(own_actions(), &ActionSettings::is_idle); }
  /// Returns the policy's strategy, such as "ring", or "ring + scale" if it has several actions.
  std::string strategy() const;
};

/// A file that the scenario names. The output folder keeps a copy.
struct InputFile {
  /// The key that names the file, such as "age.contact_file", or "" for a sidecar file.
  std::string key;
  std::string path;       ///< The file's path from the working directory.
  std::string kept_name;  ///< The path of the file's copy within the output folder.
  std::shared_ptr<const std::string> bytes;
  /// The path at which the file was found, if it was read from the disk.
  std::filesystem::path found_at{};
  std::string sidecar_of{};  ///< For a sidecar file, the kept name of its grid.

  /// Returns the text that stands for the file in `ParsedScenario::settings`.
  std::string setting() const;
};

/// One series of a table by time, as it was understood.
struct InputSeries {
  std::string key;  ///< The key that names the file, such as "fit.data".
  std::string path;
  std::string name;
  std::shared_ptr<const TimeSeries> series;
};

/// Where the parts of a model were written, for errors that are found after parsing.
struct ModelOrigins {
  Origin compartments;
  std::vector<TransitionOrigin> transitions;
  std::vector<Origin> parameters;
  Origin initial;
  Origin contact;  ///< The origin of `age.contact` or `age.contact_file`.
};

/// The model that a scenario file describes, and how to simulate it.
struct Scenario {
  std::string name;  ///< The path of the scenario's file.
  std::string title;
  std::string time_unit;
  std::optional<Calendar> calendar;

  // The compartment model and its initial state.
  std::optional<analysis::Model> model;
  /// The model with its stages and groups written out as compartments, if it has any.
  std::optional<analysis::Expansion> expansion;
  std::optional<analysis::Model> in_heads;  ///< The `counting_model`, if that is another.
  /// Each compartment's initial share, or its amount if the model is in amounts.
  std::vector<double> initial_shares;
  bool initial_reads_parameters = false;

  // The simulation.
  std::optional<LatticeSettings> lattice;
  std::optional<RunSettings> run;
  std::vector<PolicySettings> policies;  ///< There is at least one policy.
  bool policies_read_parameters = false;
  /// Whether the kernels::Plan depends on a parameter, through a dispersal kernel, a window or a
  /// lag.
  bool plan_reads_parameters = false;

  // What is measured in each replicate.
  Measures measures;
  analysis::Parameters outcomes;
  OutcomeVariables outcome_variables;

  // The [analysis], [fit] and [age] tables.
  std::optional<std::vector<double>> disease_free;
  std::optional<double> period;
  /// Whether `analysis.r0` says that the rates are meant for this lattice.
  bool expects_r0_spatial = false;
  std::shared_ptr<const FitSettings> fit;
  std::optional<analysis::AgeModel> age;

  /// Where a forecast begins, or null for a run from time 0.
  std::shared_ptr<const ForecastStart> forecast;
  /// The future observations that a forecast predicts.
  std::shared_ptr<const Observations> forecast_observations;

  ModelOrigins origins;

  std::vector<std::string> policy_names() const;
  /// Returns the model as the ODE and the analyses take it, with its stages and groups written out
  /// as compartments.
  const analysis::Model& plain_model() const { return expansion ? expansion->model : *model; }
  /// Returns the model whose states, times the starting population, are the lattice's counts. That
  /// is `plain_model` unless births, deaths or `outside` change the shares' denominator.
  const analysis::Model& counting_model() const { return in_heads ? *in_heads : plain_model(); }
  /// Sums a state of `plain_model` by the user's compartments.
  std::vector<double> by_compartment(const std::vector<double>& state) const {
    return expansion ? expansion->by_compartment(state) : state;
  }
  /// Returns the model whose R0 and equilibria are reported. That is the `counting_model` if the
  /// population's size can change and the rates follow it.
  const analysis::Model& analysed_model() const;
  /// Computes `expansion` and `in_heads`. Call it again whenever `model` has changed.
  void expand_model();
};

/// A scenario with the by-products of parsing it.
struct ParsedScenario : Scenario {
  std::vector<InputFile> input_files;
  std::vector<InputPreview> previews;
  std::vector<InputSeries> series;
  bool corrects_a_table = false;  ///< Whether release 0.1 misread a table of parameters or doses.
  Diagnostics diagnostics;
  /// Every key that affects a replicate, with its value. A file's value is its checksum.
  std::map<std::string, std::string> settings;
  /// The part of `settings` that stands for the sidecar files that change the lattice.
  std::map<std::string, std::string> sidecar_settings;
  /// The scenario's text with the overrides applied, and the input files by their kept names.
  std::string toml;
};

/// Everything that a scenario is parsed from, so that it can be parsed again with changes.
struct ScenarioSource {
  std::string text;
  std::string name;
  std::vector<Override> overrides{};
  /// Files held in memory, which take the place of the files on disk at their paths.
  std::vector<InputFile> files{};
  /// Warnings from decoding the text, and from the tables of --points and --draws.
  Diagnostics diagnostics{};
  /// Whether the scenario may read from the disk. Otherwise it can name only `files`.
  bool reads_files = true;
  /// Whether the scenario belongs to stored results, which must open even if they would be refused
  /// today.
  bool is_stored = false;
  /// Whether a density of only 0 and 1 is a mask. It is not for results that lack `kMaskSetting`.
  bool takes_masks = true;
  /// Whether grids are read with their sidecar files. A .prj file is read in any case.
  bool takes_sidecars = true;
  /// A prefix for the files' kept names, where one folder holds two scenarios.
  std::string kept_prefix{};
  /// Whether release 0.1 stored the scenario, whose tables are then read as that release read them.
  bool is_from_release_0_1 = false;
  /// The start of a forecast, from which the scenario then runs, or null.
  std::shared_ptr<const ForecastStart> forecast{};
  std::shared_ptr<SeriesCache> series_cache = std::make_shared<SeriesCache>();

  /// Parses the scenario with its overrides and `more` applied. Throws InputError.
  ParsedScenario parse(const std::vector<Override>& more = {}) const;
};

/// The setting that marks a checkpoint whose density was read as a mask. Format 1 read the 1 in a
/// picture of 0 and 1 as almost black, and its replicates must not be mixed with later ones.
inline constexpr const char* kMaskSetting = "reading the density as a mask of 0 and 1";

/// The setting that marks work on a table which release 0.1 misread, so that the work of that
/// release is not resumed with other numbers.
inline constexpr const char* kTableSetting = "reading a table's times as release 0.2 does";

inline constexpr const char* kCalendarMonthsAdvice =
    ". For the first of each month to be a whole time, set run.calendar_months = true";

/// Reads and decodes a scenario's file, without parsing it. Throws InputError.
ScenarioSource read_source(const std::filesystem::path& path,
                           const std::vector<Override>& overrides = {});
/// Reads and parses a scenario's file. Throws InputError.
ParsedScenario load_scenario(const std::filesystem::path& path,
                             const std::vector<Override>& overrides = {});
/// Parses a scenario's text, which messages call `name`. Throws InputError.
ParsedScenario parse_scenario(const std::string& text, const std::string& name,
                              const std::vector<Override>& overrides = {});

}  // namespace epigrid::host
