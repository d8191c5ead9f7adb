#pragma once

#include "host/model/fitted_pipeline.hpp"

namespace eegsweep::host {

/// Unfiltered stretches of a model's channels, in microvolts, and the windows to classify in them.
struct TrialSamples {
  /// Stretches × channels × samples.
  kernels::Shape shape;
  std::vector<double> values;
  /// Where each window starts. The outputs count from 0, in order.
  std::vector<kernels::Cut> cuts;
  Index length = 0;
  double sfreq = 0;
  /// See `datasets::Screening`.
  bool has_offset = false;
};

/// Each of some trials alone: its epoch, or its window with half a second on either side.
std::vector<TrialSamples> read_single_trials(const TrialSet& set, const ChannelSet& channels,
                                             std::span<const int> trials);

/// Applies a fitted pipeline to batches of new trials, by the stages that a sweep applies to its test trials.
/// It must outlive neither the fit nor the back end. One thread may use it at a time.
class Predictor {
 public:
  Predictor(const FittedPipeline& fitted, kernels::Backend& backend);

  /// A fault in any trial is that of the whole batch.
  Prediction predict(const TrialSamples& samples);
  const Pipeline& pipeline() const { return *pipeline_; }

 private:
  /// A fitted band, ready for the back end.
  struct Band {
    const Branch* branch;
    /// The branch's, less what only a fit needs.
    CovarianceSpec spec;
    /// Applied to the unfiltered channels; may be empty.
    Matrix mixing;
    /// See `FittedBand`.
    Matrix transform;
    const std::vector<FittedSet>* sets;
    /// One for each set.
    std::vector<kernels::Batch> filters = {};
    /// By rate, and whether the recording has an offset.
    std::map<std::pair<double, bool>, kernels::IirFilter> designs = {};
  };

  Band prepare(const FittedBand& fitted) const;
  kernels::Batch band_pass(Band& band, const TrialSamples& samples) const;
  kernels::Batch matrices_of(Band& band, const TrialSamples& samples, TrialSignals& signals) const;

  const FittedPipeline& fitted_;
  kernels::Backend& backend_;
  StageGraph graph_;
  const Pipeline* pipeline_;
  Decoders decoders_;
  std::vector<Band> bands_;
};

}  // namespace eegsweep::host
