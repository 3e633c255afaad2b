#include "host/studies/publish.hpp"

#include <fmt/core.h>

#include <fstream>
#include <sstream>

#include "host/report/report.hpp"
#include "host/results/lattice_picture.hpp"
#include "host/store/result_files.hpp"

namespace epigrid::host {
namespace {

constexpr const char* kPartialName = "sweep.partial.csv";

void stage_snapshots(OutputFolder& folder, const Scenario& scenario, const Checkpoint& checkpoint) {
  constexpr std::uint32_t kLongestSide = 2048;
  const LatticeSettings& lattice = *scenario.lattice;
  const std::vector<Colour> colours = compartment_colours(*scenario.model);
  const int plane_count =
      kernels::planes_for(static_cast<int>(colours.size()) + (lattice.has_empty_cells ? 1 : 0));
  const std::uint32_t block = block_for(lattice.geometry, kLongestSide);
  for (const SnapshotFile& file : snapshot_files(scenario)) {
    kernels::Snapshot snapshot =
        checkpoint.load_snapshot(file.policy, file.step, lattice.geometry, plane_count);
    const LatticeImage image{lattice.geometry, snapshot.planes(lattice.geometry), plane_count,
                             colours.size()};
    folder.stage(file.stem + ".npy", [&](std::ostream& out) { image.write_npy(out); });
    folder.stage_bytes(file.stem + ".png", encode_png(image.draw(colours, block, block)));
  }
}

}  // namespace

std::vector<std::string> result_names(const std::vector<InputFile>& input_files) {
  std::vector<std::string> names{"replicates.csv", "series.csv",    "comparison.csv",
                                 "survival.csv",   "sweep.csv",     kPartialName,
                                 "summary.json",   "scenario.toml", "report.html",
                                 "figures/",       "snapshots/",    kCheckpointFolder};
  for (const InputFile& file : input_files) names.push_back(file.kept_name);
  return names;
}

SweepProgress::SweepProgress(const Manifest& manifest, const std::filesystem::path& folder)
    : manifest_(manifest) {
  if (folder.empty()) return;
  partial_ = folder / kPartialName;
  write_whole(partial_, [&](std::ostream& out) { write_sweep_header(out, manifest); });
}

void SweepProgress::add(std::uint64_t point, const Results& results) {
  std::ostringstream text;
  for (SweepRow& row : sweep_rows(point, results))
    write_sweep_row(text, manifest_, rows.emplace_back(std::move(row)));
  if (!partial_.empty()) append(text.str());
  work.backend = results.backend;
  work.hardware = results.hardware;
  work.seconds += results.seconds;
  work.total_seconds += results.total_seconds;
  work.cell_updates += results.cell_updates;
  total_cell_updates += results.total_cell_updates();
  if (const std::string warning = scaling_warning(results);
      !warning.empty() && work.warnings.empty()) {
    work.warnings.push_back(
        fmt::format("at point {}, and maybe at later ones: {}", point + 1, warning));
  }
}

void SweepProgress::append(const std::string& text) const {
  const std::uintmax_t before = std::filesystem::file_size(partial_);
  // One write, so that a reader never sees part of a row.
  std::ofstream file;
  file.rdbuf()->pubsetbuf(nullptr, 0);
  file.open(partial_, std::ios::app | std::ios::binary);
  if (file << text) return;
  const int cause = errno;
  std::filesystem::resize_file(partial_, before);
  throw std::system_error(cause, std::generic_category(), "cannot write " + partial_.string());
}

void Publication::stage_scenario() {
  for (const InputFile& file : input_files) folder.stage_bytes(file.kept_name, file.bytes);
  folder.stage_bytes("scenario.toml", scenario.toml);
}

void Publication::run(const Results& results, const Checkpoint& checkpoint) {
  warnings.insert(warnings.end(), results.warnings.begin(), results.warnings.end());
  stage_tables(folder, scenario, results);
  stage_scenario();
  stage_snapshots(folder, scenario, checkpoint);
  if (with_report) stage_report(folder, run_report(scenario, results));
  folder.stage_bytes("summary.json", run_summary(scenario, results, warnings));
  folder.publish(OutputFolder::Earlier::kRemove);
  std::filesystem::remove(folder.path() / kPartialName);
}

void Publication::sweep(const Manifest& manifest, const SweepProgress& progress) {
  warnings.insert(warnings.end(), progress.work.warnings.begin(), progress.work.warnings.end());
  folder.stage("sweep.csv", [&](std::ostream& out) {
    write_sweep_header(out, manifest);
    for (const SweepRow& row : progress.rows) write_sweep_row(out, manifest, row);
  });
  stage_scenario();
  if (with_report) stage_report(folder, sweep_report(scenario, manifest, progress.rows));
  folder.stage_bytes("summary.json", sweep_summary(scenario, manifest.axes, progress.work,
                                                   progress.total_cell_updates, warnings));
  folder.publish(OutputFolder::Earlier::kRemove);
  std::filesystem::remove(folder.path() / kPartialName);
}

void Publication::shard() {
  stage_scenario();
  folder.publish(OutputFolder::Earlier::kRemove);
}

}  // namespace epigrid::host
