// Warnings and notes, as the public interface gives them.
#include <string>
#include <utility>

#include "host/api/internal.hpp"

namespace epigrid {

Diagnostic public_diagnostic(const host::Diagnostic& diagnostic) {
  return {diagnostic.code, diagnostic.severity == host::Severity::kWarning ? "warning" : "note",
          diagnostic.origin.key, diagnostic.text()};
}

Findings findings_of(std::string text, const host::Diagnostics& diagnostics, std::string failure) {
  Findings findings{std::move(text), texts_of(diagnostics), std::move(failure)};
  for (const host::Diagnostic& diagnostic : diagnostics) {
    if (diagnostic.severity == host::Severity::kWarning)
      findings.diagnostics.push_back(public_diagnostic(diagnostic));
  }
  return findings;
}

std::vector<Diagnostic> Scenario::diagnostics() const {
  return findings_of("", data_->parsed.diagnostics).diagnostics;
}

}  // namespace epigrid
