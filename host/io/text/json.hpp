// JSON as epigrid writes it.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace epigrid::host {

using Json = nlohmann::ordered_json;

inline Json or_null(std::optional<double> value) { return value ? Json(*value) : Json(); }
inline Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

/// Returns indented JSON. Invalid UTF-8 is replaced, since a warning may quote a file name in
/// another encoding.
inline std::string format_json(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

/// Returns JSON on one line, with invalid UTF-8 replaced as in `format_json`.
inline std::string format_json_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace epigrid::host
