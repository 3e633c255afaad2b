// Stands in for the toolkit's cuda_runtime.h when a host compiler builds the .cu files. The types
// and the runtime's C interface are the toolkit's own; this adds what only nvcc provides.
#pragma once

#include <cuda_runtime_api.h>
#include <vector_functions.h>

#include <bit>
#include <cmath>
#include <cstring>
#include <functional>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): CUDA's names.
#undef __launch_bounds__
#define __launch_bounds__(threads, blocks)
#undef __grid_constant__
#define __grid_constant__
#undef __forceinline__
#define __forceinline__ inline

extern uint3 threadIdx;
extern uint3 blockIdx;
extern dim3 blockDim;
extern dim3 gridDim;

void __syncthreads(int line = __builtin_LINE());
unsigned __shfl_sync(unsigned mask, unsigned value, int lane);
unsigned __shfl_xor_sync(unsigned mask, unsigned value, int flipped);
unsigned __ballot_sync(unsigned mask, int vote);
void __syncwarp(unsigned mask);

inline int __clz(int bits) { return std::countl_zero(static_cast<unsigned>(bits)); }

inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return static_cast<unsigned>(
      ((static_cast<unsigned long long>(high) << 32U | low) << shift % 32) >> 32U);
}

/// An atomic needs no lock here: fibers switch only at barriers and shuffles, so nothing can come
/// between its read and its write.
template <class T>
T atomicAdd(T* address, T value) {
  const T old = *address;
  *address = old + value;
  return old;
}

template <class T>
T atomicOr(T* address, T value) {
  const T old = *address;
  *address = old | value;
  return old;
}

template <class T>
T atomicMax(T* address, T value) {
  const T old = *address;
  *address = old < value ? value : old;
  return old;
}

namespace epigrid::emulator {

struct KernelFacts {
  const void* handle;
  std::size_t argument_bytes;
  std::size_t max_threads = 1024;  ///< The most threads that a block may have.
};

cudaError_t launch(const cudaLaunchConfig_t& config, const KernelFacts& kernel,
                   std::function<void()> thread);

/// Fails the launch of a kernel that cannot be loaded, and every later call.
cudaError_t reject_kernel(const char* reason);

/// Returns the calling thread's current device.
int current_device();

}  // namespace epigrid::emulator

template <class... Expected, class... Given>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Expected...),
                               Given&&... arguments) {
  // NOLINTNEXTLINE(bugprone-sizeof-expression): a kernel's parameter may be a pointer.
  const std::size_t parameter_bytes = (sizeof(Expected) + ...);
  return epigrid::emulator::launch(*config,
                                   {reinterpret_cast<const void*>(kernel), parameter_bytes},
                                   [kernel, arguments...] { kernel(arguments...); });
}

template <class... Expected>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Expected...), cudaFuncAttribute attribute,
                                 int value) {
  return cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel), attribute, value);
}

template <class... Expected>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, void (*kernel)(Expected...)) {
  return cudaFuncGetAttributes(attributes, reinterpret_cast<const void*>(kernel));
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
