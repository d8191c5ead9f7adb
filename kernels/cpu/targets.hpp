#pragma once

// Include this before any header of Highway.
//
// AVX-512, AVX2 and the compiler's baseline are enough, and vectors of a size unknown at compile time (SVE)
// cannot be kept in arrays. Better targets have lower bits, so `HWY_AVX3 - 1` covers those of any release.
#if defined(__aarch64__)
#define HWY_COMPILE_ONLY_STATIC 1
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#else
#define HWY_DISABLED_TARGETS ((HWY_AVX3 - 1) | HWY_SSE4 | HWY_SSSE3)
#endif
