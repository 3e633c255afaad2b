#include "host/report/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "host/base/embedded.hpp"
#include "host/base/version.hpp"
#include "host/report/markup.hpp"

namespace epigrid::host {
namespace {

std::string table_html(const TextTable& table, Report::OnPhones layout) {
  if (table.rows.empty()) return "";
  const bool stacks = layout == Report::OnPhones::kStack && table.has_header;
  const char* style = stacks ? R"( class="stacks")" : "";
  std::string html =
      fmt::format(R"(<h3>{}</h3><div class="scrolls" tabindex="0"><table{}>)", escaped(table.title),
                  table.has_header ? style : R"( class="prose")");
  for (const TextRow& row : table.rows) {
    const char* cell = table.has_header && &row == &table.rows.front() ? "th" : "td";
    html += !row.empty() && row.front() == kQuantilesLabel ? R"(<tr class="quantiles">)" : "<tr>";
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string label =
          stacks ? fmt::format(R"( data-label="{}")", escaped(table.rows.front()[i])) : "";
      html += fmt::format("<{0}{1}{2}>{3}</{0}>", cell,
                          i < table.left_columns ? R"( class="left")" : "", label, escaped(row[i]));
    }
    html += "</tr>\n";
  }
  html += "</table></div>\n";
  for (const std::string& note : table.notes)
    html += R"(<p class="note">)" + escaped(note) + "</p>\n";
  return html;
}

std::string preformatted(const std::string& text) {
  constexpr std::size_t kMaxLength = 50'000;
  std::size_t end = std::min(text.size(), kMaxLength);
  if (end < text.size()) end = text.rfind('\n', end) + 1;
  return fmt::format(R"(<pre tabindex="0">{}{}</pre>)", escaped(text.substr(0, end)),
                     end < text.size() ? "…" : "");
}

/// Returns JSON for a script element, which a "<" in a name could otherwise end.
std::string json_script(std::string_view json) {
  std::string html = R"(<script type="application/json">)";
  for (const char c : json) html += c == '<' ? "\\u003c" : std::string(1, c);
  return html + "</script>";
}

}  // namespace

Report::Report(const std::string& title, const std::string& subtitle, const std::string& answer)
    : title_(title.empty() ? "epigrid report" : title) {
  markup(fmt::format(R"(<h1>{}</h1><p class="subtitle">{}</p><p class="answer">{}</p>)"
                     "\n",
                     escaped(title_), escaped(subtitle), escaped(answer)));
}

void Report::decision(const TextTable& table, Figure chart) {
  // Beside the chart there is room for more columns only if intervals go under their values.
  constexpr std::size_t kMaxWideColumns = 5;
  TextTable narrow = table;
  for (TextRow& row : narrow.rows) {
    for (std::size_t i = table.left_columns; row.size() > kMaxWideColumns && i < row.size(); ++i) {
      if (const std::size_t interval = row[i].find(" ("); interval != std::string::npos)
        row[i][interval] = '\n';
    }
  }
  decision_table_ = table_html(narrow, OnPhones::kStack);
  decision_chart_ = chart.bytes.empty() ? "" : add_figure(std::move(chart));
}

void Report::append(Report other) {
  std::move(other.sections_.begin() + 1, other.sections_.end(), std::back_inserter(sections_));
  std::ranges::move(other.files_, std::back_inserter(files_));
}

void Report::heading(const std::string& text) { sections_.push_back({text, ""}); }

void Report::paragraph(const std::string& text) { markup("<p>" + escaped(text) + "</p>\n"); }

void Report::warnings(std::span<const Diagnostic> diagnostics) {
  for (const std::string& text : texts_of(diagnostics))
    markup(R"(<p class="warning"><b>Warning:</b> )" + escaped(text) + ".</p>\n");
}

void Report::table(const TextTable& table, OnPhones layout) { markup(table_html(table, layout)); }

std::string Report::add_figure(Figure figure) {
  // Within HTML the namespace is implied, and without it the page names no address at all.
  constexpr std::string_view kNamespace = R"( xmlns="http://www.w3.org/2000/svg")";
  const std::string svg =
      std::string(figure.bytes).erase(figure.bytes.find(kNamespace), kNamespace.size());
  std::string html =
      fmt::format(R"(<figure data-file="{}">{}{}<figcaption>{}</figcaption></figure>)"
                  "\n",
                  escaped(figure.name), svg, figure.data.empty() ? "" : json_script(figure.data),
                  escaped(figure.caption));
  // The chart of the decision may come again in its section.
  if (std::ranges::count(files_, figure.name, &Figure::name) == 0)
    files_.push_back(std::move(figure));
  return html;
}

void Report::figures(std::vector<Figure> figures) {
  markup(R"(<div class="figures">)");
  for (Figure& figure : figures) markup(add_figure(std::move(figure)));
  markup("</div>\n");
}

void Report::details(const std::string& summary, const std::string& text) {
  markup(fmt::format("<details><summary>{}</summary>{}</details>\n", escaped(summary),
                     preformatted(text)));
}

void Report::scenario(const std::string& title, const std::string& toml) {
  heading(title);
  markup(preformatted(toml));
}

std::string Report::html() const {
  std::string contents;
  std::string sections;
  for (std::size_t i = 1; i < sections_.size(); ++i) {
    const std::string title = escaped(sections_[i].title);
    contents += fmt::format(R"(<li><a href="#section-{}">{}</a></li>)", i, title);
    sections +=
        fmt::format(R"(<details class="section" id="section-{}"><summary><h2>{}</h2></summary>)"
                    "\n{}</details>\n",
                    i, title, sections_[i].body);
  }
  std::string scripts;
  for (const char* name :
       {"sections", "chart_scales", "chart_values", "chart", "player", "trade_off"})
    scripts += embedded_text(fmt::format("host/report/{}.js", name));
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>{}</title><style>
{}</style></head><body><main>
{}<div class="decision"><div>{}</div>{}</div>
<nav aria-label="Contents"><h2>Contents</h2><ol>{}</ol></nav>
{}<p class="note">Made by epigrid {}. Each chart is also a file in the folder “figures”.</p></main><script>
{}</script></body></html>
)",
                     escaped(title_), embedded_text("host/report/report.css"),
                     sections_.front().body, decision_table_, decision_chart_, contents, sections,
                     kVersion, scripts);
}

std::string Report::fragment() const {
  std::string html = sections_.front().body + decision_table_;
  for (const Section& section : std::span(sections_).subspan(1))
    html += "<h2>" + escaped(section.title) + "</h2>\n" + section.body;
  return R"(<div class="epigrid"><style>.epigrid h1, .epigrid h2 { font-size: 1.25em; } .epigrid h3 { font-size: 1em; }
.epigrid figure { display: inline-block; margin: 0 8px 8px 0; } .epigrid svg { max-width: 100%; height: auto; }</style>)" +
         html + "</div>";
}

}  // namespace epigrid::host
