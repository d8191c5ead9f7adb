#include <algorithm>

#include "host/learning/ascent.hpp"
#include "host/learning/pencil.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/trial_means.hpp"
#include "host/methods/stage_list.hpp"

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

Ascent adaptation_map(const Split& split, std::span<const Matrix> matrices, bool is_supervised,
                      int max_steps) {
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
  if (is_supervised) {
    const Split target{split.target_trials, {}, split.target_labels};
    std::vector<Matrix> tested;
    std::vector<Inverse> others;
    for (int c = 0; c < split.classes; ++c) {
      if (trials_of_class(target, c).empty()) continue;
      tested.push_back(transformed_by(to_identity, mean_of_trials(matrices, trials_of_class(target, c))));
      others.emplace_back(transformed_by(whitener, mean_of_trials(matrices, trials_of_class(earlier, c))));
    }
    between = ascend_freely([&](const Matrix& x) { return closeness(tested, others, x); }, between.point,
                            max_steps);
  }
  return {product(inner_products_of_rows(mean, whitener), product(between.point, to_identity)),
          between.status};
}

/// Data space adaptation (Arvaneh et al. 2013b). Each problem's `target_trials` fit a map M that takes their
/// mean to that of the training trials, and the trials C that it tests or streams become M C Mᵀ.
class DataSpaceAdaptation final : public MatrixStep {
 public:
  explicit DataSpaceAdaptation(const Settings& settings)
      : is_supervised_(settings.flag("supervised")), max_steps_(settings.integer("max_steps")) {}

  void fit_and_apply(FoldMatrices& folds) const override {
    std::vector<Matrix> all;
    for (Index p = 0; p < folds.size(); ++p) {
      std::vector<Matrix> matrices = downloaded_matrices(folds.backend(), folds.matrices_of(p));
      if (folds.fault(p) == nullptr) folds.note_fault(p, adapt(*folds.problems()[p].split, matrices));
      std::ranges::move(matrices, std::back_inserter(all));
    }
    folds.replace(uploaded_matrices(folds.backend(), all));
  }

  const char* key() const override { return "transfer"; }
  int copies() const override { return 6; }
  bool needs_full_rank() const override { return true; }

 private:
  /// Returns why it failed, or null.
  const Fault* adapt(const Split& split, std::span<Matrix> matrices) const {
    if (split.target_trials.empty()) return &kNoCalibrationShare;
    const Ascent map = adaptation_map(split, matrices, is_supervised_, max_steps_);
    if (const Fault* fault = fault_of_iteration(map.status)) return fault;

    std::vector<int> mapped = split.test;
    mapped.insert(mapped.end(), split.train.end() - split.streamed, split.train.end());
    for (const int trial : mapped) matrices[trial] = transformed_by(map.point, matrices[trial]);
    return nullptr;
  }

  bool is_supervised_;
  int max_steps_;
};

}  // namespace

StageEntry<MatrixStep> data_space_adaptation_stage() {
  return stage_entry<MatrixStep, DataSpaceAdaptation>({"dsa", ""});
}

}  // namespace eegsweep::host
