#include "kernels/cpu/cpu_backend.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <numbers>
#include <optional>

#include "kernels/checked_backend.hpp"
#include "kernels/cpu/instruction_set.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/targets.hpp"
#include "kernels/host_memory.hpp"
#include "kernels/main_memory_backend.hpp"
#include "kernels/parallel.hpp"

// Highway compiles this file once for each instruction set.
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
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/cholesky.hpp"
#include "kernels/cpu/simd/filter.hpp"
#include "kernels/cpu/simd/covariance.hpp"
#include "kernels/cpu/simd/tridiagonal.hpp"
#include "kernels/cpu/simd/tridiagonal_vectors.hpp"
#include "kernels/cpu/simd/eigensolver.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/cpu/simd/congruence.hpp"
#include "kernels/cpu/simd/csp.hpp"
#include "kernels/cpu/simd/whitener.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/cpu/simd/member_sums.hpp"
#include "kernels/cpu/simd/hessian.hpp"
#include "kernels/cpu/simd/newton_step.hpp"
#include "kernels/cpu/simd/pair_mean.hpp"
#include "kernels/cpu/simd/mean_search.hpp"
#include "kernels/cpu/simd/riemannian_mean.hpp"
#include "kernels/cpu/simd/simd_backend.hpp"
// clang-format on
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eegsweep::kernels {
namespace {

std::vector<InstructionSet> supported_variants() {
  std::vector<InstructionSet> variants;
#if HWY_TARGETS & HWY_AVX3
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) variants.push_back(N_AVX3::entry_points("avx512"));
#endif
#if HWY_TARGETS & HWY_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0) variants.push_back(N_AVX2::entry_points("avx2"));
#endif
  variants.push_back(HWY_STATIC_DISPATCH(entry_points)("baseline"));
  return variants;
}

const InstructionSet& usual() {
  static const InstructionSet once = [] {
    const char* asked = std::getenv("EEGSWEEP_SIMD");
    for (const InstructionSet& variant : supported_variants()) {
      if (asked != nullptr && std::string(asked) == variant.name) return variant;
    }
    return supported_variants().front();
  }();
  return once;
}

}  // namespace

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& variant : supported_variants()) names.push_back(variant.name);
  return names;
}

std::string default_instruction_set() { return usual().name; }

void take_logarithms(std::span<double> values) { usual().take_logarithms(values); }
void multiply_on_cpu(const DenseProduct<double>& product) { usual().multiply(product); }
void multiply_on_cpu(const DenseProduct<float>& product) { usual().multiply_floats(product); }

std::unique_ptr<Backend> make_cpu_backend(Precision precision, const std::string& instruction_set) {
  for (const InstructionSet& variant : supported_variants()) {
    if ((instruction_set.empty() ? default_instruction_set() : instruction_set) == variant.name) {
      return with_dimension_checks(variant.make(precision, variant.name));
    }
  }
  throw std::invalid_argument("this processor has no instruction set named " + instruction_set);
}

}  // namespace eegsweep::kernels
#endif
