#include "host/store/checkpoint.hpp"

#include <fmt/core.h>

#include <charconv>

#include "host/formats/whole_file.hpp"
#include "host/store/sealed_file.hpp"

namespace epigrid::host {
namespace {

namespace fs = std::filesystem;

constexpr const char* kManifestName = "manifest.ckpt";

struct StoredFile {
  fs::path path;
  std::string kind;
  std::vector<std::uint64_t> numbers;
};

/// Those with names like "midway-0-2-17.ckpt".
std::vector<StoredFile> stored_files(const fs::path& folder) {
  std::vector<StoredFile> files;
  std::error_code missing;
  for (const auto& entry : fs::directory_iterator(folder, missing)) {
    const std::string stem = entry.path().stem().string();
    StoredFile file{entry.path(), stem.substr(0, stem.find('-')), {}};
    const char* const end = stem.data() + stem.size();
    const char* at = stem.data() + file.kind.size();
    while (at != end && *at == '-')
      at = std::from_chars(at + 1, end, file.numbers.emplace_back()).ptr;
    const bool known = file.kind == "results" || file.kind == "midway" || file.kind == "snapshot";
    if (known && at == end && !file.numbers.empty() && entry.path().extension() == ".ckpt")
      files.push_back(std::move(file));
  }
  return files;
}

}  // namespace

std::string difference_between(const Manifest& before, const Manifest& now) {
  std::map<std::string, std::array<std::string, 2>> values;
  for (const auto& [key, value] : before.settings) values[key] = {value, "not set"};
  for (const auto& [key, value] : now.settings)
    values.try_emplace(key, std::array<std::string, 2>{"not set"}).first->second[1] = value;
  for (const auto& [key, pair] : values) {
    if (pair[0] != pair[1])
      return fmt::format("{} was {:.200}, and is now {:.200}", key, pair[0], pair[1]);
  }
  return "";
}

std::optional<Manifest> Checkpoint::manifest_in(const fs::path& out) {
  std::optional<Manifest> manifest;
  const fs::path path = out / kCheckpointFolder / kManifestName;
  if (std::error_code unknown; fs::exists(path, unknown)) {
    read_sealed(path, {}, [&](std::string_view bytes) { manifest = decode_manifest(bytes); });
  }
  return manifest;
}

void Checkpoint::begin(const fs::path& out, const Manifest& manifest) {
  const fs::path folder = out / kCheckpointFolder;
  fs::create_directories(folder);
  remove_drafts(folder);
  for (const StoredFile& file : stored_files(folder)) fs::remove(file.path);
  write_sealed(folder / kManifestName, manifest.identity(), {encode(manifest)});
}

Checkpoint::Checkpoint(const fs::path& out, Manifest manifest, std::optional<int> rank)
    : folder_(out / kCheckpointFolder),
      manifest_(std::move(manifest)),
      identity_(manifest_.identity()),
      rank_(rank) {
  for (const StoredFile& file : stored_files(folder_)) {
    if (file.kind == "midway" && file.numbers.size() == 3)
      states_.insert({file.numbers[0], file.numbers[1], file.numbers[2]});
  }
}

fs::path Checkpoint::results_path(std::uint64_t point) const {
  return folder_ / fmt::format("results-{}.ckpt", point);
}

fs::path Checkpoint::state_path(const JobKey& key) const {
  return folder_ / fmt::format("midway-{}-{}-{}.ckpt", key[0], key[1], key[2]);
}

fs::path Checkpoint::snapshot_path(std::size_t policy, std::uint32_t step) const {
  return folder_ / fmt::format("snapshot-{}-{}.ckpt", policy, step);
}

std::optional<Results> Checkpoint::load(std::uint64_t point) const {
  std::optional<Results> results;
  if (fs::exists(results_path(point))) {
    read_sealed(results_path(point), identity_,
                [&](std::string_view bytes) { results = decode_results(bytes); });
  }
  return results;
}

void Checkpoint::save(std::uint64_t point, const std::string& encoded,
                      const std::vector<kernels::Job>& done) {
  write_sealed(
      rank_ ? folder_ / fmt::format("results-{}-{}.ckpt", point, *rank_) : results_path(point),
      identity_, {encoded});
  drop_states(point, done);
}

void Checkpoint::drop_states(std::uint64_t point, const std::vector<kernels::Job>& jobs) {
  const std::lock_guard lock(mutex_);
  for (const kernels::Job& job : jobs) {
    states_.erase({point, job.policy, job.replicate});
    fs::remove(state_path({point, job.policy, job.replicate}));
  }
}

void Checkpoint::save(std::uint64_t point, const Results& results) {
  save(point, encode(results), outdated_states(point, results));
}

void Checkpoint::gather() {
  remove_drafts(folder_);
  std::map<std::uint64_t, std::vector<fs::path>> parts;
  for (const StoredFile& file : stored_files(folder_)) {
    if (file.kind == "results" && file.numbers.size() == 2)
      parts[file.numbers[0]].push_back(file.path);
  }
  for (const auto& [point, paths] : parts) {
    std::optional<Results> all = load(point);
    for (const fs::path& path : paths) {
      read_sealed(path, identity_, [&](std::string_view bytes) {
        Results part = decode_results(bytes);
        // A part that is already in is one that a kill kept from being removed.
        if (!all) {
          all = std::move(part);
        } else if (!all->contains(part) && !all->absorb(part)) {
          throw Damaged("it does not fit the other results");
        }
      });
    }
    save(point, *all);
    for (const fs::path& path : paths) fs::remove(path);
  }
}

std::vector<kernels::Job> Checkpoint::outdated_states(std::uint64_t point,
                                                      const Results& results) const {
  const std::lock_guard lock(mutex_);
  std::vector<kernels::Job> jobs;
  for (const auto& [at, policy, replicate] : states_) {
    const kernels::Job job{static_cast<kernels::u32>(policy), static_cast<kernels::u32>(replicate)};
    if (at == point && results.has(job)) jobs.push_back(job);
  }
  return jobs;
}

bool Checkpoint::has_state(std::uint64_t point, const kernels::Job& job) const {
  const std::lock_guard lock(mutex_);
  return states_.contains({point, job.policy, job.replicate});
}

void Checkpoint::save_state(std::uint64_t point, const kernels::Plan& plan,
                            const kernels::JobState& state, const Film& film) {
  const kernels::Job& job = state.record.job;
  const std::string head = encode(plan, state.record, film);
  std::vector<std::string_view> parts =
      bytes_of(plan.geometry, state.lattice, plan.model.plane_count);
  parts.insert(parts.begin(), head);
  for (const std::string_view plane :
       bytes_of(plan.geometry, state.lagged, plan.policies[job.policy].lag_slots()))
    parts.push_back(plane);
  write_sealed(state_path({point, job.policy, job.replicate}), identity_, parts);
  const std::lock_guard lock(mutex_);
  states_.insert({point, job.policy, job.replicate});
}

void Checkpoint::load_state(std::uint64_t point, const kernels::Plan& plan,
                            const kernels::JobState& state, Film& film) const {
  const kernels::Job& job = state.record.job;
  read_sealed(state_path({point, job.policy, job.replicate}), identity_,
              [&](std::string_view bytes) { decode_job_state(bytes, plan, state, film); });
}

void Checkpoint::save_snapshot(std::size_t policy, std::uint32_t step, const kernels::Plan& plan,
                               const kernels::Planes& lattice) const {
  write_sealed(snapshot_path(policy, step), identity_,
               bytes_of(plan.geometry, lattice, plan.model.plane_count));
}

kernels::Snapshot Checkpoint::load_snapshot(std::size_t policy, std::uint32_t step,
                                            const kernels::Geometry& geometry,
                                            int plane_count) const {
  kernels::Snapshot snapshot(geometry, plane_count);
  read_sealed(snapshot_path(policy, step), identity_, [&](std::string_view bytes) {
    Decoder decoder(bytes);
    decode_planes(decoder, geometry, snapshot.planes(geometry), plane_count);
    decoder.require_end();
  });
  return snapshot;
}

void Checkpoint::copy_snapshots_to(const Checkpoint& other) const {
  for (const StoredFile& file : stored_files(folder_)) {
    if (file.kind != "snapshot") continue;
    read_sealed(file.path, identity_, [&](std::string_view bytes) {
      write_sealed(other.folder_ / file.path.filename(), identity_, {bytes});
    });
  }
}

}  // namespace epigrid::host
