#include "host/learning/pencil.hpp"
#include "host/methods/stage_list.hpp"
#include "host/methods/steps/shrinkage.hpp"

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

/// Takes from each channel its least-squares prediction from the EOG, which is fitted to the training trials
/// as MNE's `EOGRegression` is. The estimator's shrinkage has waited for this.
class EogRegression final : public MatrixStep {
 public:
  void fit_and_apply(FoldMatrices& folds) const override {
    kernels::Backend& backend = folds.backend();
    const Index n = folds.batch().rows();
    kernels::Batch cleaned = folds.allocate_copies();

    // The folds of one input follow each other.
    kernels::Batch joint;
    const TrialSignals* loaded = nullptr;
    for (Index p = 0; p < folds.size(); ++p) {
      const Problem& problem = folds.problems()[p];
      if (loaded != problem.signals) {
        loaded = problem.signals;
        joint = joint_covariances(backend,
                                  folds.batch().slice(problem.matrices.first, std::ssize(loaded->with_eog)),
                                  loaded->with_eog);
      }

      const Matrix map = cleaning_map(problem, n);
      const kernels::BatchView part = folds.part_of(cleaned, p);
      backend.congruence(joint, uploaded_matrix(backend, map), std::vector<kernels::Range>{{0, part.count()}},
                         part);
      if (const std::optional<ShrinkageEstimator>& shrinkage = folds.spec(p).shrinkage)
        shrink_trials(backend, *shrinkage, problem.signals->lengths, {}, part);
      folds.eog_weights.emplace_back(-map.rightCols(map.cols() - n));
    }
    folds.replace(std::move(cleaned));
  }

  const char* key() const override { return "eog"; }
  int copies() const override { return 4; }
  bool reads_labels() const override { return false; }
};

}  // namespace

StageEntry<MatrixStep> eog_regression_stage() {
  return stage_entry<MatrixStep, EogRegression>({"regress", ""});
}

}  // namespace eegsweep::host
