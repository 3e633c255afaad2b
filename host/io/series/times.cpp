#include "host/io/series/times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "host/io/series/time_columns.hpp"
#include "host/io/table/column_names.hpp"
#include "host/io/table/table.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

constexpr const char* kWeekAdvice = R"(add dates = "year-week")";

/// The dates of a column, which all have one order of day, month and year.
class DateColumn {
 public:
  DateColumn(const TableReader& table, const SeriesCells& found, const SeriesOptions& options,
             TimeSeries& series)
      : table_(table), options_(options), series_(series), start_(options.calendar->start) {
    const bool has_two_parts = found.time_columns.size() == 2 && !found.are_year_first;
    labels_ = has_two_parts ? options.period_kind.value_or(PeriodKind::kWeek) : options.period_kind;
    const std::optional<DateOrder> order =
        found.are_year_first ? DateOrder::kYearFirst : options.order;
    for (std::size_t o = 0; o < kDateOrders; ++o) {
      if (!order || static_cast<std::size_t>(*order) == o) orders_.push_back(o);
    }
    std::unordered_map<std::string_view, std::size_t> known;
    for (const SeriesCell& cell : found.cells) {
      const auto [entry, is_new] = known.try_emplace(cell.time, dates_.size());
      if (is_new) add(cell);
      indices_.push_back(entry->second);
    }
    choose_order();
  }

  /// Returns a cell's day, and the end of the period that it labels or else NaN.
  Period at(std::size_t cell) const {
    const Date& date = dates_[indices_[cell]];
    return {*date.readings.at(orders_.front()), date.end};
  }

 private:
  struct Date {
    const SeriesCell* cell;
    DateReadings readings{};
    Day end = NAN;
  };

  [[noreturn]] void fail(const SeriesCell& cell, const std::string& problem) const {
    table_.origin_of(cell.line).fail(fmt::format("\"{}\" {}", cell.time, problem));
  }

  std::optional<Period> period_of(const SeriesCell& cell) {
    const std::optional<PeriodLabel> label = read_period_label(cell.time, labels_, start_);
    if (!label) return std::nullopt;
    const Weeks weeks = options_.weeks.value_or(Weeks::kIso);
    std::optional<Period> period = label->period(weeks);
    if (options_.is_from_release_0_1) return period;
    if (label->kind == PeriodKind::kMonth && !labels_ &&
        std::ranges::none_of(cell.time, is_letter) &&
        (date_part_named(series_.time_name) == DatePart::kWeek ||
         (!period && label->number > 12))) {
      fail(cell, fmt::format(R"(seems to be a week, so {}; or for months, dates = "year-month")",
                             kWeekAdvice));
    }
    if (label->kind == PeriodKind::kWeek && !period && label->number == 53) {
      if (!label->period(Weeks::kIso) && !label->period(Weeks::kMmwr))
        fail(
            cell,
            fmt::format(
                "is not a valid week, since {} has 52 whether they start on Monday or on Sunday; "
                "see that the year is the week's own, and not that of a day in it or of the season",
                label->year));
      fail(cell,
           weeks == Weeks::kIso
               ? fmt::format(R"(is not an ISO week, since {} has 52 of those; for weeks that )"
                             R"(start on Sunday, add weeks = "mmwr")",
                             label->year)
               : fmt::format(R"(is not an MMWR week, since {} has 52 of those; for weeks that )"
                             R"(start on Monday, set weeks = "iso")",
                             label->year));
    }
    if (label->kind == PeriodKind::kWeek && !std::exchange(has_weeks_, true)) note_weeks(weeks);
    return period;
  }

  void note_weeks(Weeks weeks) {
    series_.notes.emplace_back(weeks == Weeks::kIso ? "its weeks are ISO weeks, from Monday"
                                                    : "its weeks are MMWR weeks, from Sunday");
    const std::string name = to_lower(series_.time_name);
    const bool starts_on_sunday =
        std::chrono::weekday(std::chrono::sys_days(calendar_date(start_))) == std::chrono::Sunday;
    if (options_.weeks || !(name.find("mmwr") != std::string::npos || starts_on_sunday)) return;
    series_.diagnostics.push_back(
        warning("weeks_may_be_mmwr", {table_.file, ""},
                fmt::format(R"("{}" was read as ISO weeks, which start on Monday; say which they )"
                            R"(are, with weeks = "mmwr" for Sunday, or "iso")",
                            series_.time_name)));
  }

  void add(const SeriesCell& cell) {
    Date& date = dates_.emplace_back(Date{&cell});
    if (const std::optional<Period> period = period_of(cell)) {
      date.readings.fill(period->start);
      date.end = period->end;
      return;
    }
    if (labels_) {
      fail(cell, *labels_ == PeriodKind::kWeek ? "is not a year and a week; write one as 2021-W07"
                                               : "is not a year and a month; write one as 2021-03");
    }
    const DateReadings& days = date.readings = read_date(cell.time, start_);
    std::erase_if(orders_, [&](std::size_t o) { return !days.at(o); });
    if (!orders_.empty()) return;
    fail(cell,
         fmt::format("is not a date{}; write one as {}{}",
                     days == DateReadings() ? ""
                     : options_.order       ? " in the order that `dates` gives"
                                            : " in the order of the rows before it",
                     iso_date(start_), options_.count_every > 0 ? ", or list it in no_data" : ""));
  }

