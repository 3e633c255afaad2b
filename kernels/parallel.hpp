// A threaded loop that lets exceptions out, waits for no idle thread, and works after a fork.
#pragma once

#include <functional>

#include "kernels/core/portable.hpp"

namespace epigrid::kernels {

void share_loop(u64 count, int threads, const std::function<void(u64, int)>& body);

/// Calls `body(index, thread)` for each index below `count`, as threads come free. The caller is
/// thread 0, and the others may take no part. After a throw no new index starts, and the first
/// exception is thrown again here. A loop within a loop has one thread.
template <class Body>
void parallel_for(u64 count, int threads, const Body& body) {
  if (threads > 1 && count > 1) return share_loop(count, threads, std::cref(body));
  for (u64 index = 0; index < count; ++index) body(index, 0);
}

}  // namespace epigrid::kernels
