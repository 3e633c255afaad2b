// Records the frames of replicate 0 for the report's animation, and chooses their steps and size.
#pragma once

#include <set>

#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/ensemble/results.hpp"

namespace epigrid::host {

/// The maximum number of policies that the report draws. Its tables have all policies.
inline constexpr std::size_t kMaxPoliciesDrawn = 12;

/// Returns the side of the square of cells that one pixel of an animation's frame stands for.
std::uint32_t animation_block(const Scenario& scenario);

class AnimationRecorder {
 public:
  AnimationRecorder(const Scenario& scenario, const kernels::Plan& plan, int threads = 1);

  const std::set<std::uint32_t>& steps() const { return steps_; }
  /// Adds a frame to the policy's animation, if `step` is one of `steps()`.
  void show(std::size_t policy, std::uint32_t step, const kernels::Planes& lattice);
  /// Returns a policy's frames so far. Only the thread that runs that policy's replicate 0 may use
  /// them.
  Animation& animation_of(std::size_t policy) { return animations_[policy]; }

 private:
  kernels::PlaneLayout layout_;
  int plane_count_;
  int threads_;
  std::vector<Colour> colours_;
  std::uint32_t block_;
  std::set<std::uint32_t> steps_;
  std::vector<Animation> animations_;
};

}  // namespace epigrid::host
