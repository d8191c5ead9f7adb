#include "host/compute/estimation.hpp"

#include "host/learning/local_covariance.hpp"
#include "host/learning/spectra.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Derives what the spec wants from each trial's samples. A local estimate replaces the matrices.
void derive_from_samples(kernels::Backend& backend, const CovarianceSpec& spec, const Matrix& transform,
                         TrialSignals& signals, kernels::BatchView target) {
  std::vector<RowMatrix>& trials = signals.trials;
  std::vector<Matrix> local(spec.local ? trials.size() : 0);
  if (spec.keeps_spectra) signals.spectra.resize(trials.size());
  kernels::parallel_for(std::ssize(trials), 20 * trials.front().size(), [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      if (transform.size() > 0) trials[k] = product(transform, trials[k]);
      if (spec.keeps_spectra) signals.spectra[k] = spectra_of(trials[k]);
      if (spec.local) local[k] = local_covariance(trials[k], spec.local->first, spec.local->second);
    }
  });
  if (spec.local)
    backend.gather(uploaded_matrices(backend, local), kernels::sequence(target.count()),
                   kernels::sequence(target.shape().matrix_size()), target);
  if (!spec.keeps_signals) trials = {};
}

/// The weight of shrinkage depends on the number of samples, so trials go in runs of one length.
void shrink_trials(kernels::Backend& backend, kernels::Shrinkage shrinkage, const std::vector<Index>& lengths,
                   kernels::ConstBatchView moments, kernels::BatchView matrices) {
  for (Index first = 0, count = 0; first < matrices.count(); first += count) {
    for (count = 1; first + count < matrices.count() && lengths[first + count] == lengths[first];) ++count;
    shrinkage.samples = lengths[first];
    backend.shrink(matrices.slice(first, count), shrinkage,
                   moments.count() > 0 ? moments.slice(first, count) : moments);
  }
}

}  // namespace

void copy_windows(std::span<const double> values, kernels::Shape shape, std::span<const int> channels,
                  const kernels::Windows& windows, std::vector<RowMatrix>& trials) {
  for (const kernels::Cut cut : windows.cuts) {
    const auto signal = RowMatrix::Map(&values[cut.signal * shape.matrix_size()], shape.rows, shape.cols);
    RowMatrix& trial = trials[cut.output];
    trial.resize(std::ssize(channels) * std::ssize(windows.shifts), windows.length);
    Index row = 0;
    for (const int shift : windows.shifts) {
      for (const int channel : channels)
        trial.row(row++) = signal.row(channel).segment(cut.first_sample + shift, windows.length);
    }
  }
}

void estimate_matrices(kernels::Backend& backend, const CovarianceSpec& spec, const Matrix& transform,
                       const SampleMoments& moments, TrialSignals& signals, kernels::BatchView target) {
  const Index count = target.count();
  const bool transforms = transform.size() > 0;
  kernels::Batch untransformed =
      backend.allocate({transforms ? count : 0, transform.cols(), transform.cols()});
  backend.gather(moments.covariances, kernels::sequence(count), moments.elements,
                 transforms ? untransformed.view() : target);
  if (transforms) {
    const RowMatrix rows = transform;
    kernels::Batch map = backend.allocate({1, rows.rows(), rows.cols()});
    backend.upload_later(std::span(rows.data(), rows.size()), map);
    backend.congruence(untransformed, map, std::vector<kernels::Range>{{0, count}}, target);
  }
  if (spec.keeps_kurtosis) {
    const Vector squares = traces_of(backend, target).cwiseAbs2();
    const std::vector<double> fourth = backend.downloaded(moments.fourth_moments);
    signals.kurtosis =
        (squares.array() > 0).select(Vector::Map(fourth.data(), count).cwiseQuotient(squares), 0);
  }
  if (spec.shrinkage)
    shrink_trials(backend, *spec.shrinkage, signals.lengths, moments.fourth_moments, target);
  if (spec.reads_samples()) derive_from_samples(backend, spec, transform, signals, target);
  if (spec.normalize) backend.normalize_trace(target);
}

}  // namespace eegsweep::host
