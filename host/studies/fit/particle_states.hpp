// The states of a filter's particles while they pause, which any of them can then go on from.
#pragma once

#include <memory>
#include <vector>

#include "kernels/resampling.hpp"

namespace epigrid::host {

class ParticleStates {
 public:
  /// Makes room for the jobs' states. Of what they have recorded, a state keeps only the flows in
  /// `flow_rows`, with which later counts begin.
  void prepare(std::span<const kernels::Job> jobs, std::vector<std::uint32_t> flow_rows);

  /// Keeps a particle's state. Several threads may call it for different particles.
  void save(std::size_t particle, const kernels::Job& job, const kernels::JobState& state);
  /// Notes that a particle's state is in `held`, and not here.
  void note_held(std::size_t particle) { where_[particle] = Where::kHeld; }
  /// Returns whether no particle has been saved here.
  bool all_are_held() const;
  void load(std::size_t particle, const kernels::Job& job, const kernels::JobState& state) const;
  /// Replaces one zone of a state, and that zone's flows, with a particle's.
  void load_zone(std::size_t particle, std::uint32_t zone, const kernels::Job& job,
                 const kernels::JobState& state) const;

  /// Returns the memory of one particle's state.
  static double bytes_for(const kernels::Job& job);

  std::shared_ptr<const kernels::HeldStates> held;  ///< The states that the back end holds.

 private:
  enum class Where : std::uint8_t { kNowhere, kHere, kHeld };

  std::vector<Where> where_;
  std::size_t words_each_ = 0;
  std::size_t totals_each_ = 0;
  std::vector<std::uint32_t> flow_rows_;
  std::vector<kernels::Outcome> outcomes_;
  std::vector<kernels::u32> words_;
  std::vector<kernels::u64> totals_;  ///< Each particle's tallies, and then its rows of flows.
};

}  // namespace epigrid::host
