#pragma once

/// Compiles a function, with all that it calls, once more for AVX2; the loader picks the copy that the
/// processor can run. Multiplies and adds stay apart, so both copies give the same numbers.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define EEGSWEEP_WIDE_LOOPS __attribute__((flatten, target_clones("avx2", "default")))
#else
#define EEGSWEEP_WIDE_LOOPS
#endif
