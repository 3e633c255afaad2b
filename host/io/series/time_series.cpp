#include "host/io/series/time_series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/io/series/periods.hpp"
#include "host/io/series/time_columns.hpp"
#include "host/io/series/times.hpp"
#include "host/io/table/column_names.hpp"
#include "host/io/table/table.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

class SeriesReader {
 public:
  SeriesReader(const TableReader& table, const SeriesOptions& options)
      : table_(table), options_(options) {}

  TimeSeries read() {
    series_.notes = table_.notes;
    found_ = select_cells(table_, options_, series_);
    drop_cells_without_time();
    const DecimalMark mark = decimal_mark();
    std::vector<TimedValue> rows = read_times(table_, found_, options_, mark, series_);
    read_values(rows, mark);
    std::ranges::stable_sort(rows, {}, &TimedValue::time);
    rows = options_.count_every > 0 ? count_rows(table_, rows, options_, series_)
                                    : one_for_each_time(rows);
    require_a_value(rows);
    if (options_.has_periods) assign_periods(table_, rows, options_, series_);
    drop(rows, "no value", [](const TimedValue& row) { return std::isnan(row.value); });
    if (options_.is_cumulative.value_or(false) && options_.count_every == 0)
      take_differences(table_, rows, options_, series_);
    if (options_.skips_negative)
      drop(rows, "a negative value", [](const TimedValue& row) { return row.value < 0; });
    require_a_value(rows);
    series_.rows = std::move(rows);
    return std::move(series_);
  }

 private:
  bool is_marked(std::string_view value) const {
    return options_.no_data && options_.no_data->find(value);
  }

  void require_a_value(const std::vector<TimedValue>& rows) const {
    if (std::ranges::all_of(rows, [](const TimedValue& row) { return std::isnan(row.value); }))
      table_.fail(fmt::format("the column \"{}\" has no value", series_.name));
  }

  template <class Test>
  void drop(std::vector<TimedValue>& rows, const char* what, const Test& test) {
    if (const std::size_t count = std::erase_if(rows, test); count > 0)
      series_.notes.push_back(fmt::format("{} of its rows have {}, and were skipped", count, what));
  }

  /// A line list may lack the dates of some cases. Any other row needs a time if it has a value.
  void drop_cells_without_time() {
    const bool is_line_list = options_.count_every > 0;
    const std::size_t all = found_.cells.size();
    const std::size_t dropped = std::erase_if(found_.cells, [&](const SeriesCell& cell) {
      return is_line_list ? is_missing(cell.time) || is_marked(cell.time)
                          : is_missing(cell.time) && is_missing(cell.value);
    });
    if (found_.cells.empty()) table_.fail("no row has a time");
    if (const auto cell = std::ranges::find(found_.cells, "", &SeriesCell::time);
        cell != found_.cells.end())
      table_.origin_of(cell->line)
          .fail("this row has a value, but its time or a part of its date is missing");
    // The key `no_data` says that the user knows of such rows.
    if (dropped == 0 || !is_line_list || options_.no_data) return;
    series_.diagnostics.push_back(warning(
        "rows_without_time", {table_.file, ""},
        fmt::format(
            R"({} of {} rows have no "{}", and are not counted; if that is known, any no_data, even [], silences this)",
            dropped, all, series_.time_name)));
  }

  DecimalMark decimal_mark() const {
    if (options_.decimal != DecimalMark::kEither) return options_.decimal;
    const bool has_dates = are_dates(found_, options_);
    DecimalEvidence evidence(table_.delimiter);
    for (const SeriesCell& cell : found_.cells) {
      if (!is_marked(cell.value))
        evidence.add(cell.value.substr(0, cell.value.find_last_not_of("% ") + 1), cell.line);
      if (!has_dates) evidence.add(cell.time, cell.line);
    }
    if (evidence.mark() != DecimalMark::kEither) return evidence.mark();
    table_.fail(fmt::format(
        R"("{}" may have a decimal mark or a separator of thousands, and the other numbers in its column do not show which; say which the decimal mark is, with decimal = "." or ",")",
        evidence.ambiguous));
  }

