// The launches of a tiled step as a CUDA graph, so that a step is one call however many phases it
// has. Steps in which the same is due have the same launches, and share a graph.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/cuda/runtime.cuh"
#include "kernels/sequence.hpp"

namespace epigrid::kernels::gpu {

class StepGraphs {
 public:
  /// Puts on the stream what `launch_phases()` does. `due` has what each action does in the step.
  template <class LaunchPhases>
  void enqueue(const std::vector<Due>& due, cudaStream_t stream,
               const LaunchPhases& launch_phases) {
    const auto known = std::find_if(kinds_.begin(), kinds_.end(),
                                    [&](const Kind& kind) { return kind.due == due; });
    // Making a graph takes longer than its launches, so it waits until the step comes again. By
    // then the step's kernels have been loaded too.
    if (known == kinds_.end()) {
      if (kinds_.size() < kMaxKinds) kinds_.push_back({due, nullptr});
      return launch_phases();
    }
    if (!known->graph) known->graph = capture(stream, launch_phases);
    EPIGRID_CHECK(cudaGraphLaunch, known->graph.get(), stream);
  }

  /// Forgets the graphs, whose launches hold the arguments of one batch. CUDA frees a graph that is
  /// in flight only once it has run.
  void clear() { kinds_.clear(); }

 private:
  static constexpr std::size_t kMaxKinds = 64;

  struct Kind {
    std::vector<Due> due;
    OwnedGraphExec graph;
  };

  template <class LaunchPhases>
  static OwnedGraphExec capture(cudaStream_t stream, const LaunchPhases& launch_phases) {
    // Other threads feed other devices meanwhile, and must not be affected.
    EPIGRID_CHECK(cudaStreamBeginCapture, stream, cudaStreamCaptureModeThreadLocal);
    cudaGraph_t captured = nullptr;
    try {
      launch_phases();
    } catch (...) {
      // A stream cannot be drained while it captures. The launch's own error is the one to tell.
      static_cast<void>(cudaStreamEndCapture(stream, &captured));
      static_cast<void>(cudaGetLastError());
      const OwnedGraph discarded(captured);
      throw;
    }
    EPIGRID_CHECK(cudaStreamEndCapture, stream, &captured);
    const OwnedGraph graph(captured);
    cudaGraphExec_t ready = nullptr;
    EPIGRID_CHECK(cudaGraphInstantiateWithFlags, &ready, graph.get(), 0ULL);
    return OwnedGraphExec(ready);
  }

  std::vector<Kind> kinds_;
};

}  // namespace epigrid::kernels::gpu
