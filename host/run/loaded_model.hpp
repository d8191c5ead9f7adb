#pragma once

#include "host/model/classify.hpp"
#include "host/model/transfer_predictor.hpp"
#include "host/run/hardware.hpp"

namespace eegsweep::host {

/// A model on a back end of its own, as each front uses it. Any thread may call it; the calls take turns.
class LoadedModel {
 public:
  /// Trains it, within the memory budget.
  LoadedModel(Sweep sweep, const Training& training, const HardwareOptions& options);
  /// Reads it from a model file.
  LoadedModel(const std::filesystem::path& file, const HardwareOptions& options);

  const FittedModel& model() const { return model_; }
  /// Of a model that needs no calibration.
  const Pipeline& pipeline() const { return predictor_->pipeline(); }
  const Hardware& hardware() const { return hardware_; }
  /// About the training data. A model from a file has neither.
  const std::vector<datasets::Finding>& findings() const { return findings_; }
  Index training_trials() const { return training_trials_; }

  /// One name for each class; see `FittedModel::class_type`.
  void rename_classes(std::vector<std::string> names, std::string type);

  /// Refuses a model that needs a new user's calibration trials, which only `calibrate` can give it.
  void check_needs_no_calibration() const;
  /// Refuses a model that has no use for them. Returns their number; see `calibrate_on_recordings`.
  Index calibrate(std::span<const DataSpec> files, datasets::Findings& findings);

  Classification classify(const EpochArray& epochs);
  PredictedTable classify(std::span<const DataSpec> files, datasets::Findings& findings);

 private:
  Hardware hardware_;
  /// For messages: the model's file, or its sweep's.
  std::string origin_;
  FittedModel model_;
  /// A model that needs no calibration has the first from the start, and any other the second once it has
  /// one.
  std::optional<Predictor> predictor_;
  std::optional<TransferPredictor> calibrated_;
  std::vector<datasets::Finding> findings_;
  Index training_trials_ = 0;
  std::mutex turn_;
};

/// The hash of the configuration to fit if the user names none: the sweep's only one, or the best in its
/// result folder. `results` is empty for the default folder.
std::string winner_of(const Sweep& sweep, const std::filesystem::path& results);

}  // namespace eegsweep::host
