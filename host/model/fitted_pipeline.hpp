#pragma once

#include "host/compute/cross_validator.hpp"

namespace eegsweep::host {

/// One band's way from a single trial's raw samples to its features.
class TrainedBand {
 public:
  TrainedBand(kernels::Backend& backend, const TrialMatrices& matrices, const Input& input,
              const Branch& branch, const Split& split);

  /// `samples` are the loaded channels, and the window starts at `first_sample`.
  RowVector features(const RowMatrix& samples, Index first_sample, Index length, double sfreq) const;
  /// What each spatial filter's source looks like on the spec's channels (Haufe et al. 2014), in rows.
  const Matrix& patterns() const { return patterns_; }
  const Branch& branch() const { return *branch_; }
  const CovarianceSpec& spec() const { return *branch_->spec; }

 private:
  /// One set of spatial filters, or the channels.
  struct Part {
    /// From the filtered signals, stacked at their shifts, to its own; none if they stay as they are.
    Matrix filters;
    kernels::Batch uploaded;
    TrialFeatures features;
    /// See `FilterSet`.
    Matrix spectral_weights = {};
  };

  void filter_spatially_first(const Matrix& transform);
  kernels::Batch covariance_of(const kernels::Batch& filtered, const kernels::Windows& windows) const;

  kernels::Backend* backend_;
  const Branch* branch_;
  std::vector<int> channels_;
  /// Applied to the raw channels, and to the covariance of the filtered ones; either may be empty.
  Matrix before_, after_;
  kernels::Batch uploaded_after_;
  std::vector<Part> parts_;
  Matrix patterns_;
  bool has_offset_ = false;
  mutable std::map<double, kernels::IirFilter> designs_;
};

/// A configuration fitted on the training trials of one split, which then classifies trials one by one.
/// One thread may use it at a time.
class TrainedMethod {
 public:
  /// Throws a `TrainingFailure` if the method fails on these trials.
  TrainedMethod(const Study& study, int configuration, const TrialSet& trials, const Split& split,
                Context& context, SessionLoader& loader);

  /// By the cheapest route: only the bands that were selected, and spatial filters before the band-pass.
  Prediction predict(const RowMatrix& samples, Index first_sample, Index length, double sfreq) const;
  /// By their place in the bank.
  const std::map<int, TrainedBand>& bands() const { return bands_; }

 private:
  std::map<int, TrainedBand> bands_;
  std::vector<FeatureOrigin> selected_;
  std::optional<LinearModel> reduction_;
  Decider decide_;
};

/// A trial's raw samples of the loaded channels: its epoch, or its window with half a second on either side.
struct RawTrial {
  RowMatrix samples;
  Index first_sample = 0;
};

/// `trials` are positions in the set.
std::vector<RawTrial> read_raw_trials(const TrialSet& set, std::span<const int> trials);

/// A method that cannot be fitted on its trials.
class TrainingFailure : public std::runtime_error {
 public:
  explicit TrainingFailure(const Fault& cause) : std::runtime_error(cause.status), fault(cause) {}

  Fault fault;
};

}  // namespace eegsweep::host
