#include "host/studies/run/run_result.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "host/ensemble/checks/post_run_checks.hpp"
#include "host/ensemble/checks/rare_outcomes.hpp"
#include "host/ensemble/flow_series.hpp"
#include "host/ensemble/maps/cell_maps.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/scenario/observations/observations.hpp"
#include "host/store/saved_results.hpp"

namespace epigrid::host {

void RunResult::reduce(Results whole, FinishedPoint& finished) {
  finished.keep = [this, kept = std::make_shared<Results>(std::move(whole))] {
    results = std::move(*kept);
  };
}

void RunResult::finish() {
  for (PolicyResults& policy : results.policies) {
    std::ranges::for_each(policy.series.stored(), &analysis::CountDistribution::sort);
    std::ranges::for_each(policy.flows.stored(), &analysis::CountDistribution::sort);
  }
  append(result_diagnostics, add_baselines(scenario(), results));
  append(result_diagnostics, check_rare_outbreaks(scenario(), results));
  append(result_diagnostics, check_flows_recorded(results));
  forecast = forecast_rows(scenario(), results);
  if (scenario().forecast && forecast.empty()) {
    result_diagnostics.push_back(
        warning("forecast_too_short", scenario().run->duration_origin,
                "the run ends before the next observation is due, so forecast.csv has no rows; set "
                "a later end"));
  }
}

void RunResult::require_matches_scenario(const Results& stored) const {
  EnsembleResult::require_matches_scenario(stored);
  const Scenario& scenario = *input.scenario;
  const std::size_t length = scenario.run ? scenario.run->schedule.record_count() *
                                                scenario.model->compartments.size() *
                                                (1 + scenario.model->groups.names.size())
                                          : 0;
  if (stored.policies.size() != scenario.policies.size() || !scenario.lattice || length == 0 ||
      stored.replicates() != scenario.run->replicates)
    refuse_as_mismatched();
  const std::size_t flows =
      std::size_t{scenario.run->schedule.record_count()} * flow_columns(scenario);
  const std::size_t predictions =
      scenario.forecast ? scenario.forecast_observations->all.size() : 0;
  for (const PolicyResults& policy : stored.policies) {
    if (policy.series.size() != length || (!policy.flows.empty() && policy.flows.size() != flows) ||
        std::ranges::any_of(policy.predictions,
                            [&](const auto& own) { return own.second.size() != predictions; }) ||
        !policy.arrivals.fits(scenario.lattice->geometry.words()))
      refuse_as_mismatched();
  }
}

std::string RunResult::describe() const {
  return fmt::format("{}{}, seed {}", describe_work(scenario()), under_draws(),
                     scenario().run->seed);
}

std::vector<ResultFile> RunResult::files() const {
  constexpr std::uint32_t kMaxPictureSide = 2048;
  const std::optional<Georeference>& georeference = scenario().lattice->georeference;
  std::vector<ResultFile> all;
  for (const MapFile& file : map_files(scenario())) {
    const CellMap map(scenario(), results.policies[file.policy], file.kind);
    // Each kind of map has a thread, since the arrays are large and mostly wait for the disk.
    const auto add_file = [&](const char* ending, const FileWriter& write) {
      all.push_back({file.stem + ending, write, 1 + static_cast<int>(file.kind)});
    };
    add_file(".npy", [map](std::ostream& out) { map.write_npy(out); });
    add_file(".png", [map](std::ostream& out) { out << encode_png(map.draw(), Packing::kFast); });
    if (georeference)
      add_file(".tif",
               [map, &georeference](std::ostream& out) { out << map.as_geotiff(*georeference); });
  }
  const std::vector<Colour> colours = compartment_colours(*scenario().model);
  const std::uint32_t block = block_for(scenario().lattice->geometry, kMaxPictureSide);
  for (const SnapshotFile& file : snapshot_files(scenario())) {
    using Write = std::function<void(const LatticeImage&, std::ostream&)>;
    const auto add_file = [&](const char* ending, const Write& write) {
      all.push_back({file.stem + ending, [this, file, write](std::ostream& out) {
                       snapshots->view(scenario(), file,
                                       [&](const LatticeImage& image) { write(image, out); });
                     }});
    };
    add_file(".npy", &LatticeImage::write_npy);
    add_file(".png", [colours, block](const LatticeImage& image, std::ostream& out) {
      out << encode_png(image.draw(colours, block, block));
    });
    if (!georeference) continue;
    add_file(".tif", [this](const LatticeImage& image, std::ostream& out) {
      out << image.as_geotiff(scenario());
    });
  }
  return all;
}

void RunResult::store(Checkpoint& checkpoint) const {
  SavedResults(checkpoint).replace_all([&](std::uint32_t /*point*/) { return encode(results); });
  for (const SnapshotFile& file : snapshot_files(scenario())) {
    snapshots->view(scenario(), file, [&](const LatticeImage& image) {
      checkpoint.save(file.policy, file.step, image.layout, image.plane_count, image.planes);
    });
  }
}

}  // namespace epigrid::host
