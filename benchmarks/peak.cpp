// One core's peak rate of float64 multiply-adds, the limit for the kernels that multiply matrices.

#include <benchmark/benchmark.h>

#include "kernels/cpu/cpu_backend.hpp"

#ifdef __x86_64__
#include <immintrin.h>

namespace eegsweep::kernels {
namespace {

constexpr int kChains = 12, kRounds = 100'000;

// Independent chains, so that no multiply-add waits for another. The empty assembly keeps each one alive.

[[gnu::target("avx2,fma")]] void run_avx2_chains() {
  __m256d sums[kChains] = {}, factor = _mm256_set1_pd(0.5);
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (__m256d& sum : sums) {
      sum = _mm256_fmadd_pd(sum, factor, factor);
      asm volatile("" : "+x"(sum));
    }
  }
}

[[gnu::target("avx512f")]] void run_avx512_chains() {
  __m512d sums[kChains] = {}, factor = _mm512_set1_pd(0.5);
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (__m512d& sum : sums) {
      sum = _mm512_fmadd_pd(sum, factor, factor);
      asm volatile("" : "+v"(sum));
    }
  }
}

void peak_multiply_adds(benchmark::State& state) {
  const std::string set = supported_instruction_sets().front();
  if (set == "baseline") return state.SkipWithError("this processor has no fused multiply-add");
  while (state.KeepRunning()) set == "avx512" ? run_avx512_chains() : run_avx2_chains();
  state.SetItemsProcessed(state.iterations() * kChains * kRounds * (set == "avx512" ? 8 : 4));
}

BENCHMARK(peak_multiply_adds);

}  // namespace
}  // namespace eegsweep::kernels
#endif
