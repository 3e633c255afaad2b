// report.html and its figures.
#pragma once

#include "host/base/diagnostic.hpp"
#include "host/io/text/text_table.hpp"
#include "host/report/chart.hpp"

namespace epigrid::host {

/// An HTML page that needs no other file. It opens with the decision: the answer, any warnings, one
/// table and one chart. The rest is in sections, which are folded behind a table of contents. All
/// methods but `markup` take plain text.
class Report {
 public:
  Report(const std::string& title, const std::string& subtitle, const std::string& answer);
  /// Makes a report with no title, whose sections are for `append`.
  Report() = default;

  /// Sets the table and the chart of the first screen. Either may be empty.
  void decision(const TextTable& table, Figure chart);
  /// Moves the sections and the files of `other` to the end of this report, but not its first
  /// screen.
  void append(Report other);
  /// Starts a section.
  void heading(const std::string& text);
  void paragraph(const std::string& text);
  void warnings(std::span<const Diagnostic> diagnostics);
  /// What a wide table does on a phone: scroll sideways, or show each row as a list of its cells.
  enum class OnPhones : std::uint8_t { kScroll, kStack };
  void table(const TextTable& table, OnPhones layout = OnPhones::kScroll);
  void figures(std::vector<Figure> figures);
  /// Adds text that is folded away under `summary` until the reader opens it.
  void details(const std::string& summary, const std::string& text);
  /// Adds a section that has a scenario's text.
  void scenario(const std::string& title, const std::string& toml);
  /// Adds HTML as it is, with no escaping.
  void markup(const std::string& html) { sections_.back().body += html; }
  /// Adds a file for figures/ that is not part of the page.
  void attach(Figure file) { files_.push_back(std::move(file)); }

  std::string html() const;
  /// Returns the report as HTML to embed in another page, such as a notebook. Its styles apply only
  /// within the fragment.
  std::string fragment() const;
  const std::vector<Figure>& files() const { return files_; }

 private:
  struct Section {
    std::string title;
    std::string body;
  };

  /// Returns a figure's HTML, and keeps its file.
  std::string add_figure(Figure figure);

  std::string title_;
  std::vector<Section> sections_{1};  ///< The first is the page's top, and has no title.
  std::string decision_table_;
  std::string decision_chart_;
  std::vector<Figure> files_;
};

/// How much of its report a study makes. The overview, which notebooks show, has the decision and
/// the main charts.
enum class Extent : std::uint8_t { kWhole, kOverview };

}  // namespace epigrid::host
