#include "host/ensemble/maps/animation_recorder.hpp"

#include <algorithm>
#include <cmath>

namespace epigrid::host {

std::uint32_t animation_block(const Scenario& scenario) {
  return block_for(scenario.lattice->geometry, scenario.policies.size() > 4 ? 128
                                               : scenario.lattice->counts   ? 192
                                                                            : 256);
}

AnimationRecorder::AnimationRecorder(const Scenario& scenario, const kernels::Plan& plan,
                                     int threads)
    : layout_(plan.layout()),
      plane_count_(kernels::shown_planes(layout_, plan.model.first_later_stage)),
      threads_(threads),
      colours_(compartment_colours(*scenario.model)),
      block_(animation_block(scenario)),
      animations_(scenario.policies.size()) {
  // The animation has to fit in a small page, even if it is all noise.
  constexpr double kMaxBytes = 1.6e6;
  constexpr double kMaxFrames = 100;
  constexpr std::size_t kMaxSnapshotsShown = 12;
  const double bytes_a_frame =
      std::ceil(1.0 * plan.geometry.width / block_) *
      std::ceil(1.0 * plan.geometry.height / block_) *
      static_cast<double>(std::min(scenario.policies.size(), kMaxPoliciesDrawn)) *
      (plan.counts  ? 1.5
       : block_ > 1 ? 1
                    : plane_count_ / 8.0);
  double frames = std::min(kMaxBytes / bytes_a_frame, kMaxFrames);
  // A large lattice may have a single replicate, which the recorder must not slow down.
  if (block_ > 1) frames = std::min(frames, std::max(plan.schedule.steps / 40.0, 8.0));
  const std::set<std::uint32_t>& snapshots = scenario.run->snapshots;
  const auto shown =
      std::min({snapshots.size(), kMaxSnapshotsShown, static_cast<std::size_t>(frames / 2)});
  steps_.insert(snapshots.begin(), std::next(snapshots.begin(), shown));
  // Frames crowd towards the start, where most happens.
  const int spans = std::max(static_cast<int>(frames) - static_cast<int>(shown) - 1, 1);
  for (int i = 0; i <= spans; ++i)
    steps_.insert(std::lround(plan.schedule.steps * (0.2 + 0.8 * i / spans) * i / spans));
}

void AnimationRecorder::show(std::size_t policy, std::uint32_t step,
                             const kernels::Planes& lattice) {
  constexpr std::uint32_t kRowsSampled = 4;
  if (policy >= kMaxPoliciesDrawn || !steps_.contains(step)) return;
  const LatticeImage image{layout_, lattice, plane_count_, colours_.size()};
  animations_[policy][step] =
      block_ == 1 && !layout_.holds_counts
          ? encode_png(image.as_indexed(colours_), layout_.geometry.width, Packing::kFast)
          : encode_png(image.draw(colours_, block_, kRowsSampled, threads_),
                       block_ > 1 ? Packing::kRuns : Packing::kFast);
}

}  // namespace epigrid::host
