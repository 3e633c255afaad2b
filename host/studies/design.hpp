// The ensembles that a command asks for: one for `run`, and one at each point of a `sweep`.
#pragma once

#include <memory>

#include "host/studies/ensemble.hpp"
#include "host/studies/flags.hpp"

namespace epigrid::host {

/// All that throws, throws InputError.
class Design {
 public:
  /// The scenario's files are read once, so that editing them cannot change a sweep under way.
  Design(ScenarioSource source, std::vector<Axis> axes, Shard shard = {});

  /// Checks every point as a run would, and returns the different warnings.
  std::vector<std::string> validate(const BackendChoice& choice);
  /// Those of them that are about this process's GPU.
  const std::vector<std::string>& backend_warnings() const { return backend_warnings_; }

  bool is_sweep() const { return !manifest_.axes.empty(); }
  Detail detail() const { return is_sweep() ? Detail::kOutcomes : Detail::kPictures; }
  /// Complete after `validate`.
  const Manifest& manifest() const { return manifest_; }
  const Scenario& first() const { return *first_; }
  std::shared_ptr<const Scenario> at(std::uint64_t point) const;
  /// Those of all points, each once.
  const std::vector<InputFile>& input_files() const { return input_files_; }

 private:
  Scenario load(std::uint64_t point) const;

  ScenarioSource source_;
  Manifest manifest_;
  std::vector<InputFile> input_files_;
  std::vector<std::string> backend_warnings_;
  std::shared_ptr<const Scenario> first_;
};

}  // namespace epigrid::host
