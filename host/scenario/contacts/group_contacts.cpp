#include "host/scenario/contacts/group_contacts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

namespace epigrid::host {
namespace {

/// Returns the index of each name's label, or no indices if no label is a name.
std::vector<std::size_t> indices_by_name(const std::vector<TableCell>& labels,
                                         const std::vector<std::string>& names) {
  std::vector<std::size_t> indices;
  const auto index_of = [&](const std::string& name) -> std::size_t {
    return std::ranges::find_if(
               labels,
               [&](const TableCell& label) { return to_lower(label.text) == to_lower(name); }) -
           labels.begin();
  };
  std::ranges::transform(names, std::back_inserter(indices), index_of);
  if (std::ranges::count(indices, labels.size()) == 0) return indices;
  if (std::ranges::count(indices, labels.size()) == std::ssize(indices)) return {};
  for (const TableCell& label : labels) {
    if (std::ranges::count(indices, &label - labels.data()) == 0)
      label.origin().fail(
          fmt::format("unknown group \"{}\"{}", label.text, suggest(label.text, names)));
  }
  return {};
}

bool are_words(const std::vector<TableCell>& labels) {
  return std::ranges::any_of(labels, [](const TableCell& label) {
    return label.text.find_first_of("0123456789") == std::string::npos;
  });
}

}  // namespace

std::vector<std::vector<double>> read_group_contacts(std::string_view bytes,
                                                     const std::vector<std::string>& names,
                                                     InputPreview& preview,
                                                     Diagnostics& diagnostics) {
  const ContactTable table = read_contact_table(bytes, preview.path, diagnostics);
  if (table.values.size() != names.size())
    Origin{preview.path, ""}.fail(
        fmt::format("the matrix has {} rows, and there are {} groups ({})", table.values.size(),
                    names.size(), fmt::join(names, ", ")));
  std::vector<std::size_t> rows = indices_by_name(table.row_labels, names);
  std::vector<std::size_t> columns = indices_by_name(table.column_labels, names);
  const bool by_name = !rows.empty() || !columns.empty();
  std::vector<std::vector<double>> contacts;
  if (by_name) {
    for (const std::size_t row : rows.empty() ? columns : rows) {
      std::vector<double>& own = contacts.emplace_back();
      for (const std::size_t column : columns.empty() ? rows : columns)
        own.push_back(table.values[row][column]);
    }
  } else {
    contacts =
        arrange_contacts(table, preview.path, {{0}, std::vector<double>(names.size())}, diagnostics)
            .matrix.rates;
    if (are_words(table.row_labels) || are_words(table.column_labels)) {
      diagnostics.push_back(warning(
          "group_order_assumed", {preview.path, ""},
          fmt::format("its labels are not the groups' names, so its rows are taken to be {}, "
                      "in that order; give both the same names to be sure",
                      fmt::join(names, ", "))));
    }
  }
  preview.facts = {
      {"layout", table.layout},
      {"groups", by_name ? "by their names" : "in the order of the file, or of its ages"}};
  shade_contacts(preview, contacts);
  preview.caption =
      "Rows are the group that has the contacts, from the first at the top. Darker means more "
      "contact.";
  return contacts;
}

}  // namespace epigrid::host
