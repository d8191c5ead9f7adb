#pragma once

#include "host/config/parameter.hpp"
#include "host/methods/feature_table.hpp"

namespace eegsweep::host {

inline Parameter cost_parameter() {
  return {"c",
          Parameter::Kind::number,
          1.0,
          "the weight of the training loss against the penalty",
          1e-9,
          1e6,
          {{kTuned, "0.01, 0.1, 1, 10 or 100, by inner accuracy"}},
          {0.01, 0.1, 1, 10, 100}};
}

/// The key `class_weight`.
class ClassWeight {
 public:
  explicit ClassWeight(const Settings& settings) : is_balanced_(settings.is("class_weight", "balanced")) {}

  /// How much a training trial of each class counts.
  Vector of(const FeatureTable& table) const {
    return class_weights(table.labels(), table.classes(), is_balanced_);
  }
  /// For a classifier with priors: what to add to each class's log-posterior.
  Vector log_shifts(const FeatureTable& table) const { return of(table).array().log(); }
  bool is_balanced() const { return is_balanced_; }

 private:
  bool is_balanced_;
};

}  // namespace eegsweep::host
