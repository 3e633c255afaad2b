// [fit] and [[fit.observe]].
#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/observations/filter_blocks.hpp"
#include "host/scenario/observations/read_expressions.hpp"
#include "host/scenario/observations/strata_by_column.hpp"
#include "host/scenario/read/input_files.hpp"
#include "host/scenario/read/readers.hpp"
#include "host/scenario/tables/table_keys.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMaxObservations = 10'000;
constexpr std::size_t kMaxSeries = 1000;

class FitReader {
 public:
  FitReader(const Section& table, ReadContext& context, FitSettings& fit)
      : table_(table),
        context_(context),
        fit_(fit),
        file_(table.require("data")),
        input_(read_input_file(file_, context)),
        shared_(read_table_keys(table, context)) {
    fit.path = input_.path;
  }

  /// Adds the series of one [[fit.observe]], without their data.
  void add(const Section& observed) {
    observed.check_keys();
    observed.require("column");
    SeriesOptions options = shared_;
    read_column_keys(observed, options);
    const auto by = observed.find("by");
    if (!by) return add_series(observed, options, {}, true);
    const std::vector<StratumRows> strata =
        strata_by_column(*by, input_, options, context_, fit_.diagnostics);
    if (fit_.series.size() + strata.size() > kMaxSeries)
      by->fail(fmt::format("the limit is {} series; choose some by `where`", kMaxSeries));
    std::erase_if(options.where, [&](const RowFilter& filter) {
      return to_lower(filter.column) == to_lower(by->label());
    });
    options.where.emplace_back();
    for (const auto& [stratum, filter, has_rows] : strata) {
      options.where.back() = filter;
      add_series(observed, options, stratum, has_rows);
    }
  }

  void read_data() {
    if (std::ranges::none_of(fit_.series, &ObservedSeries::reads_flows))
      warn_of_keys_for_counts(table_, true, fit_.diagnostics);
    std::vector<SeriesOptions> options;
    for (const Source& source : sources_) {
      if (source.has_rows) options.push_back(source.options);
    }
    const std::vector<InputSeries> all =
        read_series(file_, input_, options, TableUse::kObservations, context_, fit_.diagnostics);
    auto next = all.begin();
    for (std::size_t s = 0; s < sources_.size(); ++s) {
      ObservedSeries& series = fit_.series[s];
      const SeriesOptions& own = sources_[s].options;
      if (series.stratum.kind != Stratum::Kind::kEveryone)
        series.column = fmt::format("{} ({})", own.column, describe_filters(own.where));
      if (!sources_[s].has_rows) continue;
      if (next->series->name.empty() && all.size() > 1)
        file_.fail("it has no header that names its columns; add one");
      if (series.column.empty()) series.column = next->name;
      series.data = next++->series;
      fit_.corrects_data = fit_.corrects_data || (!series.data->misreading_of_0_1.empty() &&
                                                  !shared_.is_from_release_0_1);
    }
    if (shared_.count_every > 0) add_periods_without_cases();
    read_trials();
    clear_falling_columns();
    warn_of_missing_rows();
  }

 private:
  /// Where a series' values are in the table.
  struct Source {
    SeriesOptions options;
    std::string trials_column;
    bool has_rows;
  };

  /// Returns the column of the data that `trials` names, or "" if that is an expression.
  std::string trials_column(const Section& observed, const SeriesOptions& options) const {
    const auto field = observed.find("trials");
    if (!field || !field->is_text() || options.is_transposed ||
        observed.require("noise").keyword() != static_cast<std::size_t>(analysis::Noise::kBinomial))
      return "";
    SeriesOptions of_all_rows = options;
    of_all_rows.where.clear();
    const auto column =
        context_.source.series_cache->labels(input_.bytes, input_.path, of_all_rows, field->text());
    const bool is_variable =
        field->text() == "N" ||
        std::ranges::count(context_.scenario.model->parameters.variable_names(), field->text()) !=
            0;
    if (is_variable && std::ranges::count(column->header, field->text()) != 0)
      field->fail("this is both a column of the data and a name in the model; rename the column");
    return column->is_found && !is_variable ? field->text() : "";
  }

  void add_series(const Section& observed, SeriesOptions options, Stratum stratum, bool has_rows) {
    ObservedSeries& series = fit_.series.emplace_back();
    series.origin = observed.origin();
    series.stratum = stratum;
    const std::string trials = trials_column(observed, options);
    read_expressions(observed, context_.scenario, trials, series);
    options.has_periods = series.reads_flows;
    if (!options.has_periods) {
      if (options.count_every > 0)
        observed.require("mean").fail(
            R"(count_every gives new cases, so this must read some, as "new_infections" does)");
      options.is_cumulative = false;
      if (sources_.empty() || fit_.series[sources_.size() - 1].origin.key != series.origin.key)
        warn_of_keys_for_counts(observed, true, fit_.diagnostics);
    }
    if (!observed_.emplace(to_lower(options.column), describe_filters(options.where)).second) {
      observed.require("column").fail(
          "this column is observed twice, which would count its data twice; give each its own rows "
          "by `where`");
    }
    sources_.push_back({std::move(options), trials, has_rows});
  }

