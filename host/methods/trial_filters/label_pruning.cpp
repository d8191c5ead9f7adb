#include "host/learning/pencil.hpp"
#include "host/learning/relevant_dimension.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/trial_products.hpp"

namespace eegsweep::host {
namespace {

/// A row for each of the trials, with the log-variances of every band.
Matrix log_variances_in(kernels::Backend& backend, std::span<const BandMatrices> bands,
                        std::span<const int> trials) {
  Matrix columns;
  for (const BandMatrices& band : bands) {
    const Index n = band.matrices.rows();
    kernels::Batch diagonals = backend.allocate({std::ssize(trials), 1, n});
    backend.gather(band.matrices, trials, diagonal_elements(n), diagonals);
    const Matrix variances = Matrix::Map(backend.downloaded(diagonals).data(), n, std::ssize(trials));
    columns = stacked(columns, variances.array().max(kernels::kVarianceFloor * variances.mean()).log());
  }
  return columns.transpose();
}

/// Drops the trials whose labels the data do not support, by an RBF kernel on the standardised log-variances.
/// It drops nothing if that would leave a class with fewer than two trials, as it does when the data say
/// nothing of the labels.
class LabelPruning final : public TrialFilter {
 public:
  explicit LabelPruning(const Settings& settings)
      : gamma_(settings.is("pruning_gamma", "scale") ? 0 : settings.number("pruning_gamma")) {}

  void apply(kernels::Backend& backend, std::span<const BandMatrices> bands,
             std::span<FilteredSplit> splits) const override {
    for (FilteredSplit& filtered : splits) {
      if (filtered.fault == nullptr && !bands.empty()) prune(backend, bands, filtered);
    }
  }

  int kernel_matrices() const override { return 4; }

 private:
  void prune(kernels::Backend& backend, std::span<const BandMatrices> bands, FilteredSplit& filtered) const {
    const Split judged = filtered.split.calibration();
    const Matrix logs = log_variances_in(backend, bands, judged.train);
    if (!logs.allFinite()) return;

    const Matrix features = standardized(logs);
    const double gamma = gamma_ > 0 ? gamma_ : scale_gamma(features);
    const std::vector<bool> is_dropped =
        unsupported_labels(gaussian_kernel(features, features, gamma), judged.train_labels, judged.classes);
    Split pruned = without_trials(filtered.split, is_dropped);
    if (fewest_of_a_class(pruned) < 2) return;

    filtered.split = std::move(pruned);
    for (std::size_t k = 0; k < is_dropped.size(); ++k) {
      if (is_dropped[k]) filtered.notes.emplace_back("dropped_trial", judged.train[k]);
    }
  }

  /// Zero to derive it from the features.
  double gamma_;
};

}  // namespace

std::unique_ptr<TrialFilter> make_label_pruning(const Settings& settings) {
  return std::make_unique<LabelPruning>(settings);
}

}  // namespace eegsweep::host
