#include "host/compute/eog_regression.hpp"

#include "host/compute/estimation.hpp"
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// The covariances of the signals and the EOG together.
kernels::Batch joint_covariances(kernels::Backend& backend, kernels::ConstBatchView matrices,
                                 const std::vector<Matrix>& with_eog) {
  std::vector<Matrix> joint = downloaded_matrices(backend, matrices);
  for (std::size_t k = 0; k < joint.size(); ++k) {
    const Matrix& border = with_eog[k];
    joint[k].conservativeResize(border.rows(), border.rows());
    joint[k].rightCols(border.cols()) = border;
    joint[k].bottomRows(border.cols()) = border.transpose();
  }
  return uploaded_matrices(backend, joint);
}

/// [I, -B], from the signals and the EOG to the cleaned signals. EOG channels that repeat each other count
/// once.
Matrix cleaning_map(const Problem& problem, Index n) {
  const std::vector<Matrix>& with_eog = problem.signals->with_eog;
  Matrix sum = Matrix::Zero(with_eog.front().rows(), with_eog.front().cols());
  for (const int trial : problem.split->train) sum += with_eog[trial];
  const Matrix whitener = whitener_of(sum.bottomRows(sum.cols()));
  Matrix map = Matrix::Identity(n, sum.rows());
  if (whitener.rows() > 0)
    map.rightCols(sum.cols()) = -product(inner_products_of_rows(sum.topRows(n), whitener), whitener);
  return map;
}

}  // namespace

kernels::Batch regress_eog(kernels::Backend& backend, kernels::ConstBatchView source,
                           std::span<Problem> problems, std::span<const CovarianceSpec* const> specs) {
  const Index n = source.rows();
  Index total = 0;
  for (const Problem& problem : problems) total += problem.matrices.count;
  kernels::Batch cleaned = backend.allocate({total, n, n}), joint;
  const TrialSignals* loaded = nullptr;
  for (Index p = 0, first = 0; p < std::ssize(problems); first += problems[p++].matrices.count) {
    Problem& problem = problems[p];
    if (std::exchange(loaded, problem.signals) != problem.signals)
      joint = joint_covariances(backend, source.slice(problem.matrices.first, std::ssize(loaded->with_eog)),
                                loaded->with_eog);
    const kernels::BatchView own = cleaned.view().slice(first, problem.matrices.count);
    backend.congruence(joint, uploaded_matrix(backend, cleaning_map(problem, n)),
                       std::vector<kernels::Range>{{0, own.count()}}, own);
    if (specs[p]->shrinkage) shrink_trials(backend, *specs[p]->shrinkage, problem.signals->lengths, {}, own);
    if (specs[p]->normalize) backend.normalize_trace(own);
    problem.matrices.first = first;
    problem.pool = nullptr;
  }
  return cleaned;
}

}  // namespace eegsweep::host
