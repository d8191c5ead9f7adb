#include "host/learning/relevant_dimension.hpp"

#include <cmath>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {

std::vector<bool> unsupported_labels(const Matrix& kernel, std::span<const int> labels, int classes) {
  const Index count = kernel.rows();
  const Matrix axes = all_eigenpairs(kernel).vectors.rowwise().reverse();
  Matrix smoothed(count, classes);
  for (int c = 0; c < classes; ++c) {
    const Vector z = inner_products_of_columns(axes, signs_of(labels, c));
    // The likelihood of two variances: one for the leading coefficients, and one for the noise.
    Vector costs(count / 2);
    for (Index d = 1; d <= costs.size(); ++d)
      costs[d - 1] = d * std::log(z.head(d).squaredNorm() / d + 1e-12) +
                     (count - d) * std::log(z.tail(count - d).squaredNorm() / (count - d) + 1e-12);
    Index last = 0;
    costs.minCoeff(&last);
    smoothed.col(c) = product(axes.leftCols(last + 1), z.head(last + 1));
  }
  std::vector<bool> is_unsupported(count);
  for (Index k = 0; k < count; ++k) is_unsupported[k] = smoothed(k, labels[k]) < smoothed.row(k).maxCoeff();
  return is_unsupported;
}

}  // namespace eegsweep::host
