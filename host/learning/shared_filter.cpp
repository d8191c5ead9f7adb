#include "host/learning/shared_filter.hpp"

#include <algorithm>
#include <vector>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// A task in the basis that turns B + λ₂I into the identity, and A into the diagonal matrix D. Its ratio is
/// then xᵀDx / (xᵀx - 2 bᵀx + c), where b and c depend on w₀.
class DiagonalTask {
 public:
  explicit DiagonalTask(const FilterTask& task)
      : both_penalties_(task.shared_penalty + task.penalty), penalty_(task.penalty) {
    Matrix loaded = task.other;
    loaded.diagonal().array() += task.penalty;
    const Matrix whitener = product(whitener_of(transformed_by(task.basis, loaded)), task.basis);
    const Eigenpairs pairs = all_eigenpairs(transformed_by(whitener, task.own));
    basis_ = inner_products_of_columns(pairs.vectors, whitener);
    values_ = pairs.values;
  }

  /// The best filter if nothing were shared.
  RowVector alone() const { return basis_.bottomRows(1).normalized(); }

  /// The best ratio, with its gradient by w₀, and the filter that reaches it.
  Slope best(const Matrix& shared, RowVector& filter) const {
    const double c = both_penalties_ * shared.squaredNorm(), top = values_[values_.size() - 1];
    Eigen::ArrayXd b = penalty_ * inner_products_of_rows(basis_, shared);
    double& leading = b[b.size() - 1];
    leading = std::copysign(std::max(std::abs(leading), 1e-9 * std::sqrt(c)), leading);
    // The ratio μ solves μ Σ b² / (μ - d) = c above the largest d. From the left, Newton's steps rise to it.
    const Eigen::ArrayXd gaps = top - values_.array();
    double excess = top * leading * leading / c;
    for (double step = HUGE_VAL; step > 1e-13 * excess; excess += step) {
      const Eigen::ArrayXd x = b / (excess + gaps);
      step = ((top + excess) * (b * x).sum() - c) / (x.square() * values_.array()).sum();
    }
    const double ratio = top + excess;
    const Vector x = ratio * b / (excess + gaps);
    filter = inner_products_of_columns(x, basis_);
    const double denominator = x.cwiseAbs2().dot(values_) / ratio;
    return {ratio, 2 * ratio / denominator * (penalty_ * filter - both_penalties_ * shared), ratio};
  }

 private:
  double both_penalties_, penalty_;
  Matrix basis_;
  /// Ascending.
  Vector values_;
};

}  // namespace

Ascent shared_filters(std::span<const FilterTask> tasks, int max_steps) {
  const std::vector<DiagonalTask> diagonal(tasks.begin(), tasks.end());
  // A filter's sign is arbitrary, so each is turned toward the sum of those before it.
  RowVector start = RowVector::Zero(tasks.front().own.cols());
  for (const DiagonalTask& task : diagonal) start += std::copysign(1, start.dot(task.alone())) * task.alone();
  Matrix filters(tasks.size(), start.size());
  const Objective objective = [&](const Matrix& shared) {
    Slope sum{0, 0 * shared, 0};
    RowVector filter;
    for (Index k = 0; k < filters.rows(); ++k) {
      sum.add(1, diagonal[k].best(shared, filter));
      filters.row(k) = filter;
    }
    return sum;
  };
  const Ascent ascent = ascend(objective, start, max_steps);
  objective(ascent.point);
  return {filters, ascent.status};
}

}  // namespace eegsweep::host
