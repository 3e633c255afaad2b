#include "host/cli/console.hpp"

#include "host/io/text/json.hpp"

namespace epigrid::cli {
namespace {

void print_line(std::ostream& out, const host::Json& message) {
  out << host::format_json_line(message) << std::flush;
}

}  // namespace

void Console::inform(std::string_view text) const {
  if (messages_as_json) {
    print_line(messages, {{"type", "info"}, {"message", text}});
  } else {
    messages << text << '\n';
  }
}

void Console::report(const Diagnostic& diagnostic) const {
  if (messages_as_json) {
    print_line(messages, {{"type", diagnostic.severity},
                          {"code", host::text_or_null(diagnostic.code)},
                          {"key", host::text_or_null(diagnostic.key)},
                          {"message", diagnostic.message}});
  } else {
    messages << diagnostic.severity << ": " << diagnostic.message << '\n';
  }
}

void Console::report_all(const std::vector<Diagnostic>& diagnostics) const {
  for (const Diagnostic& diagnostic : diagnostics) report(diagnostic);
}

void Console::report_error(std::string_view code, std::string_view text) const {
  report({std::string(code), "error", "", std::string(text)});
}

void Console::report_progress(double done) const {
  print_line(messages, {{"type", "progress"}, {"done", done}});
}

}  // namespace epigrid::cli
