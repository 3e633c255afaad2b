// Where the command's results and messages go. Messages are text for people, or with
// --json-messages a JSON object on each line, as docs/commands.md describes.
#pragma once

#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "include/epigrid/epigrid.hpp"

namespace epigrid::cli {

struct Console {
  std::ostream& results;
  std::ostream& messages;
  bool messages_on_terminal = false;
  bool messages_as_json = false;

  /// Prints a message that is neither a warning nor an error, and ends its line.
  void inform(std::string_view text) const;
  /// Prints a warning or a note.
  void report(const Diagnostic& diagnostic) const;
  void report_all(const std::vector<Diagnostic>& diagnostics) const;
  /// Prints a warning that has no code.
  void warn(const std::string& text) const {
    report({.code = "", .severity = "warning", .key = "", .message = text});
  }
  void report_error(std::string_view code, std::string_view text) const;
  /// Prints the fraction of the work that is done, always as JSON. Without `messages_as_json`,
  /// use a ProgressBar instead.
  void report_progress(double done) const;
};

}  // namespace epigrid::cli
