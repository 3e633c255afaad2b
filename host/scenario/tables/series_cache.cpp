#include "host/scenario/tables/series_cache.hpp"

#include <algorithm>
#include <set>

namespace epigrid::host {

const SeriesCache::Entry* SeriesCache::find(const Entry& wanted) {
  std::erase_if(entries_, [](const Entry& entry) { return entry.bytes.expired(); });
  const auto found = std::ranges::find_if(entries_, [&](const Entry& entry) {
    return entry.bytes.lock() == wanted.bytes.lock() && entry.options == wanted.options &&
           entry.label_column == wanted.label_column;
  });
  return found == entries_.end() ? nullptr : &*found;
}

const SeriesCache::Entry& SeriesCache::keep(Entry entry) {
  constexpr std::size_t kMaxEntries = 256;
  if (entries_.size() == kMaxEntries) entries_.erase(entries_.begin());
  return entries_.emplace_back(std::move(entry));
}

std::vector<std::shared_ptr<const TimeSeries>> SeriesCache::read(
    const std::shared_ptr<const std::string>& bytes, const std::string& path,
    const std::vector<SeriesOptions>& options) {
  const std::lock_guard lock(mutex_);
  Entry entry{bytes, options};
  if (const Entry* const known = find(entry)) return known->series;
  std::vector<std::string> names;
  for (const SeriesOptions& one : options)
    std::ranges::copy(wanted_names(one), std::back_inserter(names));
  Diagnostics of_text;
  const TableReader table(*bytes, path, TableKind::kTimes, of_text, names);
  for (const SeriesOptions& one : options) {
    auto series = std::make_shared<TimeSeries>(read_time_series(table, one));
    append(series->diagnostics, of_text);
    entry.series.push_back(std::move(series));
  }
  return keep(std::move(entry)).series;
}

std::shared_ptr<const ColumnLabels> SeriesCache::labels(
    const std::shared_ptr<const std::string>& bytes, const std::string& path,
    const SeriesOptions& options, const std::string& column) {
  const std::lock_guard lock(mutex_);
  Entry entry{bytes, {options}, {}, column};
  if (const Entry* const known = find(entry)) return known->labels;
  std::vector<std::string> names = wanted_names(options);
  names.push_back(column);
  Diagnostics of_text;  // Reading the series gives them.
  const TableReader table(*bytes, path, TableKind::kTimes, of_text, names);
  const std::optional<std::size_t> index = table.find_column(column);
  std::vector<std::pair<std::size_t, const FieldValues*>> tests;
  for (const RowFilter& filter : options.where) {
    if (const auto tested = table.find_column(filter.column))
      tests.emplace_back(*tested, &filter.values);
  }
  std::set<std::string> labels;
  for (std::size_t r = 0; index && r < table.size(); ++r) {
    const TableRow row = table.row(r);
    if (std::ranges::all_of(tests, [&](const auto& test) {
          return test.second->find(row.field(test.first)).has_value();
        }))
      labels.emplace(row.field(*index));
  }
  entry.labels = std::make_shared<ColumnLabels>(
      ColumnLabels{table.header.fields, index.has_value(), {labels.begin(), labels.end()}});
  return keep(std::move(entry)).labels;
}

}  // namespace epigrid::host
