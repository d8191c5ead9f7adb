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

/// Where the EOG channels that a configuration's model reads lie in one of the cohort's recordings. Most read
/// none.
std::vector<int> eog_channels_in(const datasets::Recording& recording, const Cohort& cohort,
                                 const Configuration& configuration);

/// Each of some trials alone, as the configuration's model needs it: its epoch, or its window with half a
/// second on either side.
std::vector<TrialSamples> read_single_trials(const TrialSet& set, const Configuration& configuration,
                                             std::span<const int> trials);

/// Applies a fitted pipeline to batches of new trials, by the stages that a sweep applies to its test trials.
/// It must outlive neither the fit nor the back end. One thread may use it at a time.
class Predictor {
 public:
  Predictor(const FittedPipeline& fitted, kernels::Backend& backend);

  /// Calls its argument with each batch of one session's trials.
  using Batches = std::function<void(const std::function<void(const TrialSamples&)>&)>;
  /// A pipeline that aligns must see the trials of each new session first, and needs at least one. Until then
  /// it takes them to be aligned already. Returns why that failed, or null.
  const Fault* align_to(const Batches& session);
  bool aligns() const { return bands_.front().spec.alignment != Alignment::none; }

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
    /// Of the session in hand; empty until there is one.
    Matrix whitener = {};
    /// By rate, and whether the recording has an offset.
    std::map<std::pair<double, bool>, kernels::IirFilter> designs = {};
  };

  Band prepare(const FittedBand& fitted) const;
  kernels::Batch band_pass(Band& band, const TrialSamples& samples) const;
  /// Before any alignment.
  struct Estimates {
    kernels::Batch matrices = {};
    TrialSignals signals = {};
    const Fault* fault = nullptr;
  };
  Estimates estimate(Band& band, const TrialSamples& samples) const;
  void align(const Band& band, Estimates& estimates) const;

  const FittedPipeline& fitted_;
  kernels::Backend& backend_;
  StageGraph graph_;
  const Pipeline* pipeline_;
  Decoders decoders_;
  std::vector<Band> bands_;
};

}  // namespace eegsweep::host
