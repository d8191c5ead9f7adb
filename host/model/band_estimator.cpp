#include "host/model/band_estimator.hpp"

#include "host/compute/estimation.hpp"

namespace eegsweep::host {
namespace {

/// The diagonals of the covariances, as the covariance of each channel alone, which costs O(channels).
kernels::Batch diagonal_covariances(kernels::Backend& backend, kernels::ConstBatchView signals,
                                    const kernels::Windows& windows) {
  const auto n = static_cast<int>(signals.rows());
  kernels::Windows by_channel{{}, windows.length};
  for (const kernels::Cut cut : windows.cuts) {
    for (int c = 0; c < n; ++c)
      by_channel.cuts.push_back({cut.signal * n + c, cut.first_sample, cut.output * n + c});
  }
  kernels::Batch variances = backend.allocate({std::ssize(by_channel.cuts), 1, 1});
  backend.covariance(signals.as_rows(), by_channel, variances);
  const std::vector<double> found = backend.downloaded(variances);
  std::vector<double> matrices(found.size() * n);
  for (std::size_t k = 0; k < found.size(); ++k) matrices[k * n + k % n] = found[k];
  return backend.uploaded(matrices, {std::ssize(windows.cuts), n, n});
}

}  // namespace

BandEstimator::BandEstimator(kernels::Backend& backend, const Branch& branch, Route route)
    : backend_(backend), filter_(*branch.filter), spec_(*branch.spec), route_(std::move(route)) {
  spec_.keeps_kurtosis = false;
  // The transform takes the EOG away, so the estimator need not wait.
  spec_.regresses_eog = false;
  spec_.keeps_signals = branch.extractor->needs_signals();
}

kernels::Batch BandEstimator::band_pass(const TrialSamples& samples) {
  kernels::Shape shape = samples.shape;
  std::vector<double> mixed;
  if (route_.mixing.size() > 0) {
    shape.rows = route_.mixing.rows();
    mixed.resize(shape.size());
    for (Index k = 0; k < shape.count; ++k) {
      // Rows of samples are columns to Eigen, so this is the transpose of the mixing times the samples.
      const Matrix stretch =
          Matrix::Map(&samples.values[k * samples.shape.matrix_size()], shape.cols, samples.shape.rows);
      Matrix::Map(&mixed[k * shape.matrix_size()], shape.cols, shape.rows) =
          inner_products_of_rows(stretch, route_.mixing);
    }
  }
  const auto [design, is_new] = designs_.try_emplace({samples.sfreq, samples.has_offset});
  if (is_new) design->second = filter_.design(samples.sfreq, samples.has_offset);
  kernels::Batch filtered = backend_.allocate(shape);
  backend_.filter_bank(backend_.uploaded(mixed.empty() ? samples.values : mixed, shape), {&design->second, 1},
                       filtered);
  return filtered;
}

BandEstimator::Estimates BandEstimator::estimate(const TrialSamples& samples) {
  const kernels::Batch filtered = band_pass(samples);
  const std::vector<int> channels = kernels::sequence(filtered.view().rows());
  const Index count = std::ssize(samples.cuts), n = std::ssize(channels) * spec_.embedding.copies();
  kernels::Windows windows{samples.cuts, spec_.embedding.length_in(samples.length), spec_.embedding.shifts};
  for (kernels::Cut& cut : windows.cuts)
    cut.first_sample += static_cast<int>(spec_.embedding.start_in(samples.length));
  TrialSignals signals{std::vector(count, windows.length), std::vector(count, samples.sfreq)};

  if (route_.only_variances) {
    kernels::Batch matrices = diagonal_covariances(backend_, filtered, windows);
    if (spec_.normalize) backend_.normalize_trace(matrices);
    return {std::move(matrices), std::move(signals)};
  }
  kernels::Batch covariances = backend_.allocate_packed(count, n),
                 moments = backend_.allocate({spec_.needs_fourth_moments() ? count : 0, 1, 1});
  // One block holds all of a window.
  const kernels::CuedWindows cued{.windows = windows, .start = 0, .out = covariances};
  backend_.covariances_from_blocks(filtered, {&cued, 1}, static_cast<double>(windows.length));
  if (spec_.needs_fourth_moments())
    backend_.fourth_moment(filtered, windows, channels, spec_.reference == Reference::average, moments);
  if (spec_.reads_samples()) {
    signals.trials.resize(count);
    copy_windows(backend_, filtered, channels, windows, signals.trials);
  }
  const Index order = route_.transform.size() > 0 ? route_.transform.rows() : n;
  kernels::Batch matrices = backend_.allocate({count, order, order});
  const Fault* fault = estimate_matrices(backend_, spec_, route_.transform,
                                         {covariances, kernels::sequence(n), moments}, signals, matrices);
  return {std::move(matrices), std::move(signals), fault};
}

}  // namespace eegsweep::host
