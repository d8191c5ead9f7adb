#include "host/compute/data_space_adaptation.hpp"

#include <algorithm>

#include "host/learning/ascent.hpp"
#include "host/learning/pencil.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/trial_means.hpp"

namespace eegsweep::host {
namespace {

/// -Σ KL(X Tₖ Xᵀ ‖ Sₖ) over the classes' means in the tested session and in the others, less a constant.
Slope closeness(std::span<const Matrix> tested, std::span<const Inverse> others, const Matrix& x) {
  Slope sum{0, 0 * x};
  for (std::size_t k = 0; k < tested.size(); ++k) {
    const Matrix half = product(x, tested[k]), mapped = inner_products_of_rows(half, x);
    const Inverse inverse(mapped);
    const double divergence = (others[k].matrix.cwiseProduct(mapped).sum() - x.rows() +
                               others[k].log_determinant - inverse.log_determinant) /
                              2;
    sum.add(-1, {divergence, product(others[k].matrix - inverse.matrix, half), divergence});
  }
  return sum;
}

Ascent map_for(const Split& split, std::span<const Matrix> matrices, DataSpaceAdaptation options) {
  const Split earlier = split.calibration();
  const Matrix mean = mean_of_trials(matrices, earlier.train), whitener = whitener_of(mean);
  const Eigenpairs shift =
      all_eigenpairs(transformed_by(whitener, mean_of_trials(matrices, split.target_trials)));
  if (whitener.rows() < mean.rows() || !(shift.values[0] > 1e-12 * shift.values.sum()))
    return {{}, Status::singular};
  // Both sessions' means are the identity after these two.
  const Matrix to_identity =
      product(gram_of_rows(shift.vectors * shift.values.array().pow(-0.25).matrix().asDiagonal()), whitener);
  Ascent between{Matrix::Identity(mean.rows(), mean.rows())};
  if (options.is_supervised) {
    const Split target{split.target_trials, {}, split.target_labels};
    std::vector<Matrix> tested;
    std::vector<Inverse> others;
    for (int c = 0; c < split.classes; ++c) {
      if (trials_of_class(target, c).empty()) continue;
      tested.push_back(transformed_by(to_identity, mean_of_trials(matrices, trials_of_class(target, c))));
      others.emplace_back(transformed_by(whitener, mean_of_trials(matrices, trials_of_class(earlier, c))));
    }
    between = ascend_freely([&](const Matrix& x) { return closeness(tested, others, x); }, between.point,
                            options.max_steps);
  }
  return {product(inner_products_of_rows(mean, whitener), product(between.point, to_identity)),
          between.status};
}

}  // namespace

kernels::Batch adapt_data_space(kernels::Backend& backend, kernels::ConstBatchView source,
                                std::span<Problem> problems, std::span<const CovarianceSpec* const> specs,
                                std::span<const Fault*> faults) {
  std::vector<Matrix> all;
  for (std::size_t p = 0; p < problems.size(); ++p) {
    Problem& problem = problems[p];
    const Split& split = *problem.split;
    std::vector<Matrix> matrices =
        downloaded_matrices(backend, source.slice(problem.matrices.first, problem.matrices.count));
    if (faults[p] == nullptr && split.target_trials.empty()) faults[p] = &kNoCalibrationShare;
    const Ascent map = faults[p] == nullptr ? map_for(split, matrices, *specs[p]->adaptation) : Ascent();
    if (faults[p] == nullptr) faults[p] = fault_of_iteration(map.status);
    std::vector<int> mapped = split.test;
    mapped.insert(mapped.end(), split.train.end() - split.streamed, split.train.end());
    for (std::size_t k = 0; faults[p] == nullptr && k < mapped.size(); ++k) {
      Matrix& matrix = matrices[mapped[k]];
      matrix = transformed_by(map.point, matrix);
      if (specs[p]->normalize) matrix /= matrix.trace();
    }
    problem.pool = nullptr;
    problem.matrices.first = std::ssize(all);
    std::ranges::move(matrices, std::back_inserter(all));
  }
  return uploaded_matrices(backend, all);
}

}  // namespace eegsweep::host
