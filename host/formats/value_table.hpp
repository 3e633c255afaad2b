// A table with a header of names and a row for each case, as people save such tables.
#pragma once

#include <string>
#include <vector>

namespace epigrid::host {

struct ValueColumn {
  std::string name;
  std::vector<std::string> values;  ///< Numbers are spelt with a decimal point and nothing else.
};

/// There is at least one column and one row, and no value is missing. The bytes may be under gzip.
/// Throws InputError.
std::vector<ValueColumn> read_value_table(std::string_view bytes, const std::string& file,
                                          std::size_t most_rows,
                                          std::vector<std::string>& warnings);

}  // namespace epigrid::host
