#pragma once

#include "host/model/band_estimator.hpp"

namespace eegsweep::host {

/// What classifies the trials of a new session. One thread may use it at a time.
class SessionClassifier {
 public:
  /// Calls its argument with each batch of a session's trials, whose cuts that may change.
  using Batches = std::function<void(const std::function<void(TrialSamples&)>&)>;

  virtual ~SessionClassifier() = default;

  virtual const Pipeline& pipeline() const = 0;
  /// One prediction for each trial, in the order of the batches. A trial that fails spoils no other, unless
  /// it spoils their alignment.
  virtual std::vector<Prediction> classify_session(const Batches& session) = 0;

  bool aligns() const { return pipeline().source->bands.front()->spec->alignment != Alignment::none; }
  /// Whether it aligns a session by that session's trials and no others.
  virtual bool aligns_each_alone() const { return aligns(); }
};

/// The part of a sound prediction that concerns one of its trials.
inline Prediction prediction_of_trial(const Prediction& all, Index trial) {
  const Index width = std::ssize(all.decisions) / std::ssize(all.labels);
  const auto first = all.decisions.begin() + trial * width;
  return {.labels = {all.labels[trial]}, .decisions = {first, first + width}};
}

}  // namespace eegsweep::host
