// The instruction sets for which the kernels are compiled, and which this processor has.
#pragma once

#include <hwy/targets.h>

#include <cstdint>
#include <vector>

namespace epigrid::kernels {

/// Returns Highway's targets, the best first.
inline std::vector<std::int64_t> usable_targets() {
#if HWY_ARCH_ARM_A64
  // Highway 1.0 reports NEON only with AES, which the kernels do not use and a Raspberry Pi 4
  // lacks.
  return {HWY_STATIC_TARGET};
#else
  return hwy::SupportedAndGeneratedTargets();
#endif
}

}  // namespace epigrid::kernels
