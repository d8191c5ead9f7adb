#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/targets.hpp"
#include "kernels/dense.hpp"
#include "kernels/reference/reference_learner.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cpu_learner.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
// These have no include guards, since each instruction set needs them again; each builds on those above.
// clang-format off
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/small_systems.hpp"
#include "kernels/cpu/simd/lda.hpp"
#include "kernels/cpu/simd/lasso.hpp"
#include "kernels/cpu/simd/svm_active_set.hpp"
#include "kernels/cpu/simd/svm.hpp"
#include "kernels/cpu/simd/simd_learner.hpp"
// clang-format on
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eegsweep::kernels {

const Learner& cpu_learner(const std::string& instruction_set) {
  static const std::string usual = default_instruction_set();
  [[maybe_unused]] const std::string& name = instruction_set.empty() ? usual : instruction_set;
#if HWY_TARGETS & HWY_AVX3
  if (name == "avx512") return N_AVX3::simd_learner();
#endif
#if HWY_TARGETS & HWY_AVX2
  if (name == "avx2") return N_AVX2::simd_learner();
#endif
  return HWY_STATIC_DISPATCH(simd_learner)();
}

}  // namespace eegsweep::kernels
#endif
