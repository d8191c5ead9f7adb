#pragma once

#include "host/methods/fitted_arrays.hpp"
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// Features of a problem's training trials, and then of its test trials.
struct FeatureBlock {
  const Fault* fault = nullptr;
  Matrix values = {};
};

/// Where an extractor gets each thing that it learns. While it is fitted, that is the function `learn`, which
/// reads training trials alone; when it is applied, the stored fit. One function so serves for both.
class ExtractorFits {
 public:
  /// To fit. A sweep needs only the features, and does not `keep` what was learnt.
  ExtractorFits(Index problems, bool keep) : kept_(keep ? problems : 0) {}
  /// To apply one stored fit to each problem.
  explicit ExtractorFits(std::span<const FittedArrays> stored) : stored_(stored) {}

  /// Whether what is learnt is needed only for the features of this call.
  bool are_transient() const { return stored_.empty() && kept_.empty(); }

  /// Threads may call these two for different problems.
  template <class Learn>
  Matrix array(Index problem, const char* name, Learn learn) {
    if (!stored_.empty()) return stored_[problem][name];
    Matrix learnt = learn();
    if (!kept_.empty()) kept_[problem].add(name, learnt);
    return learnt;
  }
  template <class Learn>
  double number(Index problem, const char* name, Learn learn) {
    if (!stored_.empty()) return stored_[problem].number(name);
    const double learnt = learn();
    if (!kept_.empty()) kept_[problem].add_number(name, learnt);
    return learnt;
  }
  /// Matrices on the back end, equally many for each problem, which `learn` writes all at once.
  kernels::Batch batch(kernels::Backend& backend, const char* name, kernels::Shape shape,
                       const std::function<void(kernels::BatchView)>& learn);

  /// One for each problem, or none if they were not to be kept.
  std::vector<FittedArrays> take() { return std::move(kept_); }

 private:
  std::span<const FittedArrays> stored_;
  std::vector<FittedArrays> kept_;
};

/// From trial matrices to feature vectors.
class Extractor {
 public:
  virtual ~Extractor() = default;
  /// One block for each problem. The problems have equally many classes; with stored fits they need no
  /// training trials.
  virtual std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const = 0;
  /// Its features in order, if a device can make them alone, with Riemannian means of the training trials:
  /// the vectors are tangent vectors, and the distances are from the classes' means.
  virtual std::vector<kernels::FeaturePart::Kind> device_parts() const { return {}; }
  /// If not, a permutation test may keep a fold's features for every shuffle.
  virtual bool reads_labels() const { return true; }
  virtual bool needs_only_variances() const { return false; }
  virtual Index feature_count(Index signals, int classes) const = 0;
  /// How many values for each trial it holds on the way to its features.
  virtual Index working_features(Index /*signals*/) const { return 0; }
  /// The signal that a feature describes, or -1 if it mixes several.
  virtual int signal_of(Index /*feature*/, Index /*signals*/) const { return -1; }
  /// Features of one kind differ only in their signal.
  virtual int kind_of(Index feature, Index /*signals*/) const { return static_cast<int>(feature); }
  virtual bool needs_full_rank() const { return false; }
  virtual bool needs_signals() const { return false; }
  /// Whether it is a whole model that is not ours. Nothing of that can be saved.
  virtual bool is_outside() const { return false; }
};

}  // namespace eegsweep::host
