#include "host/compute/projection.hpp"
#include "host/model/fitted_pipeline.hpp"
#include "host/learning/local_covariance.hpp"
#include "host/learning/spectra.hpp"

namespace eegsweep::host {
namespace {

Matrix patterns_of(kernels::Backend& backend, kernels::ConstBatchView matrices, const Problem& problem,
                   const Matrix& filters) {
  const Index n = matrices.rows();
  kernels::Groups training;
  training.add(problem.split->train, problem.matrices.first);
  kernels::Batch mean = backend.allocate({1, n, n});
  backend.arithmetic_mean(matrices, training, mean);
  return product(filters, Matrix::Map(backend.downloaded(mean).data(), n, n));
}

kernels::Batch transformed(kernels::Backend& backend, kernels::ConstBatchView matrices,
                           kernels::ConstBatchView transform, kernels::Range range) {
  kernels::Batch result = backend.allocate({range.count, transform.rows(), transform.rows()});
  backend.congruence(matrices, transform, {&range, 1}, result);
  return result;
}

}  // namespace

TrainedBand::TrainedBand(kernels::Backend& backend, const TrialMatrices& matrices, const Input& input,
                         const Branch& branch, const Split& split)
    : backend_(&backend),
      branch_(&branch),
      channels_(input.trials->cohort->places_of(branch.spec->channels)),
      has_offset_(std::ranges::any_of(input.trials->cohort->sessions(), &Session::has_offset)) {
  const TrialMatrices::Entry& entry = matrices.of(input);
  const kernels::ConstBatchView batch = *entry.batch;
  Problem problem{entry.range, &split, &entry.signals};
  after_ = entry.transform;
  if (branch.spatial == nullptr) {
    parts_.push_back({{}, {}, branch.extractor->trained({backend, batch, {&problem, 1}})});
  } else {
    const SpatialFit fit = branch.fitter->fit({backend, batch, {&problem, 1}, branch.spatial->reach()});
    const std::vector<Matrix> all = downloaded_matrices(backend, fit.filters);
    for (Index s = 0; s < std::ssize(fit.sets); ++s) {
      const std::vector<int> rows = branch.spatial->choose(fit.sets[s]).rows;
      Part& part = parts_.emplace_back(Part{all[s](rows, Eigen::all), {}, {}});
      part.uploaded = uploaded_matrix(backend, part.filters);
      Problem own{{0, entry.range.count}, &split, &entry.signals, part.filters};
      if (spec().keeps_spectra) part.spectral_weights = fit.sets[s].spectral_weights(rows, Eigen::all);
      kernels::Batch projected =
          spec().keeps_spectra
              ? uploaded_matrices(backend, ShapedTrials(own, part.spectral_weights, false).matrices)
              : transformed(backend, batch, part.uploaded, entry.range);
      if (spec().normalize) backend.normalize_trace(projected);
      part.features = branch.extractor->trained({backend, projected, {&own, 1}});
    }
    patterns_ = patterns_of(backend, batch, {entry.range, &split}, parts_.front().filters);
    if (after_.size() > 0) patterns_ = product(patterns_, after_);
    patterns_.conservativeResize(Eigen::NoChange, std::ssize(channels_));
    // The weights of shrinkage and of local estimates depend on all channels, so they leave no short cut.
    if (!spec().shrinkage && !spec().local) filter_spatially_first(entry.transform);
  }
  if (after_.size() > 0) uploaded_after_ = uploaded_matrix(backend, after_);
}

void TrainedBand::filter_spatially_first(const Matrix& transform) {
  const Index n = std::ssize(channels_), copies = spec().embedding.copies();
  Index total = 0;
  for (const Part& part : parts_) total += part.filters.rows();
  if (total * copies >= n) return;
  // Each copy's share of a filter makes a signal, which is then read at that copy's shift.
  before_.resize(total * copies, n);
  Index first = 0;
  for (Part& part : parts_) {
    const Matrix whole = transform.size() > 0 ? product(part.filters, transform) : part.filters;
    part.filters = Matrix::Zero(whole.rows(), copies * before_.rows());
    for (Index copy = 0; copy < copies; ++copy) {
      before_.middleRows(copy * total + first, whole.rows()) = whole.middleCols(copy * n, n);
      part.filters.middleCols(copy * before_.rows() + copy * total + first, whole.rows()).setIdentity();
    }
    part.uploaded = uploaded_matrix(*backend_, part.filters);
    first += whole.rows();
  }
  after_ = {};
}

kernels::Batch TrainedBand::covariance_of(const kernels::Batch& filtered,
                                          const kernels::Windows& windows) const {
  const Index rows = filtered.view().rows(), n = rows * spec().embedding.copies();
  kernels::Batch matrix = backend_->allocate({1, n, n}), moment = backend_->allocate({1, 1, 1});
  backend_->covariance(filtered, windows, matrix);
  if (after_.size() > 0) matrix = transformed(*backend_, matrix, uploaded_after_, {0, 1});
  if (!spec().shrinkage) return matrix;
  kernels::Shrinkage shrinkage = *spec().shrinkage;
  shrinkage.samples = windows.length;
  if (shrinkage.rule == kernels::Shrinkage::Rule::ledoit_wolf)
    backend_->fourth_moment(filtered, windows, kernels::sequence(rows), spec().average_reference, moment);
  backend_->shrink(matrix, shrinkage, moment);
  return matrix;
}

RowVector TrainedBand::features(const RowMatrix& samples, Index first_sample, Index length,
                                double sfreq) const {
  const Matrix chosen = samples(channels_, Eigen::all);
  const kernels::Batch raw =
      uploaded_matrix(*backend_, before_.size() > 0 ? product(before_, chosen) : chosen);
  const kernels::Shape shape = raw.view().shape();
  kernels::Batch filtered = backend_->allocate(shape);
  if (!designs_.contains(sfreq)) designs_[sfreq] = branch_->filter->design(sfreq, has_offset_);
  backend_->filter_bank(raw, {&designs_.at(sfreq), 1}, filtered);
  first_sample += spec().embedding.start_in(length);
  const kernels::Windows windows{{{0, static_cast<int>(first_sample), 0}},
                                 spec().embedding.length_in(length),
                                 spec().embedding.shifts};

  const bool variances_suffice = branch_->extractor->needs_only_variances() && branch_->spatial == nullptr &&
                                 !spec().shrinkage && !spec().local;
  Matrix signals;
  if (branch_->extractor->needs_signals() || variances_suffice || spec().keeps_spectra || spec().local) {
    const std::vector<double> values = backend_->downloaded(filtered);
    signals.resize(shape.rows * spec().embedding.copies(), windows.length);
    for (Index copy = 0; copy < spec().embedding.copies(); ++copy) {
      signals.middleRows(copy * shape.rows, shape.rows) =
          RowMatrix::Map(values.data(), shape.rows, shape.cols)
              .middleCols(first_sample + windows.shifts[copy], windows.length);
    }
    if (after_.size() > 0) signals = product(after_, signals);
  }
  kernels::Batch matrix =
      variances_suffice
          ? uploaded_matrix(
                *backend_, Vector((signals.colwise() - signals.rowwise().mean()).cwiseAbs2().rowwise().mean())
                               .asDiagonal())
      : spec().local ? uploaded_matrix(*backend_, local_covariance(signals, spec().local->first,
                                                                     spec().local->second))
                       : covariance_of(filtered, windows);

  RowVector all;
  for (const Part& part : parts_) {
    const bool projects = part.filters.size() > 0;
    kernels::Batch projected =
        projects ? transformed(*backend_, matrix, part.uploaded, {0, 1}) : kernels::Batch();
    Matrix own_signals = projects && signals.size() > 0 ? product(part.filters, signals) : signals;
    if (spec().keeps_spectra) {
      const Matrix spectra = weighted_spectra(spectra_of(own_signals), part.spectral_weights);
      projected = uploaded_matrix(*backend_, gram_of_rows(spectra));
      if (branch_->extractor->needs_signals()) own_signals = signals_of(spectra, own_signals.cols());
    }
    const kernels::BatchView own = projects ? projected.view() : matrix.view();
    if (spec().normalize) backend_->normalize_trace(own);
    const RowVector features = part.features({own, own_signals, sfreq});
    all.conservativeResize(all.size() + features.size());
    all.tail(features.size()) = features;
  }
  return all;
}

}  // namespace eegsweep::host
