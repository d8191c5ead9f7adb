// The homotopy of `learning::lasso_path`, with vectorised products and nothing on the heap.

#if defined(EEGSWEEP_SIMD_LASSO) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_LASSO
#undef EEGSWEEP_SIMD_LASSO
#else
#define EEGSWEEP_SIMD_LASSO
#endif

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/small_systems.hpp"
#include "kernels/learner.hpp"
#include "kernels/tables.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

class LassoHomotopy {
 public:
  HWY_INLINE LassoHomotopy(const TrainingSet& set, int positive, Scratch& scratch)
      : x_(set.features),
        d_(x_.cols),
        capacity_(std::min(x_.rows, d_)),
        members_(scratch.take<Index>(capacity_)),
        gram_(scratch.take<double>(capacity_ * (d_ + capacity_ + 2) + 4 * d_)),
        factors_(gram_ + capacity_ * d_),
        signs_(factors_ + capacity_ * capacity_),
        growth_(signs_ + capacity_),
        weights_(growth_ + capacity_),
        is_open_(weights_ + d_),
        correlations_(is_open_ + d_),
        decline_(correlations_ + d_) {
    auto* targets = scratch.take<double>(x_.rows);
    for (Index k = 0; k < x_.rows; ++k) targets[k] = 2 * static_cast<int>(set.labels[k] == positive) - 1;
    correlate(targets, correlations_);
    std::fill_n(weights_, d_, 0.0);
    std::fill_n(is_open_, d_, 1.0);
  }

  HWY_INLINE void follow(std::span<const double> lambdas, WritableTable path) {
    double lambda = lambdas.front();
    for (Index j = 0; j < d_; ++j) lambda = std::max(lambda, std::abs(correlations_[j]));
    // The path has about as many corners as members; the limit only stops cycling on degenerate ties.
    Index corners_left = 100 + 50 * capacity_ + d_;
    find_rates();
    for (Index next = 0; next < std::ssize(lambdas);) {
      if (corners_left == 0) {
        std::fill_n(path.col(next++), d_, std::numeric_limits<double>::quiet_NaN());
        continue;
      }
      Corner corner{lambda - lambdas[next]};
      find_corner(lambda, corner);
      for (Index place = 0; place < size_; ++place)
        weights_[members_[place]] += corner.distance * growth_[place];
      add_scaled(correlations_, -corner.distance, decline_, d_);
      lambda -= corner.distance;
      if (corner.entering < 0 && corner.leaving_place < 0) {
        lambda = lambdas[next];
        std::copy_n(weights_, d_, path.col(next++));
        continue;
      }
      corner.entering >= 0 ? add(corner.entering, corner.sign) : remove(corner.leaving_place);
      --corners_left;
      find_rates();
    }
  }

 private:
  /// After λ has fallen by `distance`, a feature enters or a member leaves.
  struct Corner {
    double distance;
    Index entering = -1;
    double sign = 0;
    Index leaving_place = -1;
  };

  HWY_INLINE void correlate(const double* column, double* out) const {
    const double share = 1 / static_cast<double>(x_.rows);
    for (Index j = 0; j < d_; ++j) out[j] = share * dot(x_.col(j), column, x_.rows);
  }

  /// How fast the members' weights grow, and all correlations fall, as λ falls.
  HWY_INLINE void find_rates() {
    std::copy_n(signs_, size_, growth_);
    solve_factored(factors_, capacity_, size_, growth_);
    std::fill_n(decline_, d_, 0.0);
    for (Index place = 0; place < size_; ++place)
      add_scaled(decline_, growth_[place], gram_ + place * d_, d_);
  }

  HWY_INLINE void find_corner(double lambda, Corner& corner) const {
    for (Index j = 0; j < d_; ++j) {
      for (const double sign : {1.0, -1.0}) {
        const double closing = is_open_[j] * (1 - sign * decline_[j]),
                     gap = std::max(0.0, lambda - sign * correlations_[j]);
        if (gap < corner.distance * closing && closing > 1e-12) corner = {gap / closing, j, sign};
      }
    }
    for (Index place = 0; place < size_; ++place) {
      const double shrinking = -signs_[place] * growth_[place], size = std::abs(weights_[members_[place]]);
      if (size < corner.distance * shrinking) corner = {size / shrinking, -1, 0, place};
    }
  }

  /// False for a member that is a combination of those before it.
  HWY_INLINE bool factor_member(Index place) {
    double* row = factors_ + place * capacity_;
    for (Index k = 0; k <= place; ++k) row[k] = gram_[place * d_ + members_[k]];
    const double square = row[place];
    return factor_row(factors_, capacity_, place) > 1e-10 * square;
  }

  HWY_INLINE void add(Index feature, double sign) {
    is_open_[feature] = 0;
    if (size_ == capacity_) return;
    correlate(x_.col(feature), gram_ + size_ * d_);
    signs_[size_] = sign;
    members_[size_] = feature;
    if (factor_member(size_)) ++size_;
  }

  HWY_INLINE void remove(Index place) {
    weights_[members_[place]] = 0;
    for (--size_; place < size_; ++place) {
      std::copy_n(gram_ + (place + 1) * d_, d_, gram_ + place * d_);
      signs_[place] = signs_[place + 1];
      members_[place] = members_[place + 1];
      factor_member(place);
    }
    std::fill_n(is_open_, d_, 1.0);
    for (Index k = 0; k < size_; ++k) is_open_[members_[k]] = 0;
  }

  Table x_;
  Index d_, capacity_, size_ = 0;
  /// The features in use; each one's products with all features; the factors of those among themselves.
  Index* members_;
  double *gram_, *factors_, *signs_, *growth_;
  /// For each feature. It is open, with a 1, if it may enter.
  double *weights_, *is_open_, *correlations_, *decline_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
