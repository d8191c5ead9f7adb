#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/targets.hpp"
#include "kernels/dense_solvers.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cpu_solvers.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd/svm_dual.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

inline void exponentials_of(std::span<double> values) {
  constexpr double kLeastExponent = -80;
  transform_values(values, [](Vec<double> x) HWY_ATTR {
    const Mask<double> is_tiny = hn::Lt(x, splat<double>(kLeastExponent));
    return hn::IfThenZeroElse(is_tiny, hn::Exp(Tag<double>(), hn::IfThenZeroElse(is_tiny, x)));
  });
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eegsweep::kernels {
namespace {

struct Solvers {
  Index (*optimize)(const SvmDual&, double, Index);
  void (*take_exponentials)(std::span<double>);
};

Solvers solvers_for([[maybe_unused]] const std::string& instruction_set) {
#if HWY_TARGETS & HWY_AVX3
  if (instruction_set == "avx512") return {N_AVX3::optimize_dual, N_AVX3::exponentials_of};
#endif
#if HWY_TARGETS & HWY_AVX2
  if (instruction_set == "avx2") return {N_AVX2::optimize_dual, N_AVX2::exponentials_of};
#endif
  return {HWY_STATIC_DISPATCH(optimize_dual), HWY_STATIC_DISPATCH(exponentials_of)};
}

const Solvers& usual_solvers() {
  static const Solvers once = solvers_for(default_instruction_set());
  return once;
}

}  // namespace

Index optimize_on_cpu(const SvmDual& dual, double tolerance, Index max_steps) {
  return usual_solvers().optimize(dual, tolerance, max_steps);
}

void take_exponentials(std::span<double> values) { usual_solvers().take_exponentials(values); }

}  // namespace eegsweep::kernels
#endif
