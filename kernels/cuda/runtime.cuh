// The CUDA runtime with every call checked and every resource owned.
#pragma once

#include <cuda_runtime.h>

#include <atomic>
#include <cstdio>
#include <future>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace epigrid::kernels::gpu {

/// A call of the CUDA runtime failed.
class DeviceError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Device memory or pinned host memory ran out. The device stays usable.
class AllocationFailure : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

/// The error that was last thrown or printed. After a sticky error, such as a kernel's illegal
/// access, every later call returns the same one.
inline std::atomic<cudaError_t> last_reported_error{cudaSuccess};

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  // The runtime remembers the error, and Thrust would later take it for its own.
  static_cast<void>(cudaGetLastError());
  last_reported_error = status;
  const std::string message = std::string(call) + " failed: " + cudaGetErrorString(status);
  if (status == cudaErrorMemoryAllocation) throw AllocationFailure(message);
  throw DeviceError(message);
}

/// Prints a failed call as a warning, for destructors, which cannot throw.
inline void report(cudaError_t status, const char* call) noexcept {
  // The runtime unloads at the end of the process, and then frees everything itself.
  if (status == cudaSuccess || status == cudaErrorCudartUnloading) return;
  if (last_reported_error.exchange(status) != status)
    std::fprintf(stderr, "warning: %s failed: %s\n", call, cudaGetErrorString(status));
}

#define EPIGRID_CHECK(function, ...) \
  ::epigrid::kernels::gpu::check(function(__VA_ARGS__), #function)
#define EPIGRID_REPORT(function, ...) \
  ::epigrid::kernels::gpu::report(function(__VA_ARGS__), #function)

/// Calls `body` with that device current, on a new thread. The caller's current device must not
/// change, and setting it back would not do: since CUDA 12, that makes a context on device 0 for a
/// caller who never had one.
template <class Body>
auto on_device(int index, const Body& body) {
  const auto work = [&] {
    EPIGRID_CHECK(cudaSetDevice, index);
    return body();
  };
  return std::async(std::launch::async, work).get();
}

struct Release {
  /// Drains and destroys a stream. Work in flight may use memory that is about to be freed.
  void operator()(cudaStream_t stream) const {
    EPIGRID_REPORT(cudaStreamSynchronize, stream);
    EPIGRID_REPORT(cudaStreamDestroy, stream);
  }
  void operator()(cudaEvent_t event) const { EPIGRID_REPORT(cudaEventDestroy, event); }
  void operator()(cudaGraph_t graph) const { EPIGRID_REPORT(cudaGraphDestroy, graph); }
  void operator()(cudaGraphExec_t graph) const { EPIGRID_REPORT(cudaGraphExecDestroy, graph); }
  void operator()(void* pinned) const { EPIGRID_REPORT(cudaFreeHost, pinned); }
};

using OwnedStream = std::unique_ptr<std::remove_pointer_t<cudaStream_t>, Release>;
using OwnedEvent = std::unique_ptr<std::remove_pointer_t<cudaEvent_t>, Release>;
using OwnedGraph = std::unique_ptr<std::remove_pointer_t<cudaGraph_t>, Release>;
using OwnedGraphExec = std::unique_ptr<std::remove_pointer_t<cudaGraphExec_t>, Release>;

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
  explicit PinnedArray(std::size_t count) : size_(count) {
    void* memory = nullptr;
    if (count != 0) EPIGRID_CHECK(cudaMallocHost, &memory, count * sizeof(T));
    memory_.reset(memory);
  }

  T* data() const { return static_cast<T*>(memory_.get()); }
  std::size_t size() const { return size_; }

 private:
  std::size_t size_;
  std::unique_ptr<void, Release> memory_;
};

template <class T>
void copy_async(T* to, const T* from, std::size_t count, cudaMemcpyKind kind, cudaStream_t stream) {
  if (count != 0) EPIGRID_CHECK(cudaMemcpyAsync, to, from, count * sizeof(T), kind, stream);
}

}  // namespace epigrid::kernels::gpu
