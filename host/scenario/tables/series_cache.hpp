// Keeps the series that were last read, for as long as their file's bytes live, since a sweep or a
// fit parses its scenario many times.
#pragma once

#include <memory>
#include <mutex>

#include "host/io/series/time_series.hpp"

namespace epigrid::host {

/// The distinct values in one column of a table.
struct ColumnLabels {
  std::vector<std::string> header;
  bool is_found = false;
  std::vector<std::string> labels{};
};

class SeriesCache {
 public:
  /// Returns one series for each of `options`, from the table in `bytes`. Any thread may call it.
  /// Throws InputError.
  std::vector<std::shared_ptr<const TimeSeries>> read(
      const std::shared_ptr<const std::string>& bytes, const std::string& path,
      const std::vector<SeriesOptions>& options);
  /// Returns the values of a column in the rows that pass the options' `where`. Any thread may call
  /// it. Throws InputError.
  std::shared_ptr<const ColumnLabels> labels(const std::shared_ptr<const std::string>& bytes,
                                             const std::string& path, const SeriesOptions& options,
                                             const std::string& column);

 private:
  struct Entry {
    std::weak_ptr<const std::string> bytes;
    std::vector<SeriesOptions> options;
    std::vector<std::shared_ptr<const TimeSeries>> series{};
    std::string label_column{};
    std::shared_ptr<const ColumnLabels> labels{};
  };

  /// Returns the entry that is like `wanted` in all but its results, or null.
  const Entry* find(const Entry& wanted);
  const Entry& keep(Entry entry);

  std::mutex mutex_;
  std::vector<Entry> entries_;
};

}  // namespace epigrid::host
