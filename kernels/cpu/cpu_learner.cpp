#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/targets.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cpu_learner.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd/simd_learner.hpp"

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
