#include "host/scenario/read/document.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <regex>
#include <sstream>

#include "host/io/text/text_file.hpp"
#include "host/scenario/schema/schema.hpp"

namespace epigrid::host {
namespace {

/// Starts the source of a value that an override gave, which has no line of its own.
constexpr char kOverrideMark = '\1';

std::string line_of(const std::string& text, std::size_t number) {
  std::istringstream lines(text);
  std::string line;
  for (std::size_t i = 0; i < number; ++i) std::getline(lines, line);
  return line;
}

/// Returns advice on a common mistake that a line of invalid TOML shows, or "".
std::string_view likely_mistake(const std::string& line) {
  static const std::array<std::pair<std::regex, std::string_view>, 10> kMistakes{{
      {std::regex("^```"), "remove the Markdown fence around the scenario"},
      {std::regex(R"(^[^#]*=\s*"[^"]*\\[^"\\btnfr])"),
       R"(put a Windows path in single quotes, as in 'data\map.csv', or write it with /)"},
      {std::regex(R"(^[^#"']*(\[.*)?(“|”|‘|’|„))"),
       "write straight quotes (\"), not typographic ones"},
      {std::regex("^[^#]*\xC2\xA0"), "replace the no-break space with a plain one"},
      {std::regex(R"(^[^#"'=]*[^\t -~])"),
       "put a key with letters outside ASCII in quotes, as in \"β\" = 2"},
      {std::regex(R"(=\s*[-+]?\d+,\d)"),
       "write decimals with a point, not a comma, and no thousands separator"},
      {std::regex(R"(=\s*[-+]?[\d.]+\s*%)"), "write a percentage as a fraction, 0.05 for 5 %"},
      {std::regex(R"(=\s*([-+]?\.\d|[-+]?\d+\.(\D|$)))"),
       "write a digit on both sides of the decimal point"},
      {std::regex(R"(=\s*\d{19,})"), "put a whole number of 2^63 or more in quotes"},
      {std::regex(R"(=\s*\[?\s*([A-Za-z_(]|[\d.]+\s*[-+*/^]))"),
       "put text, names and expressions in quotes"},
  }};
  for (const auto& [pattern, advice] : kMistakes) {
    if (std::regex_search(line, pattern)) return advice;
  }
  return "";
}

/// A table with the one key. A value that is not TOML is taken as text, so that shells need no
/// quotes.
toml::table parse_assignment(const std::string& key, const std::string& value,
                             const std::string& location) {
  const std::string source = kOverrideMark + location;
  const auto as_toml = [](const std::string& text) {
    std::ostringstream out;
    out << toml::toml_formatter(toml::value(text), toml::format_flags::allow_unicode_strings);
    return out.str();
  };
  try {
    toml::table parsed = toml::parse(as_toml(key) + " = " + value, source);
    if (parsed.size() == 1) return parsed;
  } catch (const toml::parse_error&) {  // NOLINT(bugprone-empty-catch): falls back on text.
  }
  return toml::parse(as_toml(key) + " = " + as_toml(value), source);
}

/// An element of a list of tables, by its name, strategy or column, or by its number from 1. Null
/// if there is none, with what there is in `labels`.
toml::table* element_of(toml::array& list, const std::string& wanted,
                        std::vector<std::string>& labels) {
  for (toml::node& element : list) {
    toml::table& table = *element.as_table();
    labels.push_back(table["name"].value_or(
        table["strategy"].value_or(table["column"].value_or(std::to_string(labels.size() + 1)))));
    if (labels.back() == wanted) return &table;
  }
  return nullptr;
}

toml::table& find_element(toml::array& list, const std::string& wanted, const Origin& origin) {
  std::vector<std::string> labels;
  toml::table* const named = element_of(list, wanted, labels);
  if (std::ranges::count_if(
          list, [&](toml::node& one) { return (*one.as_table())["name"] == wanted; }) > 1)
    origin.fail(
        fmt::format("several have the name \"{}\"; say which by its number, from 1", wanted));
  if (named != nullptr) return *named;
  for (std::size_t i = 0; i < list.size(); ++i) {
    if (wanted == std::to_string(i + 1)) return *list[i].as_table();
  }
  origin.fail(fmt::format("there is no \"{}\"{}", wanted, suggest(wanted, labels)));
}

/// `path` is POLICY or POLICY.ACTION. A policy's name may have a point in it, and an action's not.
toml::table& find_policy(toml::array& list, const std::string& path, const Origin& origin,
                         std::map<std::string, std::size_t>& former_labels) {
  std::vector<std::string> labels;
  const auto named = [&](const std::string& name) -> toml::table* {
    labels.clear();
    if (element_of(list, name, labels) != nullptr) former_labels[name] = labels.size() - 1;
    const auto known = former_labels.find(name);
    return known != former_labels.end() && known->second < list.size()
               ? list[known->second].as_table()
               : nullptr;
  };
  if (toml::table* const policy = named(path)) return *policy;
  const std::size_t dot = path.rfind('.');
  const std::string name = path.substr(0, dot);
  toml::table* const policy = named(name);
  if (policy == nullptr && name.starts_with('"'))
    origin.fail("write the policy's name without quotes, even if it has spaces or points");
  if (const std::string owner = name.substr(0, name.rfind(".action"));
      policy == nullptr && name.ends_with(".action") && named(owner) != nullptr) {
    origin.fail(fmt::format("leave out \"action\", and write policy.{}.{}.KEY", owner,
                            path.substr(dot + 1)));
  }
  if (policy == nullptr)
    origin.fail(fmt::format("there is no \"{}\"{}", name, suggest(name, labels)));
  if (!(*policy)["action"].is_array_of_tables())
    origin.fail(fmt::format("policy \"{0}\" has no list of actions; write policy.{0}.KEY", name));
  return find_element(*(*policy)["action"].as_array(), path.substr(dot + 1), origin);
}

void add_table(toml::table& owner, const std::string& name, const Origin& origin) {
  toml::table added = parse_assignment(name, "{}", origin.location);
  added.begin()->second.as_table()->is_inline(false);
  owner.insert(added.begin()->first, std::move(added.begin()->second));
}

toml::table& find_table(toml::table& document, const ValueSpec* spec, const std::string& path,
                        const Origin& origin, std::map<std::string, std::size_t>& former_labels) {
  const std::size_t dot = path.find('.');
  const std::string name = path.substr(0, dot);
  const std::string rest = dot == std::string::npos ? "" : path.substr(dot + 1);
  const KeySpec* const key = spec != nullptr ? spec->find(name) : nullptr;
  const bool is_list = key != nullptr && key->value.type == ValueType::kTable && key->value.is_list;
  // Below the top level, a list of one table may be written as that table.
  if (is_list && (spec == &scenario_schema() || document[name].is_array_of_tables())) {
    if (!document[name].is_array_of_tables())
      origin.fail(fmt::format("the scenario has no [[{}]]", name));
    if (rest.empty()) {
      origin.fail(
          fmt::format("say which one, as in {}.{}.KEY", name, name == "policy" ? "NAME" : "1"));
    }
    toml::array& list = *document[name].as_array();
    if (name == "import" && rest.ends_with(".count")) {
      toml::table& owner = find_element(list, rest.substr(0, rest.rfind('.')), origin);
      if (toml::table* const count = owner["count"].as_table()) return *count;
    }
    if (name != "policy") return find_element(list, rest, origin);
    // An action may be named "doses" or "ring" too, but then its policy has no table of that name.
    std::vector<std::string> labels;
    if (const std::size_t last = rest.rfind('.');
        (rest.ends_with(".doses") || rest.ends_with(".ring")) &&
        element_of(list, rest, labels) == nullptr) {
      toml::table& owner = find_policy(list, rest.substr(0, last), origin, former_labels);
      if (rest.ends_with(".ring") && !owner.contains("ring") && !owner.contains("action"))
        add_table(owner, "ring", origin);
      if (toml::table* const inner = owner[rest.substr(last + 1)].as_table()) return *inner;
    }
    return find_policy(list, rest, origin, former_labels);
  }
  if (!document.contains(name)) add_table(document, name, origin);
  toml::table* table = document[name].as_table();
  if (table == nullptr) origin.fail(fmt::format("\"{}\" is not a table", name));
  return rest.empty() ? *table
                      : find_table(*table, key != nullptr ? &key->value : nullptr, rest, origin,
                                   former_labels);
}

std::string value_text(const toml::node& node) {
  if (const toml::array* list = node.as_array()) {
    std::string text;
    for (const toml::node& element : *list)
      text += (text.empty() ? "" : ", ") + value_text(element);
    return "[" + text + "]";
  }
  if (node.is_date() || node.is_date_time()) {
    std::ostringstream text;
    text << toml::toml_formatter(node);
    return text.str();
  }
  if (node.is_boolean()) return node.as_boolean()->get() ? "true" : "false";
  if (node.is_integer()) return std::to_string(node.as_integer()->get());
  return node.is_floating_point() ? fmt::format("{}", node.as_floating_point()->get())
                                  : node.value_or("");
}

void flatten_into(const toml::node& node, const std::string& key,
                  std::map<std::string, std::string>& values) {
  if (const toml::table* table = node.as_table()) {
    for (const auto& [name, value] : *table)
      flatten_into(value, (key.empty() ? "" : key + ".") + std::string(name.str()), values);
  } else if (node.is_array() && std::ranges::any_of(*node.as_array(), &toml::node::is_table)) {
    int number = 0;
    for (const toml::node& element : *node.as_array())
      flatten_into(element, fmt::format("{}.{}", key, ++number), values);
  } else {
    values[key] = value_text(node);
  }
}

/// Turns a parameter's list by group into a table by name, so that an override can change one
/// value.
void name_the_groups(toml::table& document, const std::string& path, const Origin& origin) {
  constexpr std::string_view kStart = "parameters.";
  const std::size_t end = path.find(".by_group.");
  if (!path.starts_with(kStart) || end == std::string::npos || end < kStart.size()) return;
  toml::table* const parameter =
      document["parameters"][path.substr(kStart.size(), end - kStart.size())].as_table();
  if (parameter == nullptr) origin.fail("that is not a parameter with a value for each group");
  toml::array* const values = (*parameter)["by_group"].as_array();
  const toml::array* const names = document["groups"]["names"].as_array();
  if (values == nullptr || names == nullptr || names->size() != values->size()) return;
  toml::table by_name;
  for (std::size_t g = 0; g < names->size(); ++g)
    by_name.insert((*names)[g].value_or(std::string()), std::move((*values)[g]));
  parameter->insert_or_assign("by_group", std::move(by_name));
}

/// Returns the full paths of the keys that a name without its table could mean.
std::vector<std::string> full_paths_of(const std::string& name, const toml::table& document) {
  if (document["parameters"][name]) return {"parameters." + name};
  std::vector<std::string> paths;
  for (const KeySpec& table : scenario_schema().keys) {
    const KeySpec* const key = table.value.find(name);
    if (key == nullptr || key->name == kWildcard || !document.contains(table.name)) continue;
    const char* const element = !table.value.is_list ? "" : table.name == "policy" ? ".NAME" : ".1";
    paths.push_back(fmt::format("{}{}.{}", table.name, element, name));
  }
  return paths;
}

}  // namespace

std::map<std::string, std::string> flatten(const toml::table& document) {
  std::map<std::string, std::string> values;
  flatten_into(document, "", values);
  return values;
}

void replace_text(toml::node& within, const void* identity, const std::string& text) {
  if (&within == identity) {
    within.ref<std::string>() = text;
  } else if (toml::table* const table = within.as_table()) {
    for (const auto& [name, value] : *table) replace_text(value, identity, text);
  } else if (toml::array* const list = within.as_array()) {
    for (toml::node& element : *list) replace_text(element, identity, text);
  }
}

std::string location_of(const toml::source_region& source) {
  const std::string name = source.path ? *source.path : "";
  return name.starts_with(kOverrideMark) ? name.substr(1)
                                         : fmt::format("{}:{}", name, source.begin.line);
}

toml::table parse_document(const std::string& text, const std::string& name) {
  constexpr std::size_t kShownBytes = 200;
  try {
    return toml::parse(text, name);
  } catch (const toml::parse_error& error) {
    const std::string line = line_of(text, error.source().begin.line).substr(0, kShownBytes);
    const std::string_view advice = likely_mistake(line);
    throw InputError(fmt::format("{}:{}: {}{}{}\n    {}", name, error.source().begin.line,
                                 error.description(), advice.empty() ? "" : "; ", advice, line));
  }
}

std::size_t key_length(std::string_view assignment) {
  const std::size_t first = assignment.find('=');
  if (!trimmed(assignment).starts_with("policy.")) return first;
  for (std::size_t equals = first; equals != std::string::npos;
       equals = assignment.find('=', equals + 1)) {
    const std::string_view key = trimmed(assignment.substr(0, equals));
    if (std::ranges::count(key, '.') > 1 && analysis::is_identifier(key.substr(key.rfind('.') + 1)))
      return equals;
  }
  return first;
}

std::optional<std::string> alternative_to(const std::string& path) {
  const KeySpec* const key = find_key(path);
  if (key == nullptr || key->replaces.empty()) return std::nullopt;
  return path.substr(0, path.rfind('.') + 1) + std::string(key->replaces);
}

void apply_override(Document& document, const Override& change) {
  const Origin origin{change.flag.empty() ? "--set " + change.assignment : change.flag, ""};
  if (!is_utf8(change.assignment)) origin.fail("this is not UTF-8 text");
  const std::size_t equals = key_length(change.assignment);
  const std::string path(trimmed(change.assignment.substr(0, equals)));
  if (equals == std::string::npos || path.empty()) {
    origin.fail("write KEY=VALUE, as in parameters.beta=2");
  }
  const std::size_t dot = path.rfind('.');
  const std::string key = path.substr(dot + 1);
  if (dot == std::string::npos && scenario_schema().find(key) == nullptr) {
    if (const std::vector<std::string> paths = full_paths_of(key, document.table); !paths.empty())
      origin.fail(fmt::format("put the key's table before it: {}", fmt::join(paths, " or ")));
  }
  // A count takes the place of a share.
  if (path.starts_with("initial.") && key == "count" && dot > path.find('.')) {
    const std::size_t first = path.find('.') + 1;
    if (toml::table* initial = document.table["initial"].as_table())
      initial->erase(path.substr(first, dot - first));
  }
  name_the_groups(document.table, path, origin);
  if (path == "policy") document.former_labels.clear();
  toml::table& table = dot == std::string::npos
                           ? document.table
                           : find_table(document.table, &scenario_schema(), path.substr(0, dot),
                                        origin, document.former_labels);

  // Any name is a valid parameter, so a misspelt one would otherwise be added and change nothing.
  if (path == "parameters." + key && !table.contains(key)) {
    std::vector<std::string> known;
    for (const auto& [name, value] : table) known.emplace_back(name.str());
    origin.fail(fmt::format("the scenario has no parameter \"{}\"{}", key, suggest(key, known)));
  }
  if (const auto other = alternative_to(path)) table.erase(other->substr(dot + 1));
  toml::table parsed = parse_assignment(
      key, std::string(trimmed(change.assignment.substr(equals + 1))), origin.location);
  table.erase(key);
  table.insert(parsed.begin()->first, std::move(parsed.begin()->second));
}

Document edited_document(const ScenarioSource& source) {
  Document document{parse_document(source.text, source.name)};
  for (const Override& change : source.overrides) apply_override(document, change);
  return document;
}

std::string format_document(const toml::table& document) {
  std::ostringstream out;
  out << toml::toml_formatter(document, toml::format_flags::allow_unicode_strings) << '\n';
  return out.str();
}

}  // namespace epigrid::host