  void read_values(std::vector<TimedValue>& rows, DecimalMark mark) const {
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const std::string& text = found_.cells[r].value;
      rows[r].is_blank = is_missing(text);
      if (rows[r].is_blank || is_marked(text)) continue;
      const std::optional<double> value = read_table_number(text, mark);
      if (!value) {
        table_.origin_of(rows[r].line)
            .fail(fmt::format(
                R"(expected a number{}, found "{}"; if that means that there is none, add no_data = ["{}"])",
                options_.is_transposed ? " under " + found_.cells[r].time
                                       : fmt::format(" in column {}", found_.value_column + 1),
                text, text));
      }
      if (!options_.no_data || std::ranges::count(options_.no_data->numbers, *value) == 0)
        rows[r].value = *value;
    }
  }

  std::vector<TimedValue> one_for_each_time(const std::vector<TimedValue>& rows) {
    std::vector<TimedValue> merged;
    SumChecks checks;
    std::ptrdiff_t max_rows = 0;
    for (auto first = rows.begin(); first != rows.end();) {
      const auto end =
          std::ranges::upper_bound(first, rows.end(), first->time, {}, &TimedValue::time);
      merged.push_back(options_.sums_rows ? sum_of({first, end}, checks)
                                          : only_value_of({first, end}));
      // A place with no row has no new cases, but it still has its running total.
      max_rows = std::max(max_rows, end - first);
      if (options_.sums_rows && options_.is_cumulative.value_or(false) && end - first < max_rows &&
          !std::isnan(merged.back().value)) {
        if (checks.incomplete++ == 0) checks.line = first->line;
        merged.back().value = NAN;
      }
      first = end;
    }
    if (options_.sums_rows) report(checks, rows.size(), merged.size());
    return merged;
  }

  TimedValue only_value_of(std::span<const TimedValue> rows) const {
    const auto has_value = [](const TimedValue& row) { return !std::isnan(row.value); };
    const auto first = std::ranges::find_if(rows, has_value);
    if (first == rows.end()) return rows.front();
    if (const auto second = std::find_if(first + 1, rows.end(), has_value); second != rows.end())
      refuse_repeated_time(first->line, second->line);
    return *first;
  }

  [[noreturn]] void refuse_repeated_time(std::size_t line, std::size_t other_line) const {
    const auto row_on = [&](std::size_t wanted) {
      return table_.row(std::ranges::find(found_.cells, wanted, &SeriesCell::line)->row);
    };
    const TableRow one = row_on(line);
    const TableRow other = row_on(other_line);
    const std::vector<std::string>& names = table_.header.fields;
    // A column of words is the likeliest to tell series apart, and then one of other whole numbers.
    std::optional<std::size_t> differing;
    for (std::size_t c = names.size(); c-- > 0;) {
      if (one.field(c) == other.field(c) || names[c].empty() || looks_like_date(names[c]) ||
          (c == found_.value_column && !options_.is_transposed))
        continue;
      if (!differing || !is_number_in_any_way(one.field(c)) ||
          is_number_in_any_way(one.field(*differing)))
        differing = c;
    }
    const std::string parts = options_.time_columns.size() < 2 && series_.form == TimeForm::kNumbers
                                  ? keys_for_date_parts(table_)
                                  : "";
    std::string advice = differing ? fmt::format(R"(choose rows, as in where = {{ "{}" = "{}" }})",
                                                 names[*differing], one.field(*differing))
                                   : "keep one row for each, or choose rows by `where`";
    advice += R"(, or add them up with combine = "sum")";
    if (!parts.empty())
      advice = fmt::format(
          "to make dates of its columns, add {}; and choose among rows of one date by `where`",
          parts);
    if (options_.time_columns.empty() && parts.empty() && names.size() > 3 &&
        !series_.time_name.empty())
      advice += fmt::format(R"(. If the times are not those in "{}", name their column by `time`)",
                            series_.time_name);
    if (series_.form != TimeForm::kLabels && parts.empty() && !options_.is_transposed)
      advice += ". If each row is one case, add count_every";
    table_.fail(fmt::format("lines {} and {} have the same {}; {}", line, other_line,
                            series_.form == TimeForm::kNumbers ? "time" : "date", advice));
  }

  struct SumChecks {
    std::size_t incomplete = 0;  ///< The times at which only some rows have a value.
    std::size_t line = 0;        ///< A row at the first of those times.
    std::size_t telling = 0;     ///< The times at which three rows or more are above 0.
    std::size_t with_total = 0;  ///< Those at which one row is the sum of the others.
    std::size_t total_line = 0;
  };

  static TimedValue sum_of(std::span<const TimedValue> rows, SumChecks& checks) {
    TimedValue sum = rows.front();
    for (const TimedValue& row : rows.subspan(1)) sum.value += row.value;
    sum.is_blank = std::ranges::all_of(rows, &TimedValue::is_blank);
    const auto lacks_value = [](const TimedValue& row) { return std::isnan(row.value); };
    if (std::isnan(sum.value)) {
      if (!std::ranges::all_of(rows, lacks_value) && checks.incomplete++ == 0)
        checks.line = std::ranges::find_if(rows, lacks_value)->line;
      return sum;
    }
    sum.value = to_table_digits(sum.value);
    if (std::ranges::count_if(rows, [](const TimedValue& row) { return row.value > 0; }) > 2) {
      const TimedValue& largest = *std::ranges::max_element(rows, {}, &TimedValue::value);
      ++checks.telling;
      // A total by region is half of the sum, and one by region and age a quarter. The parts may
      // fall a little short of their total, as when some ages are unknown.
      const double parts = sum.value / largest.value;
      const double power = std::exp2(std::ceil(std::log2(parts)));
      const bool stands_out = std::ranges::count_if(rows, [&](const TimedValue& row) {
                                return row.value > 0.95 * largest.value;
                              }) == 1;
      if (power > 1 && power <= 8 && parts > 0.99 * power && stands_out && checks.with_total++ == 0)
        checks.total_line = largest.line;
    }
    return sum;
  }

  void report(const SumChecks& checks, std::size_t rows, std::size_t times) {
    series_.notes.push_back(fmt::format("{} rows were added up to {}", rows, times));
    if (checks.incomplete > 0) {
      series_.diagnostics.push_back(
          warning("sum_is_incomplete", table_.origin_of(checks.line),
                  fmt::format("at {}, such as this row's, some of the rows to add up have no value "
                              "or are absent, so the sum is unknown and was skipped; fill them in, "
                              "or leave out those places by `where`",
                              pluralize(static_cast<double>(checks.incomplete), "time"))));
    }
    if (checks.with_total > 2 && 4 * checks.with_total >= 3 * checks.telling) {
      series_.diagnostics.push_back(
          warning("sum_includes_total", table_.origin_of(checks.total_line),
                  "this row seems to be the total of the others at its time, so adding them all "
                  "up counts everything more than once; choose either by `where`"));
    }
  }

  const TableReader& table_;
  const SeriesOptions& options_;
  SeriesCells found_;
  TimeSeries series_;
};

}  // namespace

std::vector<std::string> wanted_names(const SeriesOptions& options) {
  std::vector<std::string> names = options.time_columns;
  for (const RowFilter& filter : options.where) names.push_back(filter.column);
  if (!options.is_transposed)
    names.push_back(options.column.empty() ? options.likely_name : options.column);
  return names;
}

TimeSeries read_time_series(const TableReader& table, const SeriesOptions& options) {
  return SeriesReader(table, options).read();
}

}  // namespace epigrid::host
