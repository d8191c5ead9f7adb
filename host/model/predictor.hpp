#pragma once

#include "host/model/fitted_pipeline.hpp"
#include "host/model/session_classifier.hpp"

namespace eegsweep::host {

/// Where the EOG channels that a configuration's model reads lie in one of the cohort's recordings. Most read
/// none.
std::vector<int> eog_channels_in(const datasets::Recording& recording, const Cohort& cohort,
                                 const Configuration& configuration);

/// Each of some trials alone, as the configuration's model needs it: its epoch, or its window with half a
/// second on either side.
std::vector<TrialSamples> read_single_trials(const TrialSet& set, const Configuration& configuration,
                                             std::span<const int> trials);

/// Applies a fitted pipeline to batches of new trials, by the stages that a sweep applies to its test trials.
/// It must outlive neither the fit nor the back end.
class Predictor final : public SessionClassifier {
 public:
  Predictor(const FittedPipeline& fitted, kernels::Backend& backend);

  /// A pipeline that aligns must see the trials of each new session first, and needs at least one. Until then
  /// it takes them to be aligned already. Returns why that failed, or null.
  const Fault* align_to(const Batches& session);

  /// A fault in any trial is that of the whole batch.
  Prediction predict(const TrialSamples& samples);
  /// One prediction for each cut. A batch that fails is tried again trial by trial.
  std::vector<Prediction> predict_each(TrialSamples& samples);

  std::vector<Prediction> classify_session(const Batches& session) override;
  const Pipeline& pipeline() const override { return *pipeline_; }

 private:
  using Estimates = BandEstimator::Estimates;

  /// A fitted band, ready for the back end.
  struct Band {
    const Branch* branch;
    BandEstimator estimator;
    const std::vector<FittedSet>* sets;
    /// One for each set; none without a spatial filter.
    std::vector<kernels::Batch> filters;
    /// Of the session in hand; empty until there is one.
    Matrix whitener = {};
  };

  Band prepare(const FittedBand& fitted) const;
  void align(const Band& band, Estimates& estimates) const;

  const FittedPipeline& fitted_;
  kernels::Backend& backend_;
  StageGraph graph_;
  const Pipeline* pipeline_;
  std::vector<Band> bands_;
};

}  // namespace eegsweep::host
