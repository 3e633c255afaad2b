// The readers of a scenario's tables, in the order in which they run. Each reader may use what the
// earlier ones have filled in.
#pragma once

#include "host/scenario/read/document.hpp"
#include "host/scenario/read/field.hpp"
#include "host/scenario/read/read_context.hpp"
#include "host/scenario/tables/table_checks.hpp"

namespace epigrid::host {

/// Fills the context's scenario, except for `toml` and `settings`. `document` becomes the source's
/// text with its overrides and `more` applied.
void read_scenario(ReadContext& context, const std::vector<Override>& more, Document& document);

void read_run(const Section& table, ParsedScenario& scenario);
/// Reads [model], [parameters], [[transition]] and the groups' names.
void read_model(const Section& root, ReadContext& context);
void read_group_names(const Section& table, analysis::Model& model);
void read_lattice(const Section& root, ReadContext& context);
/// Reads the lattice's size, and all that says who lives where: its own grids, those of the groups,
/// and those of [initial].
void read_map(const Section& root, ReadContext& context);
void read_jumps(const Section& table, ParsedScenario& scenario);
/// Reads the groups' sizes and their contact matrix.
void read_groups(const Section& table, ReadContext& context);
void read_patches(const Field& list, Scenario& scenario);
void read_initial(const Section& root, ParsedScenario& scenario);
/// Reads the policies, and puts the imports before the actions of each.
void read_policies(const Section& root, ReadContext& context);
/// Returns the strategy that the field names, spelt as in the manual.
std::string strategy_named(const Field& field);
/// Reads every key of an action except its name. `subject` is what warnings call the action.
ActionSettings read_action(const Section& table, const std::string& subject, ReadContext& context);
/// Reads [outcomes] and the objective, and adds the measures of the flows and actions.
void read_measures(const Section& root, ParsedScenario& scenario);
void read_fit(const Section& root, ReadContext& context);
std::vector<FittedKey> read_priors(const Section& table, const Section& root);
void read_age(const Section& table, ReadContext& context);
void read_contacts(const Section& table, ReadContext& context);

/// Reads a state by compartment, in amounts or in shares of the population. The first compartment
/// gets the remaining share unless it is named. If `reads_parameters` is given, the values may be
/// expressions in parameters, and it is set if any value is one.
std::vector<double> read_state(const Section& table, const Scenario& scenario,
                               bool* reads_parameters = nullptr);

/// Reads one compartment or a list of them without repeats, and returns their indices.
std::vector<std::size_t> read_compartment_list(const Field& field, const analysis::Model& model);

/// Reads the name of a transition or an action, which becomes part of a column's name.
std::string read_column_name(const Field& field);

/// Returns a length of time as a number of steps.
std::uint32_t read_steps(const Field& field, double dt);
/// Returns a point in time, which may be written as a date, as a number of steps from time 0.
std::uint32_t read_moment(const Field& field, const Scenario& scenario);
/// Returns `time`, which is not negative, as a number of steps. Throws InputError at `origin`
/// unless that number is whole and at least `min_steps`. The error then ends with `advice`.
std::uint32_t steps_in(double time, double dt, std::uint32_t min_steps, const Origin& origin,
                       std::string_view advice = "");

/// Reads a parameter that is written as { table = ... }.
analysis::TimeTable read_parameter_table(const Section& table, const std::string& name,
                                         ReadContext& context);
/// Reads an action's `doses` that are written as { table = ... }. Sets the action's pulses to the
/// table's times that lie within its `start` and `stop`.
void read_dose_table(const Section& table, ActionSettings& action, ReadContext& context);

/// Reads a series for each of `options` from `input`, which the field `file` names, and adds them
/// to the scenario with their previews.
std::vector<InputSeries> read_series(const Field& file, const InputFile& input,
                                     const std::vector<SeriesOptions>& options, TableUse use,
                                     ReadContext& context, Diagnostics& diagnostics);
/// Returns the end of an error about a negative count, which names the keys that pass it over.
std::string advice_on_negative(double value);

/// Returns one value for each group, from a list in the groups' order or a table by their names.
std::vector<Field> one_for_each_group(const Field& field, const analysis::Model& model);
/// Reads a decimal mark, which is "." or ",".
DecimalMark read_decimal_mark(const Field& field);

}  // namespace epigrid::host
