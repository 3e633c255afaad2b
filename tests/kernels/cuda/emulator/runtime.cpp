// The calls of the CUDA runtime that epigrid makes. Work on a stream happens only when the host
// waits for it, so a missing wait shows as junk.
#include <cuda_occupancy.h>
#include <unistd.h>

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include "tests/kernels/cuda/emulator/allocations.hpp"
#include "tests/kernels/cuda/emulator/blocks.hpp"
#include "tests/kernels/cuda/emulator/machine.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
struct CUstream_st {
  struct Work {
    bool is_kernel;
    std::function<void()> run;
  };

  int device = 0;
  std::deque<Work> queue;
  std::size_t done = 0;
  cudaGraph_t capturing = nullptr;
};

struct CUgraph_st {
  std::vector<CUstream_st::Work> nodes;
};

struct CUgraphExec_st {
  int device;
  std::vector<CUstream_st::Work> nodes;
};

struct CUevent_st {
  cudaStream_t stream = nullptr;
  std::size_t position = 0;
};

namespace epigrid::emulator {
namespace {

std::mutex runtime_lock;
std::mt19937 random_source;
std::set<cudaStream_t> streams;
std::map<std::pair<int, const void*>, std::size_t> shared_memory_asked;
thread_local int this_device = 0;
thread_local cudaError_t last_error = cudaSuccess;

/// Like any call that needs a context, this makes one.
Device& device() {
  Device& current = machine().devices.at(this_device);
  current.opened = true;
  return current;
}

/// Every call that can fail goes through here.
template <class Body>
cudaError_t call(const Body& body, bool needs_memory = false) {
  const std::lock_guard lock(runtime_lock);
  if (machine().calls == 0) {
    random_source.seed(machine().seed);
    shared_memory_asked.clear();
  }
  if (machine().process == 0) machine().process = getpid();
  cudaError_t status = cudaErrorInitializationError;
  if (machine().process == getpid()) {
    const long number = machine().calls++;
    status = number == machine().failing_call                   ? cudaErrorUnknown
             : number == machine().starved_call && needs_memory ? cudaErrorMemoryAllocation
                                                                : body();
  }
  if (status != cudaSuccess) last_error = status;
  return status;
}

/// For allocations and launches. A launch may run out of memory too, since a kernel is loaded at
/// its first use.
template <class Body>
cudaError_t allocating_call(const Body& body) {
  return call([&] { return machine().fault_was_seen ? cudaErrorLaunchFailure : body(); }, true);
}

/// A release always takes effect, so that leaks show even after a sticky error.
template <class Body>
cudaError_t release(const Body& body) {
  const std::lock_guard lock(runtime_lock);
  --machine().resources;
  const cudaError_t status = body();
  return machine().fault_was_seen ? cudaErrorLaunchFailure : status;
}

/// By NVIDIA's own occupancy calculator.
int blocks_at_once(const Device& gpu, int threads, std::size_t shared_bytes,
                   std::size_t shared_bytes_allowed) {
  cudaOccDeviceProp properties;
  properties.computeMajor = gpu.capability / 10;
  properties.computeMinor = gpu.capability % 10;
  properties.maxThreadsPerBlock = 1024;
  properties.maxThreadsPerMultiprocessor = gpu.capability < 80 ? 1024 : 2048;
  properties.regsPerBlock = properties.regsPerMultiprocessor = 1 << 16;
  properties.warpSize = 32;
  properties.numSms = gpu.multiprocessors;
  properties.sharedMemPerBlock = 48 << 10;
  properties.sharedMemPerBlockOptin = gpu.shared_memory;
  properties.reservedSharedMemPerBlock = gpu.capability < 80 ? 0 : 1 << 10;
  properties.sharedMemPerMultiprocessor = gpu.shared_memory + properties.reservedSharedMemPerBlock;
  cudaOccFuncAttributes kernel;
  kernel.maxThreadsPerBlock = 1024;
  kernel.numRegs = gpu.registers;
  kernel.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN;
  kernel.maxDynamicSharedSizeBytes = shared_bytes_allowed;
  const cudaOccDeviceState state;
  cudaOccResult result;
  return cudaOccMaxActiveBlocksPerMultiprocessor(&result, &properties, &kernel, &state, threads,
                                                 shared_bytes) == CUDA_OCC_SUCCESS
             ? result.activeBlocksPerMultiprocessor
             : -1;
}

std::size_t shared_memory_allowed(const void* kernel) {
  const auto asked = shared_memory_asked.find({this_device, kernel});
  return asked == shared_memory_asked.end() ? 48 << 10 : asked->second;
}

/// A driver runs a later minor version's machine code, but cannot compile that version's PTX.
cudaError_t load_kernel() {
  if (!device().has_code) return cudaErrorNoKernelImageForDevice;
  return device().has_machine_code || machine().driver_version >= machine().runtime_version
             ? cudaSuccess
             : cudaErrorUnsupportedPtxVersion;
}

/// Thrust works on this stream, and waits for it at once. So here its work is not put off.
bool is_default(cudaStream_t stream) { return stream == nullptr || stream == cudaStreamLegacy; }

cudaError_t hand_out(void** memory, std::size_t size, int owner) {
  *memory = allocate(size, owner, random_source);
  ++machine().resources;
  ++machine().resources_made;
  return cudaSuccess;
}

cudaError_t take_back(void* memory, int owner) {
  const Allocation* const found = allocation_at(reinterpret_cast<std::uintptr_t>(memory));
  if (found == nullptr || found->bytes.data() != memory || found->device != owner)
    return cudaErrorInvalidValue;
  if (owner != kHost) device().allocated -= found->bytes.size();
  deallocate(*found);
  return cudaSuccess;
}

cudaError_t enqueue(cudaStream_t stream, bool is_kernel, std::function<void()> work) {
  if (is_default(stream)) {
    if (machine().fault.empty()) work();
    return cudaSuccess;
  }
  if (!streams.contains(stream) || stream->device != this_device)
    return cudaErrorInvalidResourceHandle;
  if (stream->capturing != nullptr) {
    stream->capturing->nodes.push_back({is_kernel, std::move(work)});
  } else {
    stream->queue.push_back({is_kernel, std::move(work)});
  }
  return cudaSuccess;
}

cudaError_t wait_for(cudaStream_t stream, std::size_t position) {
  if (stream->capturing != nullptr) return cudaErrorStreamCaptureUnsupported;
  ++machine().waits;
  for (; stream->done < position; ++stream->done, stream->queue.pop_front()) {
    if (machine().fault.empty()) stream->queue.front().run();
  }
  machine().fault_was_seen = !machine().fault.empty();
  return machine().fault_was_seen ? cudaErrorLaunchFailure : cudaSuccess;
}

bool another_stream_has_a_kernel(cudaStream_t own) {
  return std::any_of(streams.begin(), streams.end(), [&](cudaStream_t other) {
    return other != own && other->device == own->device &&
           std::any_of(other->queue.begin(), other->queue.end(),
                       [](const auto& work) { return work.is_kernel; });
  });
}

}  // namespace

Machine& machine() {
  static Machine the_machine;
  return the_machine;
}

int current_device() { return this_device; }

cudaError_t reject_kernel(const char* reason) {
  return call([&] {
    machine().fault = reason;
    return cudaErrorLaunchFailure;
  });
}

cudaError_t launch(const cudaLaunchConfig_t& config, const KernelFacts& kernel,
                   std::function<void()> thread) {
  if (machine().before_launch) machine().before_launch();
  return allocating_call([&] {
    const dim3 grid = config.gridDim;
    const dim3 block = config.blockDim;
    if (grid.x == 0 || grid.x > 0x7FFFFFFF || grid.y == 0 || grid.y > 65535 || block.x == 0 ||
        block.x > kernel.max_threads) {
      return cudaErrorInvalidConfiguration;
    }
    if (grid.z != 1 || block.y != 1 || block.z != 1 || config.numAttrs != 0)
      return cudaErrorNotSupported;
    if (config.dynamicSmemBytes > shared_memory_allowed(kernel.handle) ||
        kernel.argument_bytes > 4096) {
      return cudaErrorInvalidValue;
    }
    if (const cudaError_t status = load_kernel(); status != cudaSuccess) return status;
    if (!is_default(config.stream) && config.stream->capturing == nullptr) ++device().launches;
    return enqueue(config.stream, true, [config, kernel, thread = std::move(thread)] {
      machine().kernels.insert(kernel.handle);
      machine().fault = run_grid(config, thread, random_source);
    });
  });
}

}  // namespace epigrid::emulator