  /// Gives the series of `by` in a line list the same periods, since a period in which a place has
  /// no row had no case there.
  void add_periods_without_cases() {
    std::shared_ptr<const TimeSeries> longest;
    for (const ObservedSeries& series : fit_.series) {
      if (series.data && (!longest || series.data->rows.back().time > longest->rows.back().time))
        longest = series.data;
    }
    for (ObservedSeries& series : fit_.series) {
      if (series.stratum.kind == Stratum::Kind::kEveryone) continue;
      auto padded = std::make_shared<TimeSeries>(series.data ? *series.data : *longest);
      if (!series.data) padded->rows.clear();
      for (TimedValue row : longest->rows) {
        row.value = 0;
        if (padded->rows.empty() || row.time > padded->rows.back().time)
          padded->rows.push_back(row);
      }
      for (InputSeries& shown : context_.scenario.series) {
        if (shown.series == series.data) shown.series = padded;
      }
      if (!series.data)
        context_.scenario.series.push_back(
            {file_.origin().key, input_.path, series.column, padded});
      series.data = std::move(padded);
    }
  }

  /// Takes back the warning that a column looks cumulative if its series often fall. Among many
  /// zones in a growing outbreak, some will rise all the time by chance.
  void clear_falling_columns() {
    constexpr std::size_t kRowsPerFall = 10;
    std::map<std::string, std::pair<std::size_t, std::size_t>> falls_and_rows;
    for (const ObservedSeries& series : fit_.series) {
      if (series.stratum.kind == Stratum::Kind::kEveryone) continue;
      const std::vector<TimedValue>& rows = series.data->rows;
      auto& [falls, all] = falls_and_rows['"' + series.data->name + '"'];
      for (std::size_t r = 1; r < rows.size(); ++r, ++all)
        falls += rows[r].value < 0.99 * rows[r - 1].value ? 1 : 0;
    }
    std::erase_if(fit_.diagnostics, [&](const Diagnostic& one) {
      return one.code == "cumulative_data" &&
             std::ranges::any_of(falls_and_rows, [&](const auto& column) {
               return kRowsPerFall * column.second.first > column.second.second &&
                      one.message.find(column.first + " looks") != std::string::npos;
             });
    });
  }

  /// Warns of the first count by zone or group that spans a time at which another has a row. A
  /// missing row makes the next count cover both periods, though it is more often a missing report.
  void warn_of_missing_rows() {
    std::map<std::string, std::set<double>> times;
    const auto is_stratified = [](const ObservedSeries& series) {
      return series.reads_flows && series.stratum.kind != Stratum::Kind::kEveryone;
    };
    for (const ObservedSeries& series : fit_.series) {
      if (!is_stratified(series)) continue;
      for (const TimedValue& row : series.data->rows) times[series.origin.key].insert(row.time);
    }
    for (const ObservedSeries& series : fit_.series) {
      if (!is_stratified(series) || shared_.count_every > 0) continue;
      const std::set<double>& all = times[series.origin.key];
      const auto spanning = std::ranges::find_if(series.data->rows, [&](const TimedValue& row) {
        return !std::isnan(row.value) && !row.follows_blank && row.start < row.time &&
               *all.upper_bound(row.start) < row.time;
      });
      if (spanning == series.data->rows.end()) continue;
      return fit_.diagnostics.push_back(warning(
          "row_missing_in_stratum", file_.origin(),
          fmt::format(
              "{} has no row for time {:.12g}, as others have, so line {} is read as all cases "
              "from time {:.12g} to {:.12g}. If that report is missing, add its row with a blank "
              "count",
              series.column, *all.upper_bound(spanning->start), spanning->line, spanning->start,
              spanning->time)));
    }
  }

  void read_trials() {
    std::vector<SeriesOptions> options;
    for (const Source& source : sources_) {
      if (source.trials_column.empty()) continue;
      if (source.options.count_every > 0)
        table_.require("count_every").fail("each row is one case, so no column has the trials");
      options.emplace_back(source.options).column = source.trials_column;
    }
    if (options.empty()) return;
    Diagnostics ignored;  // What looks odd in case counts is usual for the numbers tested.
    const std::vector<InputSeries> all =
        read_series(file_, input_, options, TableUse::kObservations, context_, ignored);
    auto next = all.begin();
    for (std::size_t s = 0; s < sources_.size(); ++s) {
      if (!sources_[s].trials_column.empty()) fit_.series[s].trials = next++->series;
    }
  }

  const Section& table_;
  ReadContext& context_;
  FitSettings& fit_;
  Field file_;
  InputFile input_;
  SeriesOptions shared_;
  std::vector<Source> sources_;  ///< The source of each of the fit's series.
  std::set<std::pair<std::string, std::string>> observed_;
};

}  // namespace

void read_fit(const Section& root, ReadContext& context) {
  const Section table = root.require("fit").section();
  table.check_keys();
  const auto fit = std::make_shared<FitSettings>();
  fit->priors = read_priors(table.require("priors").section(), root);
  const Field listed = table.require("observe");
  const std::vector<Section> observed = observation_tables(root);
  if (observed.empty() || observed.size() > listed.spec().max_count)
    listed.fail(fmt::format("expected 1 to {} tables [[fit.observe]]", listed.spec().max_count));
  FitReader reader(table, context, *fit);
  for (const Section& one : observed) reader.add(one);
  reader.read_data();
  std::size_t observations = 0;
  for (const ObservedSeries& series : fit->series) observations += series.data->rows.size();
  if (observations > kMaxObservations)
    table.require("data").fail(fmt::format("the limit is {} observations", kMaxObservations));
  if (const auto filter = table.find("filter")) {
    fit->filter = static_cast<FilterKind>(filter->keyword());
    if (fit->filter == FilterKind::kBlock && !FilterBlocks::by_zone(*fit))
      filter->fail("the block filter needs each series to count one zone alone, as with `by`");
  }
  context.scenario.fit = fit;
}

}  // namespace epigrid::host
