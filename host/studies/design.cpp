#include "host/studies/design.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/memory.hpp"

namespace epigrid::host {

Design::Design(ScenarioSource source, std::vector<Axis> axes, Shard shard)
    : source_(std::move(source)) {
  manifest_.shard = shard;
  for (Axis& axis : axes) {
    const Origin origin{"--vary " + axis.key, ""};
    if (std::any_of(manifest_.axes.begin(), manifest_.axes.end(),
                    [&](const Axis& other) { return other.key == axis.key; })) {
      origin.fail("this key is varied twice");
    }
    manifest_.axes.push_back(std::move(axis));
    if (manifest_.points() > kMostPoints)
      origin.fail(fmt::format("that makes {} points, and the limit is {}", manifest_.points(),
                              kMostPoints));
  }
  first_ = std::make_shared<Scenario>(load(0));
  input_files_ = first_->input_files;
  source_.files.insert(source_.files.end(), input_files_.begin(), input_files_.end());
  manifest_.settings = first_->settings;
  manifest_.settings["the stream version"] = std::to_string(kernels::kStreamVersion);
  for (std::size_t a = 0; a < manifest_.axes.size(); ++a) {
    manifest_.settings[fmt::format("--vary number {}", a + 1)] =
        fmt::format("{}={}", manifest_.axes[a].key, fmt::join(manifest_.axes[a].values, ","));
  }
}

Scenario Design::load(std::uint64_t point) const {
  std::vector<Override> overrides;
  for (const std::string& value : manifest_.values_at(point)) {
    const std::string assignment = manifest_.axes[overrides.size()].key + "=" + value;
    overrides.push_back({assignment, "--vary " + assignment});
  }
  return source_.parse(overrides);
}

std::shared_ptr<const Scenario> Design::at(std::uint64_t point) const {
  return point == 0 ? first_ : std::make_shared<Scenario>(load(point));
}

std::vector<std::string> Design::validate(const BackendChoice& choice) {
  constexpr std::size_t kMostWarnings = 20;
  const double memory = available_memory();
  std::vector<std::string> warnings;
  for (std::uint64_t point = 0; point < manifest_.points(); ++point) {
    try {
      const std::shared_ptr<const Scenario> scenario = at(point);
      const Ensemble ensemble(*scenario, choice, memory, detail());
      if (backend_warnings_.empty()) backend_warnings_ = ensemble.chosen().warnings;
      for (const std::string& warning : ensemble.warnings()) {
        if (warnings.size() < kMostWarnings &&
            std::count(warnings.begin(), warnings.end(), warning) == 0)
          warnings.push_back(warning);
      }
      for (const InputFile& file : scenario->input_files) {
        if (std::any_of(input_files_.begin(), input_files_.end(),
                        [&](const InputFile& known) { return known.path == file.path; }))
          continue;
        InputFile& added = input_files_.emplace_back(file);
        added.kept_name = fmt::format("inputs/varied-{}-{}", input_files_.size(),
                                      std::filesystem::path(file.kept_name).filename().string());
        manifest_.settings[fmt::format("varied file {}", input_files_.size())] =
            scenario->settings.at(file.key);
        source_.files.push_back(file);
      }
    } catch (const InputError& error) {
      if (!is_sweep()) throw;
      throw InputError(fmt::format("{}\n    at the sweep's point {}; nothing was run", error.what(),
                                   fmt::join(manifest_.values_at(point), ", ")));
    }
  }
  if (is_sweep() && !first_->run->snapshots.empty())
    warnings.emplace_back("a sweep takes no snapshots");
  return warnings;
}

}  // namespace epigrid::host
