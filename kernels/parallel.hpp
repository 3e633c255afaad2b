// A threaded loop that lets exceptions out.
#pragma once

#include <omp.h>

#include <atomic>
#include <exception>

#include "kernels/core/portable.hpp"

namespace epigrid::kernels {

/// Calls `body(index, thread)` for each index below `count`, as threads come free. After a throw no
/// new index starts, and the first exception is thrown again here.
template <class Body>
void parallel_for(u64 count, int threads, const Body& body) {
  if (threads <= 1 || count <= 1) {
    for (u64 index = 0; index < count; ++index) body(index, 0);
    return;
  }
  std::atomic<u64> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
#pragma omp parallel num_threads(threads) default(none) shared(count, body, next, failed, failure)
  try {
    for (u64 index = next++; index < count && !failed; index = next++) {
      body(index, omp_get_thread_num());
    }
  } catch (...) {
    if (!failed.exchange(true)) failure = std::current_exception();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace epigrid::kernels
