#pragma once

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// Squared and Euclidean. `vectors` has a row for each training trial, and then for each test trial.
Matrix distances_from_class_means(const Matrix& vectors, const Split& split);

/// The same for the vectors that `vector_of` makes of later trials.
TrialFeatures trained_flat_distances(const Matrix& vectors, const Split& split,
                                     const TrialFeatures& vector_of);

/// The squared distance of each trial from each class's mean (Barachant et al. 2012).
class ClassDistances : public Extractor {
 public:
  static Parameter metric_parameter();

  explicit ClassDistances(const Settings& settings);

  std::vector<FeatureBlock> extract(const Problems& problems) const override;
  TrialFeatures trained(const Problems& problems) const override;
  Index feature_count(Index /*signals*/, int classes) const override { return classes; }
  bool needs_full_rank() const override { return metric_ != "euclid"; }
  Index working_features(Index signals) const override {
    return metric_ == "riemann" ? 0 : kernels::tangent_size(signals);
  }

 protected:
  const std::string& metric() const { return metric_; }

 private:
  std::string metric_;
  /// The nearest-mean rule fits nothing, so the training trials' distances would go unread.
  bool test_only_;
};

}  // namespace eegsweep::host
