#pragma once

#include "host/methods/pipeline.hpp"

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

/// Makes the matrices of new trials in one band, as `TrialMatrices` made those of the training trials before
/// any alignment. It must outlive neither the branch nor the back end.
class BandEstimator {
 public:
  struct Route {
    /// Applied to the unfiltered channels; may be empty.
    Matrix mixing = {};
    /// See `FittedBand`.
    Matrix transform = {};
    /// Whether the entries off the diagonal may be left at zero.
    bool only_variances = false;
  };
  struct Estimates {
    kernels::Batch matrices = {};
    TrialSignals signals = {};
    /// A fault in any trial is that of the whole batch.
    const Fault* fault = nullptr;
  };

  BandEstimator(kernels::Backend& backend, const Branch& branch, Route route);

  Estimates estimate(const TrialSamples& samples);

 private:
  kernels::Batch band_pass(const TrialSamples& samples);

  kernels::Backend& backend_;
  const FilterNode& filter_;
  /// The branch's, less what only a fit needs.
  CovarianceSpec spec_;
  Route route_;
  /// By rate, and whether the recording has an offset.
  std::map<std::pair<double, bool>, kernels::IirFilter> designs_;
};

}  // namespace eegsweep::host