  /// Orders that give a date in every row may still differ. One is kept if only it comes near the
  /// start, or only it has the rows in sequence.
  void choose_order() {
    // By the year alone, so that nearness never decides between the day and the month.
    const auto is_near = [&](Day day) {
      return abs(calendar_date(day).year() - calendar_date(start_).year()).count() <= 2;
    };
    prefer([&](const std::vector<Day>& all) { return std::ranges::any_of(all, is_near); });
    prefer([&](const std::vector<Day>& all) { return std::ranges::all_of(all, is_near); });
    prefer([](const std::vector<Day>& all) {
      return std::ranges::is_sorted(all) || std::ranges::is_sorted(all, std::greater());
    });
    for (const Date& date : dates_) {
      const Day first = *date.readings.at(orders_.front());
      for (const std::size_t other : orders_) {
        if (*date.readings.at(other) == first) continue;
        fail(
            *date.cell,
            fmt::format(
                R"(may be {} or {}, and the other rows do not show which; add dates = "{}" or "{}" )"
                R"(beside the table's name, or write it as {})",
                spelt_date(first), spelt_date(*date.readings.at(other)),
                kOrderNames.at(orders_.front()), kOrderNames.at(other), iso_date(first)));
      }
    }
    if (orders_.size() < kDateOrders)
      series_.notes.push_back(fmt::format("its dates are {}", kOrderNames.at(orders_.front())));
  }

  template <class Test>
  void prefer(const Test& test) {
    std::vector<std::size_t> passed;
    std::ranges::copy_if(orders_, std::back_inserter(passed), [&](std::size_t order) {
      std::vector<Day> days(dates_.size());
      std::ranges::transform(dates_, days.begin(),
                             [&](const Date& date) { return *date.readings.at(order); });
      return test(days);
    });
    if (!passed.empty()) orders_ = passed;
  }

  const TableReader& table_;
  const SeriesOptions& options_;
  TimeSeries& series_;
  Day start_;
  std::optional<PeriodKind> labels_;
  bool has_weeks_ = false;
  std::vector<std::size_t> orders_;
  std::vector<Date> dates_;           ///< The different dates, in order of first appearance.
  std::vector<std::size_t> indices_;  ///< Each cell's index in `dates_`.
};

/// A spreadsheet that has lost a column's format shows its dates as days from the end of 1899.
bool are_serial_dates(const std::vector<TimedValue>& rows, const std::string& name,
                      const SeriesOptions& options, Day epoch) {
  constexpr double kNearDays = 3653;
  const Calendar& calendar = *options.calendar;
  // A header of times has no name, and a line list's dates are named for their event.
  return (to_lower(name).find("dat") != std::string::npos || options.is_transposed ||
          options.count_every > 0) &&
         calendar.start - epoch > 2 * kNearDays &&
         std::ranges::all_of(rows, [&](const TimedValue& row) {
           return std::abs(epoch + row.time - calendar.start) < kNearDays;
         });
}

/// Refuses numbers such as 202107, which are far more likely weeks or months than times.
void refuse_period_codes(const TableReader& table, const SeriesCells& found,
                         const SeriesOptions& options, const std::string& name) {
  const DatePart part = date_part_named(name);
  const auto is_code = [&](const SeriesCell& cell) {
    const std::optional<PeriodLabel> label = read_period_label(cell.time, PeriodKind::kWeek, 0);
    const bool has_point = cell.time.find('.') == 4;
    return label && label->year >= 1800 && label->year < 2200 && label->number >= 1 &&
           label->number <= 53 &&
           (part == DatePart::kWeek || part == DatePart::kMonth ||
            (options.calendar && !has_point));
  };
  if (!std::ranges::all_of(found.cells, is_code)) return;
  table.origin_of(found.cells[0].line)
      .fail(fmt::format(R"("{}" seems to be a year and a week, so {}; or for a year and a month, )"
                        R"(dates = "year-month")",
                        found.cells[0].time, kWeekAdvice));
}

/// Returns whether the rows pass from the last week, month or day of a year to the first, and end
/// short of where they began. They may run forwards or backwards.
bool passes_new_year(const std::vector<TimedValue>& rows, DatePart part) {
  const double last = part == DatePart::kWeek ? 52 : part == DatePart::kMonth ? 12 : 365;
  if (rows.size() < 3 || std::ranges::max(rows, {}, &TimedValue::time).time > last + 1)
    return false;
  const bool run_forwards = rows.back().time < rows.front().time;
  return std::ranges::adjacent_find(rows, [&](const TimedValue& a, const TimedValue& b) {
           return (run_forwards ? b : a).time == 1 && (run_forwards ? a : b).time >= last;
         }) != rows.end();
}

