// What the parts of the public interface share.
#pragma once

#include "host/engine/backends.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/scenario.hpp"
#include "include/epigrid/commands.hpp"

namespace epigrid {

struct [[gnu::visibility("hidden")]] Scenario::Data {
  host::ScenarioSource source;
  host::ParsedScenario parsed;
};

/// Calls `body`, and rethrows a host::InputError as the public InputError.
template <class Body>
auto translate_errors(const Body& body) try {
  return body();
} catch (const host::InputError& error) {
  throw InputError(error.what());
}

host::BackendChoice choice_of(const Hardware& hardware);

host::ScenarioSource source_of(const ScenarioFile& file);
Table public_table(host::Table table);
Diagnostic public_diagnostic(const host::Diagnostic& diagnostic);
/// Returns a command's output, with those of the diagnostics that are warnings.
Findings findings_of(std::string text, const host::Diagnostics& diagnostics,
                     std::string failure = "");

}  // namespace epigrid
