#include "host/compute/estimation.hpp"

#include <algorithm>
#include "host/learning/local_covariance.hpp"
#include "host/learning/spectra.hpp"
#include "host/methods/steps/shrinkage.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Takes each trial's samples into the space of its matrix, and derives what the spec wants of them. Returns
/// the matrices if its estimator needs the samples, with an empty one where that fails.
std::vector<Matrix> derive_from_samples(const CovarianceSpec& spec, const Matrix& transform,
                                        TrialSignals& signals) {
  std::vector<RowMatrix>& trials = signals.trials;
  std::vector<Matrix> estimates(spec.local || spec.robust ? trials.size() : 0);
  if (spec.keeps_spectra) signals.spectra.resize(trials.size());
  kernels::parallel_for(std::ssize(trials), 20 * trials.front().size(), [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      if (transform.size() > 0) trials[k] = product(transform, trials[k]);
      if (spec.keeps_spectra) signals.spectra[k] = spectra_of(trials[k]);
      if (spec.local) {
        const auto [reach, width, graph_lambda] = *spec.local;
        estimates[k] = graph_lambda > 0 ? SampleGraph(trials[k], reach, graph_lambda).covariance()
                                        : local_covariance(trials[k], reach, width);
      }
      if (spec.robust) estimates[k] = robust_covariance(trials[k], *spec.robust).value_or(Matrix());
    }
  });
  return estimates;
}

/// See `Backend::fourth_moment`.
kernels::Batch fourth_moments_of(kernels::Backend& backend, const std::vector<RowMatrix>& trials) {
  std::vector<double> moments;
  moments.reserve(trials.size());
  for (const RowMatrix& trial : trials)
    moments.push_back((trial.colwise() - trial.rowwise().mean()).colwise().squaredNorm().cwiseAbs2().mean());
  return backend.uploaded(moments, {std::ssize(moments), 1, 1});
}

}  // namespace

void copy_windows(kernels::Backend& backend, kernels::ConstBatchView signals, std::span<const int> channels,
                  const kernels::Windows& windows, std::vector<RowMatrix>& trials) {
  std::vector<std::span<double>> targets(trials.size());
  for (const kernels::Cut cut : windows.cuts) {
    RowMatrix& trial = trials[cut.output];
    trial.resize(std::ssize(channels) * std::ssize(windows.shifts), windows.length);
    targets[cut.output] = {trial.data(), static_cast<std::size_t>(trial.size())};
  }
  backend.download_windows(signals, windows, channels, targets);
}

const Fault* estimate_matrices(kernels::Backend& backend, const CovarianceSpec& spec, const Matrix& transform,
                               const SampleMoments& moments, TrialSignals& signals,
                               kernels::BatchView target) {
  const Index count = target.count();
  const bool transforms = transform.size() > 0;
  kernels::Batch untransformed =
      backend.allocate({transforms ? count : 0, transform.cols(), transform.cols()});
  backend.submatrices(moments.covariances, moments.rows, transforms ? untransformed.view() : target);
  if (transforms) {
    const RowMatrix rows = transform;
    kernels::Batch map = backend.allocate({1, rows.rows(), rows.cols()});
    backend.upload_later(std::span(rows.data(), rows.size()), map);
    backend.congruence(untransformed, map, std::vector<kernels::Range>{{0, count}}, target);
  }
  const std::vector<Matrix> estimates =
      spec.reads_samples() ? derive_from_samples(spec, transform, signals) : std::vector<Matrix>();
  kernels::Batch own_moments;
  kernels::ConstBatchView fourth_moments = moments.fourth_moments;
  if (spec.has_surface_laplacian() && spec.needs_fourth_moments())
    fourth_moments = own_moments = fourth_moments_of(backend, signals.trials);
  if (!spec.keeps_signals) signals.trials = {};
  if (spec.keeps_kurtosis) {
    const Vector squares = traces_of(backend, target).cwiseAbs2();
    const std::vector<double> fourth = backend.downloaded(fourth_moments);
    signals.kurtosis =
        (squares.array() > 0).select(Vector::Map(fourth.data(), count).cwiseQuotient(squares), 0);
  }
  if (spec.regresses_eog) return nullptr;
  if (spec.shrinkage) shrink_trials(backend, *spec.shrinkage, signals.lengths, fourth_moments, target);
  if (std::ranges::any_of(estimates, [](const Matrix& estimate) { return estimate.size() == 0; }))
    return &kSingular;
  if (!estimates.empty()) copy_matrices(backend, uploaded_matrices(backend, estimates), target);
  if (spec.normalize) backend.normalize_trace(target);
  return nullptr;
}

}  // namespace eegsweep::host
