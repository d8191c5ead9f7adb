#pragma once

// Three instruction sets are enough, and vectors of a size unknown at compile time (SVE) cannot be kept in
// arrays.
#define HWY_DISABLED_TARGETS \
  ((HWY_AVX3 - 1) | HWY_SSE4 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
