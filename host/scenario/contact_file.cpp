#include "host/scenario/contact_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/base/input_error.hpp"
#include "host/formats/delimited.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMostBands = 200;

struct Cell {
  std::string text;
  std::optional<double> number;
  Origin origin;
};
using Cells = std::vector<Cell>;

std::vector<Cells> read_cells(const std::string& text, const std::string& name) {
  std::vector<Cells> rows;
  for (DelimitedText table(text); table.next_row();) {
    if (std::max(rows.size() + 1, table.fields().size()) > kMostBands + 1) {
      Origin{fmt::format("{}:{}", name, table.line()), ""}.fail(
          fmt::format("the limit is {} age bands", kMostBands));
    }
    Cells& row = rows.emplace_back();
    for (const std::string& field : table.fields()) {
      row.push_back(
          {field,
           table.number(field),
           {fmt::format("{}:{}", name, table.line()), fmt::format("column {}", row.size() + 1)}});
    }
  }
  if (rows.empty()) Origin{name, ""}.fail("the file is empty");
  return rows;
}

struct Band {
  double start = 0;
  std::optional<double> end;
};

/// "5", "5-9", "5 to 9", "[5,10)", "75+" or "<1".
Band read_band(const Cell& label) {
  if (label.number) return {*label.number, {}};
  std::vector<double> ages;
  constexpr const char* kDigits = "0123456789";
  for (std::size_t at = label.text.find_first_of(kDigits), length = 0; at != std::string::npos;
       at = label.text.find_first_of(kDigits, at + length)) {
    const std::string digits =
        label.text.substr(at, label.text.find_first_not_of("0123456789.", at) - at).substr(0, 20);
    ages.push_back(std::stod(digits, &length));
  }
  if (ages.size() == 1 && label.text.starts_with('<')) return {0, ages[0]};
  if (ages.size() == 1) return {ages[0], {}};
  if (ages.size() != 2)
    label.origin.fail(
        fmt::format(R"(expected an age band such as "5-9", "75+" or "5", found "{}")", label.text));
  return {ages[0], ages[1]};
}

/// "5-9" and "5-10" both lead up to a band that starts at 10.
std::vector<double> read_band_starts(const Cells& labels, double max_age) {
  std::vector<double> starts;
  Band before;
  for (const Cell& label : labels) {
    const Band band = read_band(label);
    if (starts.empty() && band.start != 0)
      label.origin.fail(
          fmt::format(R"(the first band must start at age 0, found "{}")", label.text));
    if (!starts.empty() && band.start <= before.start)
      label.origin.fail(fmt::format(R"(the bands must rise in age, found "{}")", label.text));
    if (before.end && (band.start < *before.end || band.start > *before.end + 1)) {
      label.origin.fail(fmt::format(R"("{}" does not start where the band before it ends, at {})",
                                    label.text, *before.end));
    }
    starts.push_back(band.start);
    before = band;
  }
  if (before.end && *before.end + 1 < max_age) {
    labels.back().origin.fail(fmt::format(
        R"(the bands end at {}, before max_age = {}; write "{}+" for a band with no end)",
        *before.end, max_age, before.start));
  }
  return starts;
}

}  // namespace

analysis::ContactMatrix parse_contact_matrix(const std::string& text, const std::string& name,
                                             double max_age, std::vector<std::string>& warnings) {
  std::vector<Cells> rows = read_cells(text, name);
  const auto is_text = [](const Cell& cell) { return !cell.number; };
  const std::size_t width = rows.back().size();
  // Labels that are bare numbers show only in the shape of the table.
  Cells across;
  if (rows.size() > width || rows.front().size() < width ||
      (rows.size() == width && is_text(rows.front().front())) ||
      (rows.front().size() > 1 &&
       std::all_of(rows.front().begin() + 1, rows.front().end(), is_text))) {
    across = rows.front();
    rows.erase(rows.begin());
  }
  const std::size_t bands = rows.size();
  if (bands == 0) Origin{name, ""}.fail("there is a header, but no row of rates");
  const bool labelled = rows.front().size() == bands + 1;
  if (across.size() == bands + 1) across.erase(across.begin());

  analysis::ContactMatrix matrix;
  Cells down;
  for (Cells& row : rows) {
    if (row.size() != bands + (labelled ? 1 : 0)) {
      Origin{row.front().origin.place, ""}.fail(fmt::format(
          "found {} fields, but the matrix must be square, and it has {} rows", row.size(), bands));
    }
    if (labelled) down.push_back(row.front());
    std::vector<double>& rates = matrix.rates.emplace_back();
    for (const Cell& cell : std::span(row).last(bands)) {
      if (!cell.number || *cell.number < 0 || *cell.number >= 1e100) {
        cell.origin.fail(
            fmt::format(R"(expected a contact rate that is not negative, found "{}")", cell.text));
      }
      rates.push_back(*cell.number);
    }
  }
  if (!across.empty() && across.size() != bands) {
    across.back().origin.fail(
        fmt::format("the header has {} bands, but there are {} rows", across.size(), bands));
  }
  if (across.empty() && down.empty()) {
    const double each = max_age / static_cast<double>(bands);
    for (std::size_t band = 0; band < bands; ++band)
      matrix.band_starts.push_back(each * static_cast<double>(band));
    warnings.push_back(
        fmt::format("{}: no age bands are named, so each is taken to be {:.6g} wide", name, each));
    return matrix;
  }
  matrix.band_starts = read_band_starts(across.empty() ? down : across, max_age);
  if (labelled && read_band_starts(down, max_age) != matrix.band_starts) {
    Origin{name, ""}.fail("the rows and the columns must have the same age bands");
  }
  return matrix;
}

}  // namespace epigrid::host
