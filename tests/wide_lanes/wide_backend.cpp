#include "tests/wide_lanes/wide_backend.hpp"

#include "kernels/checked_backend.hpp"
#include "kernels/cpu/simd/simd_backend.hpp"
#include "kernels/cpu/simd/simd_learner.hpp"

namespace eegsweep::testing {

std::unique_ptr<kernels::Backend> make_wide_backend(kernels::Precision precision) {
  namespace wide = kernels::HWY_NAMESPACE;
  static_assert(wide::kLanes<double> == 8 && wide::kLanes<float> == 16 && wide::kManyRegisters);
  return kernels::with_dimension_checks(wide::make_simd_backend(precision, "wide", wide::simd_learner()));
}

}  // namespace eegsweep::testing
