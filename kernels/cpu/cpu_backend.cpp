#include "kernels/cpu/cpu_backend.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "kernels/checked_backend.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/main_memory_backend.hpp"
#include "kernels/parallel.hpp"

// Highway compiles this file once for each instruction set. Three are enough, and vectors of a size
// unknown at compile time (SVE) cannot be kept in arrays.
#define HWY_DISABLED_TARGETS \
  ((HWY_AVX3 - 1) | HWY_SSE4 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cpu_backend.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
// These have no include guards, since each instruction set needs them again; each builds on those above.
// clang-format off
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/filter.hpp"
#include "kernels/cpu/simd/covariance.hpp"
#include "kernels/cpu/simd/tridiagonal.hpp"
#include "kernels/cpu/simd/eigensolver.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/cpu/simd/congruence.hpp"
#include "kernels/cpu/simd/csp.hpp"
#include "kernels/cpu/simd/whitener.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/cpu/simd/hessian.hpp"
#include "kernels/cpu/simd/pair_mean.hpp"
#include "kernels/cpu/simd/riemannian_mean.hpp"
#include "kernels/cpu/simd/simd_backend.hpp"
// clang-format on
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eegsweep::kernels {
namespace {

struct Variant {
  std::string instruction_set;
  std::unique_ptr<Backend> (*make)(Precision, const std::string&);
  void (*take_logarithms)(std::span<double>);
};

std::vector<Variant> supported_variants() {
  std::vector<Variant> variants;
#if HWY_TARGETS & HWY_AVX3
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0)
    variants.push_back({"avx512", N_AVX3::make_simd_backend, N_AVX3::logarithms_of});
#endif
#if HWY_TARGETS & HWY_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0)
    variants.push_back({"avx2", N_AVX2::make_simd_backend, N_AVX2::logarithms_of});
#endif
  variants.push_back(
      {"baseline", HWY_STATIC_DISPATCH(make_simd_backend), HWY_STATIC_DISPATCH(logarithms_of)});
  return variants;
}

}  // namespace

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names;
  for (const Variant& variant : supported_variants()) names.push_back(variant.instruction_set);
  return names;
}

void take_logarithms(std::span<double> values) {
  static const auto widest = supported_variants().front().take_logarithms;
  widest(values);
}

std::unique_ptr<Backend> make_cpu_backend(Precision precision, const std::string& instruction_set) {
  for (const Variant& variant : supported_variants()) {
    if (instruction_set.empty() || instruction_set == variant.instruction_set) {
      return with_dimension_checks(variant.make(precision, variant.instruction_set));
    }
  }
  throw std::invalid_argument("this processor has no instruction set named " + instruction_set);
}

}  // namespace eegsweep::kernels
#endif
