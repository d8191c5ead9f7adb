// The Newton equation H X = G of the Riemannian mean, by conjugate gradients.

#if defined(EEGSWEEP_SIMD_NEWTON_STEP) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_NEWTON_STEP
#undef EEGSWEEP_SIMD_NEWTON_STEP
#else
#define EEGSWEEP_SIMD_NEWTON_STEP
#endif

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/hessian.hpp"
#include "kernels/cpu/simd/member_sums.hpp"
#include "kernels/groups.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// The eigenvalues of H lie close together, so each round shrinks the residual by about the same factor, and
/// takes a step of about the same length. The last step can therefore be taken without its product.
class NewtonStep {
 public:
  HWY_INLINE NewtonStep(Index n, Scratch& scratch)
      : n_(n),
        step_(scratch.take<float>(n * n)),
        residual_(scratch.take<float>(n * n)),
        direction_(scratch.take<float>(n * n)),
        product_(scratch.take<float>(n * n)) {}

  /// Writes a step whose residual should be below `goal`, or should be so after one more correction.
  template <class T>
  HWY_INLINE void solve(const Hessian& hessian, std::span<const float> weights, const T* gradient, T norm,
                        T goal, bool is_corrected, T* step) {
    for (Index e = 0; e < n_ * n_; ++e) residual_[e] = static_cast<float>(gradient[e] / norm);
    solve_for_unit_gradient(hessian, weights, static_cast<float>(goal / norm), is_corrected);
    for (Index e = 0; e < n_ * n_; ++e) step[e] = norm * step_[e];
  }

  /// A residual times this is nearly the step that removes it.
  HWY_INLINE float usual_length() const { return length_; }

 private:
  HWY_NOINLINE void solve_for_unit_gradient(const Hessian& hessian, std::span<const float> weights,
                                            float goal, bool is_corrected) {
    const Index size = n_ * n_;
    std::fill_n(step_, size, 0.0F);
    std::copy_n(residual_, size, direction_);
    float squares = dot(residual_, residual_, size), rate = 0;
    for (int round = 0; round < NewtonProgress<float>::kMaxHessianProducts; ++round) {
      sum_over_blocks(n_, std::ssize(weights) / kBlock, product_, [&](Range blocks, float* part) {
        hessian.apply(blocks, weights.data(), direction_, part);
        return Status::ok;
      });
      length_ = squares / dot(direction_, product_, size);
      add_scaled(step_, length_, direction_, size);
      add_scaled(residual_, -length_, product_, size);
      const float previous = std::exchange(squares, dot(residual_, residual_, size));
      // Rounding leaves a part that is not symmetric. No step removes it, and the search diverges if it
      // tries.
      if (!(std::sqrt(squares) > 8 * kEpsilon<float>)) return;
      rate = std::max(rate, std::sqrt(squares / previous));
      for (Index e = 0; e < size; ++e) direction_[e] = residual_[e] + squares / previous * direction_[e];
      const float gain = NewtonProgress<float>::share_left_by_unseen_step(rate, length_);
      if (std::sqrt(squares) * gain * (is_corrected ? gain : 1) > goal) continue;
      if (gain < 1) add_scaled(step_, length_, direction_, size);
      return;
    }
  }

  Index n_;
  float *step_, *residual_, *direction_, *product_;
  float length_ = 1;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