/// Returns whether the table has a column of years that would fall if it were sorted by time.
bool disagrees_with_years(const TableReader& table, const SeriesCells& found,
                          const std::vector<TimedValue>& rows) {
  const std::vector<std::string>& names = table.header.fields;
  const std::size_t column =
      std::ranges::find(names, DatePart::kYear, date_part_named) - names.begin();
  std::vector<std::pair<double, double>> times_and_years;
  for (std::size_t r = 0; r < rows.size() && column < names.size(); ++r) {
    const double year = parse_number(table.row(found.cells[r].row).field(column)).value_or(0);
    if (year > 1000 && column != found.value_column)
      times_and_years.emplace_back(rows[r].time, year);
  }
  std::ranges::sort(times_and_years);
  return !std::ranges::is_sorted(times_and_years, {}, &std::pair<double, double>::second);
}

void refuse_rollover(const TableReader& table, const SeriesCells& found,
                     const std::vector<TimedValue>& rows, const std::string& name) {
  const DatePart part = date_part_named(name);
  if (part == DatePart::kNone || part == DatePart::kYear ||
      !(passes_new_year(rows, part) || disagrees_with_years(table, found, rows)))
    return;
  const std::string keys = keys_for_date_parts(table);
  table.fail(fmt::format(
      R"(the numbers in "{}" begin again, as at New Year, so sorting by them would put the rows out of order; {})",
      name,
      keys.empty()
          ? fmt::format(R"(add a column of years, and name both, as in time = ["year", "{}"])",
                        name)
          : "add " + keys));
}

}  // namespace

bool are_dates(const SeriesCells& found, const SeriesOptions& options) {
  const auto is_compact_date = [](const SeriesCell& cell) {
    return cell.time.size() == 8 && read_date(cell.time, 0)[0];
  };
  // One mistyped date must be an error, and not make numbers of the others.
  const auto count = std::ssize(found.cells);
  const auto min_compact = options.is_from_release_0_1 ? count : count / 2 + 1;
  return options.period_kind || found.time_columns.size() > 1 ||
         looks_like_date(found.cells[0].time) ||
         looks_like_date(found.cells[found.cells.size() / 2].time) ||
         std::ranges::count_if(found.cells, is_compact_date) >= min_compact;
}

std::vector<TimedValue> read_times(const TableReader& table, const SeriesCells& found,
                                   const SeriesOptions& options, DecimalMark mark,
                                   TimeSeries& series) {
  std::vector<TimedValue> rows(found.cells.size());
  for (std::size_t r = 0; r < rows.size(); ++r) rows[r].line = found.cells[r].line;
  if (are_dates(found, options)) {
    if (!options.calendar) {
      table.origin_of(rows[0].line)
          .fail(
              R"(the table has dates, so say which is time 0, as in start_date = 2021-03-01 under [run])");
    }
    const DateColumn dates(table, found, options, series);
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const Period period = dates.at(r);
      std::tie(rows[r].time, rows[r].label_end) = std::pair(period.start, period.end);
    }
  } else {
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const std::optional<double> time = read_table_number(found.cells[r].time, mark);
      if (!time) {
        table.origin_of(rows[r].line)
            .fail(fmt::format(
                R"(expected a time in {}, found "{}"{})",
                found.time_columns.empty() ? "the header"
                                           : fmt::format("column {}", found.time_columns[0] + 1),
                found.cells[r].time,
                r == 0 && table.header.fields.size() > 2 ? "; name the column of times by `time`"
                                                         : ""));
      }
      rows[r].time = *time;
    }
    if (!options.is_from_release_0_1) {
      refuse_period_codes(table, found, options, series.time_name);
      if (options.time_columns.empty()) refuse_rollover(table, found, rows, series.time_name);
    }
    const Day epoch = *day_of(1899, 12, 30);
    if (!options.calendar || !are_serial_dates(rows, series.time_name, options, epoch)) return rows;
    for (TimedValue& row : rows) row.time += epoch;
    series.notes.emplace_back("its dates are a spreadsheet's numbers of days");
  }
  const auto is_label = [](const TimedValue& row) { return !std::isnan(row.label_end); };
  series.form = std::ranges::all_of(rows, is_label) ? TimeForm::kLabels : TimeForm::kDates;
  // A date that marks a first or a last day stands for the whole of that day.
  const bool ignores_time_of_day =
      options.ignores_time_of_day.value_or(false) ||
      (options.has_periods && options.dated_by.value_or(DatedBy::kEnd) != DatedBy::kEnd);
  for (TimedValue& row : rows) {
    if (ignores_time_of_day) row.time = std::floor(row.time);
    series.has_times_of_day = series.has_times_of_day || row.time != std::floor(row.time);
    row.time = to_table_digits(options.calendar->time_of(row.time));
    if (is_label(row)) row.label_end = to_table_digits(options.calendar->time_of(row.label_end));
  }
  return rows;
}

}  // namespace epigrid::host
