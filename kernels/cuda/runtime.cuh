// The CUDA runtime with every call checked and every resource owned.
#pragma once

#include <cuda_runtime.h>

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace epigrid::kernels::gpu {

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  // The runtime remembers the error, and Thrust would later take it for its own.
  static_cast<void>(cudaGetLastError());
  throw std::runtime_error(std::string(call) + " failed: " + cudaGetErrorString(status));
}

/// For destructors, which cannot throw.
inline void report(cudaError_t status, const char* call) noexcept {
  if (status != cudaSuccess)
    std::fprintf(stderr, "warning: %s failed: %s\n", call, cudaGetErrorString(status));
}

#define EPIGRID_CHECK(function, ...) \
  ::epigrid::kernels::gpu::check(function(__VA_ARGS__), #function)
#define EPIGRID_REPORT(function, ...) \
  ::epigrid::kernels::gpu::report(function(__VA_ARGS__), #function)

struct Release {
  /// Work in flight may use memory that is about to be freed.
  void operator()(cudaStream_t stream) const {
    EPIGRID_REPORT(cudaStreamSynchronize, stream);
    EPIGRID_REPORT(cudaStreamDestroy, stream);
  }
  void operator()(cudaEvent_t event) const { EPIGRID_REPORT(cudaEventDestroy, event); }
  void operator()(void* pinned) const { EPIGRID_REPORT(cudaFreeHost, pinned); }
};

using OwnedStream = std::unique_ptr<std::remove_pointer_t<cudaStream_t>, Release>;
using OwnedEvent = std::unique_ptr<std::remove_pointer_t<cudaEvent_t>, Release>;

inline OwnedStream make_stream() {
  cudaStream_t stream = nullptr;
  EPIGRID_CHECK(cudaStreamCreateWithFlags, &stream, cudaStreamNonBlocking);
  return OwnedStream(stream);
}

inline OwnedEvent make_event() {
  cudaEvent_t event = nullptr;
  EPIGRID_CHECK(cudaEventCreateWithFlags, &event, cudaEventDisableTiming | cudaEventBlockingSync);
  return OwnedEvent(event);
}

/// Page-locked host memory, which copies can use while kernels run.
template <class T>
class PinnedArray {
 public:
  explicit PinnedArray(std::size_t count) {
    void* memory = nullptr;
    if (count != 0) EPIGRID_CHECK(cudaMallocHost, &memory, count * sizeof(T));
    memory_.reset(memory);
  }

  T* data() const { return static_cast<T*>(memory_.get()); }

 private:
  std::unique_ptr<void, Release> memory_;
};

template <class T>
void copy_async(T* to, const T* from, std::size_t count, cudaMemcpyKind kind, cudaStream_t stream) {
  if (count != 0) EPIGRID_CHECK(cudaMemcpyAsync, to, from, count * sizeof(T), kind, stream);
}

}  // namespace epigrid::kernels::gpu
