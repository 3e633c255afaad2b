// An array on the device, with a copy in pinned memory.
#pragma once

#include <optional>

#include "kernels/cuda/device_vector.cuh"

namespace epigrid::kernels::gpu {

template <class T>
struct MirroredArray {
  DeviceVector<T> device;
  std::optional<PinnedArray<T>> host;

  /// Makes room for `count` items. The contents are lost if there was none.
  void reserve(std::size_t count) {
    if (host && count <= device.size()) return;
    DeviceVector<T>().swap(device);  // First, so that the two are never in memory together.
    host.reset();
    DeviceVector<T>(count).swap(device);
    host.emplace(count);
  }

  void copy(std::size_t count, cudaMemcpyKind direction, cudaStream_t stream) {
    const bool up = direction == cudaMemcpyHostToDevice;
    copy_async(up ? raw(device) : host->data(), up ? host->data() : raw(device), count, direction,
               stream);
  }
};

}  // namespace epigrid::kernels::gpu
