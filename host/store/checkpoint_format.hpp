// What each kind of checkpoint file holds, as docs/long-jobs.md lays out. Decoders throw Damaged.
#pragma once

#include <map>

#include "host/formats/encoding.hpp"
#include "host/results/results.hpp"

namespace epigrid::host {

inline constexpr std::uint32_t kCheckpointFormat = 1;

/// A key of a sweep, and its values as they would follow `--set KEY=`.
struct Axis {
  std::string key;
  std::vector<std::string> values;
};

struct Shard {
  std::uint32_t index = 0;
  std::uint32_t count = 1;

  /// Jobs go round the shards. More replicates do not move the earlier ones.
  std::uint32_t owner(std::uint64_t point, std::size_t policies, const kernels::Job& job) const {
    return (point * policies + job.policy + job.replicate) % count;
  }
  bool operator==(const Shard&) const = default;
};

/// What a folder's work is. A run is a sweep with no axes.
struct Manifest {
  std::map<std::string, std::string>
      settings;  ///< All that results depend on, the axes among them.
  std::vector<Axis> axes;
  Shard shard;

  std::uint64_t points() const;
  /// One for each axis. The last axis changes fastest.
  std::vector<std::string> values_at(std::uint64_t point) const;
  /// Marks every file of this work, in any shard.
  std::uint32_t identity() const;
};

std::string encode(const Manifest& manifest);
Manifest decode_manifest(std::string_view bytes);

std::string encode(const Results& results);
Results decode_results(std::string_view bytes);

/// What comes before the bit planes of a job that is saved midway.
std::string encode(const kernels::Plan& plan, const kernels::Record& record, const Film& film);
void decode_job_state(std::string_view bytes, const kernels::Plan& plan,
                      const kernels::JobState& state, Film& film);

/// Bit planes as the bytes that they are in memory.
std::vector<std::string_view> bytes_of(const kernels::Geometry& geometry,
                                       const kernels::Planes& planes, std::size_t count);
void decode_planes(Decoder& decoder, const kernels::Geometry& geometry,
                   const kernels::Planes& planes, std::size_t count);

}  // namespace epigrid::host
