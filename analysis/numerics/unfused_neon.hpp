// Keeps Eigen from fusing multiply-adds on 64-bit Arm, so that it rounds as it does on x86. It
// fuses them by intrinsics, which -ffp-contract=off does not stop. CMake includes this before all
// else.
#pragma once

#ifdef __aarch64__

#include <arm_neon.h>

#undef __ARM_FEATURE_FMA
// Eigen's kernel for products of matrices uses these two whatever that macro says.
#define vfmaq_n_f64(sum, a, b) vaddq_f64(sum, vmulq_n_f64(a, b))
#define vfmaq_laneq_f64(sum, a, b, lane) vaddq_f64(sum, vmulq_laneq_f64(a, b, lane))

#endif
