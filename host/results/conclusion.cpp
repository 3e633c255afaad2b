#include "host/results/conclusion.hpp"

#include <cmath>

#include "host/results/fit_text.hpp"
#include "host/results/search_text.hpp"

namespace epigrid::host {

const Column& Conclusion::column(const std::string& table, const std::string& name) const {
  const Table& columns = tables.at(table);
  const auto found = std::ranges::find(columns, name, &Column::name);
  if (found == columns.end()) throw InputError(table + ".csv has lost its column " + name);
  return *found;
}

std::string closing_table(const Conclusion& found) {
  constexpr std::size_t kMostCandidates = 10;
  const std::string& title = found.scenario->title;
  return (title.empty() ? "" : title + "\n") +
         (found.is_fit() ? describe_fit(found) : describe_search(found)) + "\n\n" +
         wrapped(found.answer()) +
         (found.is_fit()
              ? estimates_table(found).text()
              : confirmation_table(found).text() + candidates_table(found, kMostCandidates).text());
}

double number_of(const Json& value) { return value.is_null() ? NAN : value.get<double>(); }

}  // namespace epigrid::host