using namespace epigrid::emulator;

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }

cudaError_t cudaPeekAtLastError() { return last_error; }

const char* cudaGetErrorName(cudaError_t /*error*/) { return "cudaError"; }

const char* cudaGetErrorString(cudaError_t error) {
  thread_local std::string text;
  text = "emulated error " + std::to_string(error) +
         (error == cudaErrorLaunchFailure ? ": " + machine().fault : "");
  return text.c_str();
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = machine().driver_version;
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* version) {
  *version = machine().runtime_version;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] {
    if (machine().driver_version / 1000 < machine().runtime_version / 1000)
      return cudaErrorInsufficientDriver;
    *count = static_cast<int>(machine().devices.size());
    return *count == 0 ? cudaErrorNoDevice : cudaSuccess;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int index) {
  return call([&] {
    const Device& known = machine().devices.at(index);
    std::snprintf(properties->name, sizeof properties->name, "%s", known.name.c_str());
    properties->major = known.capability / 10;
    properties->minor = known.capability % 10;
    properties->multiProcessorCount = known.multiprocessors;
    properties->totalGlobalMem = known.memory;
    properties->sharedMemPerBlockOptin = known.shared_memory;
    return cudaSuccess;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int index) {
  return call([&] {
    if (attribute != cudaDevAttrKernelExecTimeout) return cudaErrorNotSupported;
    *value = machine().devices.at(index).has_watchdog ? 1 : 0;
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int index) {
  return call([&] {
    if (machine().devices.at(index).busy) return cudaErrorDevicesUnavailable;
    this_device = index;
    device();  // Since CUDA 12 this call makes the context.
    return cudaSuccess;
  });
}

cudaError_t cudaGetDevice(int* index) {
  *index = this_device;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free_bytes, std::size_t* total) {
  return call([&] {
    *total = device().memory;
    *free_bytes = device().memory - device().allocated;
    return cudaSuccess;
  });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*kernel*/) {
  return call([&] {
    attributes->ptxVersion = 75;  // CUB tunes by this.
    return load_kernel();
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* kernel,
                                                                   int block_size,
                                                                   std::size_t shared_bytes,
                                                                   unsigned /*flags*/) {
  return call([&] {
    *blocks = blocks_at_once(device(), block_size, shared_bytes, shared_memory_allowed(kernel));
    return *blocks < 0 ? cudaErrorInvalidValue : cudaSuccess;
  });
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute attribute, int value) {
  return call([&] {
    if (attribute != cudaFuncAttributeMaxDynamicSharedMemorySize ||
        std::cmp_greater(value, device().shared_memory)) {
      return cudaErrorInvalidValue;
    }
    shared_memory_asked[{this_device, kernel}] = value;
    return cudaSuccess;
  });
}

cudaError_t cudaMalloc(void** memory, std::size_t size) {
  return allocating_call([&] {
    if (device().allocated + device().contested_memory + size > device().memory)
      return cudaErrorMemoryAllocation;
    device().allocated += size;
    return hand_out(memory, size, this_device);
  });
}

cudaError_t cudaMallocHost(void** memory, std::size_t size) {
  return allocating_call([&] {
    device();
    machine().bytes_pinned += size;
    return hand_out(memory, size, kHost);
  });
}

cudaError_t cudaFree(void* memory) {
  return release([&] { return take_back(memory, this_device); });
}

cudaError_t cudaFreeHost(void* memory) {
  return release([&] { return take_back(memory, kHost); });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  return allocating_call([&] {
    device();
    *stream = *streams.insert(new CUstream_st{this_device, {}}).first;
    ++machine().resources;
    ++machine().resources_made;
    return cudaSuccess;
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return release([&] {
    streams.erase(stream);
    delete stream;
    return cudaSuccess;
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  if (is_default(stream)) return call([] { return cudaSuccess; });
  const std::lock_guard lock(runtime_lock);
  return wait_for(stream, stream->done + stream->queue.size());
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  return call([&] {
    if (is_default(stream) || stream->capturing != nullptr) return cudaErrorIllegalState;
    stream->capturing = new CUgraph_st;
    return cudaSuccess;
  });
}

/// Like a release, this always ends the capture.
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  std::unique_ptr<CUgraph_st> captured(std::exchange(stream->capturing, nullptr));
  *graph = nullptr;
  return call([&] {
    if (!captured) return cudaErrorIllegalState;
    *graph = captured.release();
    ++machine().resources;
    return cudaSuccess;
  });
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* ready, cudaGraph_t graph,
                                          unsigned long long /*flags*/) {
  return allocating_call([&] {
    *ready = new CUgraphExec_st{this_device, graph->nodes};
    ++machine().resources;
    return cudaSuccess;
  });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graph, cudaStream_t stream) {
  if (machine().before_launch) machine().before_launch();
  return allocating_call([&] {
    if (graph->device != this_device || !streams.contains(stream) || stream->device != this_device)
      return cudaErrorInvalidResourceHandle;
    device().launches += graph->nodes.size();
    stream->queue.insert(stream->queue.end(), graph->nodes.begin(), graph->nodes.end());
    return cudaSuccess;
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  return release([&] {
    delete graph;
    return cudaSuccess;
  });
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graph) {
  return release([&] {
    delete graph;
    return cudaSuccess;
  });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return call([&] {
    *event = new CUevent_st;
    ++machine().resources;
    ++machine().resources_made;
    return cudaSuccess;
  });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return release([&] {
    delete event;
    return cudaSuccess;
  });
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] {
    *event = {stream, stream->done + stream->queue.size()};
    return cudaSuccess;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] {
    return event->stream == nullptr ? cudaSuccess : wait_for(event->stream, event->position);
  });
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t size, cudaStream_t stream) {
  return call([&] {
    if (!lies_on(this_device, memory, size)) return cudaErrorInvalidValue;
    return enqueue(stream, false, [=] { std::memset(memory, value, size); });
  });
}

/// Stricter than CUDA: on a stream of its own the host's side must be pinned, or the copy could not
/// overlap with kernels.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    const bool inwards = kind == cudaMemcpyHostToDevice;
    if (!lies_on(this_device, inwards ? to : from, size) ||
        !(is_default(stream) || lies_on(kHost, inwards ? from : to, size))) {
      return cudaErrorInvalidValue;
    }
    machine().bytes_copied += size;
    return enqueue(stream, false, [=] {
      std::memcpy(to, from, size);
      if (!is_default(stream) && machine().lost_copies == std::pair(kind, size))
        std::memset(to, 0, size);
      if (!is_default(stream) && another_stream_has_a_kernel(stream))
        ++machine().copies_beside_kernels;
    });
  });
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
