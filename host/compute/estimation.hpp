#pragma once

// From filtered samples to the matrices that a method sees. Nothing here is fitted: each trial stands alone.

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Copies each cut's window of some channels, stacked at the shifts, into `trials[cut.output]`.
void copy_windows(kernels::Backend& backend, kernels::ConstBatchView signals, std::span<const int> channels,
                  const kernels::Windows& windows, std::vector<RowMatrix>& trials);

/// What the back end has computed from some trials' windows.
struct SampleMoments {
  /// They are packed.
  kernels::ConstBatchView covariances;
  /// Those of their rows that belong to the wanted channels.
  std::vector<int> rows;
  /// One for each trial if the spec needs them, and else none.
  kernels::ConstBatchView fourth_moments;
};

/// Writes each trial's matrix: its covariance after `transform`, unless that is empty, and then shrunk or
/// estimated from the samples, and normalised, as the spec says. `signals` needs the lengths, and the windows
/// if the spec reads samples; it gets what else the spec keeps. Costs O(n²) a trial, or O(n³) with a
/// transform. Returns why that failed, or null.
const Fault* estimate_matrices(kernels::Backend& backend, const CovarianceSpec& spec, const Matrix& transform,
                               const SampleMoments& moments, TrialSignals& signals,
                               kernels::BatchView target);

}  // namespace eegsweep::host
