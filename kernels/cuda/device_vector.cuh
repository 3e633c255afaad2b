// Thrust's device vector, over checked allocations.
#pragma once

#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>

#include "kernels/cuda/runtime.cuh"

namespace epigrid::kernels::gpu {

template <class T>
struct CheckedAllocator : thrust::device_malloc_allocator<T> {
  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming): the name that allocators must use.
    using other = CheckedAllocator<U>;
  };

  thrust::device_ptr<T> allocate(std::size_t count) {
    void* memory = nullptr;
    EPIGRID_CHECK(cudaMalloc, &memory, count * sizeof(T));
    return thrust::device_ptr<T>(static_cast<T*>(memory));
  }

  void deallocate(thrust::device_ptr<T> memory, std::size_t /*count*/) noexcept {
    EPIGRID_REPORT(cudaFree, memory.get());
  }

  /// Leaves new elements as they are. A batch has to set up its memory anyway, each time it starts.
  __host__ __device__ void construct(T* /*element*/) {}
};

template <class T>
using DeviceVector = thrust::device_vector<T, CheckedAllocator<T>>;

template <class Vector>
auto* raw(Vector& vector) {
  return thrust::raw_pointer_cast(vector.data());
}

}  // namespace epigrid::kernels::gpu
