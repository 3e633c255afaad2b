#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "host/api/results_data.hpp"
#include "host/io/text/text_file.hpp"
#include "host/studies/registry.hpp"
#include "host/study/driver.hpp"

namespace epigrid {
namespace {

namespace fs = std::filesystem;

std::string file_bytes(const fs::path& path) {
  constexpr std::size_t kAnySize = 1 << 30;
  return translate_errors([&] { return host::read_bytes(path, kAnySize); });
}

std::string file_text(const fs::path& path) {
  host::Diagnostics ignored;
  return translate_errors(
      [&] { return host::decode_text(file_bytes(path), path.string(), ignored); });
}

/// Calls `use` with the result in memory, or else with the one that the folder holds now.
template <class Use>
std::string from_result(const Results::Data& data, const Use& use) {
  return translate_errors([&] {
    return use(data.result ? *data.result
                           : *host::built_in_studies().kind_in(data.folder).load(data.folder));
  });
}

std::string bytes_of(const host::ResultFile& file) {
  std::ostringstream bytes;
  file.write(bytes);
  return std::move(bytes).str();
}

}  // namespace

Table public_table(host::Table table) {
  Table shown;
  for (auto& [name, numbers, text] : table)
    shown.columns.push_back({name, std::move(numbers), std::move(text)});
  return shown;
}

const Column& Table::operator[](const std::string& name) const {
  std::vector<std::string> names;
  for (const Column& column : columns) {
    if (column.name == name) return column;
    names.push_back(column.name);
  }
  throw InputError("there is no column \"" + name + "\"" + host::suggest(name, names));
}

Results::Data::~Data() {
  std::error_code ignored;
  if (folder_maker == getpid()) fs::remove_all(folder, ignored);
}

Results Results::read(const fs::path& folder) {
  if (!fs::exists(folder / host::kSummaryName)) {
    throw InputError(
        folder.string() +
        ": there are no finished results here; resume a run that was stopped, and merge shards");
  }
  const auto data = std::make_shared<Data>();
  data->folder = fs::absolute(folder);
  translate_errors([&] {
    data->kind = &host::built_in_studies().kind_in(folder);
    if (data->kind->loads_from_checkpoint()) return;
    data->result = data->kind->load(folder);
    data->stored_summary = file_text(folder / host::kSummaryName);
  });
  return Results(data);
}

const fs::path& Results::folder() const {
  const std::lock_guard lock(data_->mutex);
  if (!data_->folder.empty()) return data_->folder;
  std::string name = (fs::absolute(fs::temp_directory_path()) / "epigrid-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  try {
    translate_errors([&] {
      save_result(*data_->result, {name, false, false, data_->with_report});
    });
  } catch (...) {
    std::error_code ignored;
    fs::remove_all(name, ignored);
    throw;
  }
  data_->folder_maker = getpid();
  return data_->folder = name;
}

bool Results::has_folder() const {
  const std::lock_guard lock(data_->mutex);
  return !data_->folder.empty();
}

bool Results::is_sweep() const { return table_names().front() == "sweep"; }

std::vector<std::string> Results::table_names() const {
  std::vector<std::string> names;
  if (data_->result) {
    for (const host::ResultTable& table : data_->result->tables())
      names.push_back(table.spec->name);
    return names;
  }
  // A folder may lack all but the main table, as those of earlier releases do.
  for (const host::TableSpec* spec : data_->kind->tables) {
    if (names.empty() || fs::exists(folder() / spec->file_name())) names.push_back(spec->name);
  }
  return names;
}

Table Results::table(const std::string& name) const {
  const std::vector<std::string> names = table_names();
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    throw InputError("these results have no table \"" + name + "\"" + host::suggest(name, names));
  if (!data_->result)
    return public_table(translate_errors(
        [&] { return host::built_in_studies().find_table(name)->read(folder()); }));
  host::TableBuilder builder;
  data_->result->tables()[found - names.begin()].write(builder);
  return public_table(builder.take());
}

std::string Results::summary_json() const {
  if (!data_->result) return file_text(folder() / host::kSummaryName);
  return data_->stored_summary.empty() ? host::format_json(data_->result->to_json())
                                       : data_->stored_summary;
}

std::string Results::snapshot(const std::string& file) const {
  if (!data_->ran_in_memory) return file_bytes(folder() / file);
  const std::vector<host::ResultFile> files = data_->result->files();
  const auto found = std::ranges::find(files, file, &host::ResultFile::name);
  if (found == files.end()) throw InputError("these results have no snapshot \"" + file + "\"");
  return bytes_of(*found);
}

Scenario Results::best() const {
  const host::StudyResult* const result = data_->result.get();
  if (result == nullptr || !result->best_scenario_file)
    throw InputError(
        "these results have no best scenario; only a search whose limits were met has one");
  if (!data_->stored_summary.empty()) return Scenario::load(folder() / *result->best_scenario_file);
  std::vector<Scenario::File> files;
  for (const host::InputFile& file : result->input.files)
    files.push_back({file.kept_name, *file.bytes});
  for (const host::ResultFile& file : result->files()) files.push_back({file.name, bytes_of(file)});
  return Scenario::parse(
      std::ranges::find(files, *result->best_scenario_file, &Scenario::File::name)->bytes, {},
      files);
}

std::string Results::text() const {
  return from_result(*data_,
                     [](const host::StudyResult& result) { return result.console_summary(); });
}

std::string Results::overview_html() const {
  return from_result(*data_, [](const host::StudyResult& result) {
    return result.report(host::Extent::kOverview).fragment();
  });
}

std::string Results::report_html() const {
  return from_result(*data_, [](const host::StudyResult& result) {
    return result.report(host::Extent::kWhole).html();
  });
}

TableSchema table_schema(const std::string& table, const std::vector<std::string>& columns) {
  constexpr std::array kTypeNames{"number", "integer", "text", "date"};
  const host::TableSpec* const spec = host::built_in_studies().find_table(table);
  if (spec == nullptr) throw InputError("no study has a table \"" + table + "\"");
  TableSchema schema{{}, spec->row_name};
  for (const auto& [name, type, is_index] : spec->describe(columns))
    schema.columns.push_back({name, kTypeNames.at(static_cast<std::size_t>(type)), is_index});
  return schema;
}

TableSchema Results::schema(const std::string& name) const {
  const Table whole = table(name);
  std::vector<std::string> header(whole.columns.size());
  std::ranges::transform(whole.columns, header.begin(), &Column::name);
  TableSchema schema = table_schema(name, header);
  const host::Json measures =
      name == "replicates" ? host::Json::parse(summary_json())["measures"] : host::Json();
  for (std::size_t i = 0; i < header.size(); ++i) {
    std::string& type = schema.columns[i].type;
    if (const auto kind = measures.find(header[i]); kind != measures.end())
      type = *kind == "outcome" || *kind == "time_on" ? "number" : "integer";
    if (!whole.columns[i].text.empty() && type != "date") type = "text";
  }
  return schema;
}

fs::path Results::write_report() const { return epigrid::write_report(folder()); }

}  // namespace epigrid
