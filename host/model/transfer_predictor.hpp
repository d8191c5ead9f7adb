#pragma once

#include "host/model/model.hpp"
#include "host/model/session_classifier.hpp"

namespace eegsweep::host {

/// Classifies a new user's trials with a model that has `SourceTrials`. Each session is one fold of a sweep
/// with a calibration share: the sources and the calibration trials train, and the session is tested. It must
/// outlive neither the model nor the back end.
class TransferPredictor final : public SessionClassifier {
 public:
  /// It refuses a fold that needs more bytes than `memory`, in the `name` of the model's file.
  TransferPredictor(const FittedModel& model, std::string name, kernels::Backend& backend, double memory);

  /// Takes the calibration trials, with a label for each, among which every class occurs. Returns the slope
  /// of calibration.hpp. Throws a `TrainingFailure` if the method fails on these trials.
  double calibrate(const Batches& trials, std::vector<int> labels);

  std::vector<Prediction> classify_session(const Batches& session) override;
  const Pipeline& pipeline() const override { return *pipeline_; }
  /// A session shares its centre with the calibration.
  bool aligns_each_alone() const override { return false; }

  /// How many independent signals of the sources' the new user's must have too, and how many of those a
  /// `covariance_above_rounding` of the model's channels has. Both are zero where shrinkage restores a rank.
  struct Ranks {
    Index needed = 0;
    Index found = 0;
  };
  Ranks ranks_in(const Matrix& covariance) const;

  /// Whether the fold takes away a linear difference between the new user's signals and the sources'.
  bool whitens_sessions() const;

 private:
  /// The matrices of some of the new user's trials before any alignment.
  struct NewTrials {
    /// For each branch, matrix after matrix.
    std::vector<std::vector<double>> bands;
    /// For each branch, the samples behind a matrix.
    std::vector<Index> lengths;
    Index count = 0;
  };
  class Fold;

  /// Appends the batch's trials, or none of them if one has a fault. Returns that, or null.
  const Fault* append(const TrialSamples& samples, NewTrials& trials);
  void check_memory(Index new_trials) const;
  double cross_validated_slope(Fold& fold) const;

  const FittedModel& model_;
  std::string name_;
  kernels::Backend& backend_;
  double memory_;
  StageGraph graph_;
  const Pipeline* pipeline_;
  std::vector<const Branch*> branches_;
  std::vector<BandEstimator> estimators_;
  NewTrials calibration_;
  std::vector<int> calibration_labels_;
};

}  // namespace eegsweep::host
