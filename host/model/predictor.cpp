#include "host/model/predictor.hpp"

#include "host/compute/projection.hpp"
#include "host/methods/steps/whiteners.hpp"

namespace eegsweep::host {
namespace {

/// The band-pass and a spatial filter commute, so the few filtered signals can be mixed first, and a trial
/// costs O(channels). Each copy's share of a filter makes a signal, which is then read at that copy's shift.
/// Returns the mixing, and leaves in `filters` the sums of those signals. Nothing if there would be more
/// signals than channels.
Matrix mix_before_band_pass(const Matrix& transform, Index copies, std::vector<Matrix>& filters) {
  const Index channels = (transform.size() > 0 ? transform : filters.front()).cols() / copies;
  Index total = 0;
  for (const Matrix& set : filters) total += set.rows();
  if (total * copies >= channels) return {};
  Matrix mixing(total * copies, channels);
  Index first = 0;
  for (Matrix& set : filters) {
    const Matrix whole = transform.size() > 0 ? product(set, transform) : set;
    set = Matrix::Zero(whole.rows(), copies * mixing.rows());
    for (Index copy = 0; copy < copies; ++copy) {
      mixing.middleRows(copy * total + first, whole.rows()) = whole.middleCols(copy * channels, channels);
      set.middleCols(copy * mixing.rows() + copy * total + first, whole.rows()).setIdentity();
    }
    first += whole.rows();
  }
  return mixing;
}

}  // namespace

std::vector<int> eog_channels_in(const datasets::Recording& recording, const Cohort& cohort,
                                 const Configuration& configuration) {
  if (!configuration.settings.is("eog", "regress")) return {};
  const std::vector<int> loaded = cohort.channels_in(recording);
  std::vector<int> places = cohort.eog_places();
  for (int& place : places) place = loaded[place];
  return places;
}

std::vector<TrialSamples> read_single_trials(const TrialSet& set, const Configuration& configuration,
                                             std::span<const int> trials) {
  std::vector<TrialSamples> all;
  const datasets::Recording* open = nullptr;
  datasets::SampleReader read;
  for (const int trial : trials) {
    const Observation& place = set.observations[trial];
    const Session& session = set.cohort->sessions()[place.session];
    const datasets::Recording& recording = session.recordings[place.recording];
    if (std::exchange(open, &recording) != &recording) read = recording.open();
    const datasets::Segment& segment = recording.segments[place.segment];
    const Index length = set.lengths[place.session],
                margin = recording.epoched ? segment.samples : static_cast<Index>(recording.sfreq / 2),
                first = std::max<Index>(0, place.first_sample - margin),
                end = std::min(segment.samples, place.first_sample + length + margin);
    std::vector<int> stored = set.cohort->channels_in(recording, configuration.channels);
    std::ranges::copy(eog_channels_in(recording, *set.cohort, configuration), std::back_inserter(stored));
    const kernels::Shape shape{1, std::ssize(stored), end - first};
    all.push_back({shape,
                   std::vector<double>(shape.size()),
                   {{0, static_cast<int>(place.first_sample - first), 0}},
                   length,
                   session.sfreq(),
                   session.has_offset()});
    read(segment.first + first, shape.cols, stored, all.back().values.data());
  }
  return all;
}

Predictor::Predictor(const FittedPipeline& fitted, kernels::Backend& backend)
    : fitted_(fitted),
      backend_(backend),
      pipeline_(&graph_.add(fitted.configuration).front().pipeline->for_classes(fitted.classes)) {
  for (const FittedBand& band : fitted.bands) bands_.push_back(prepare(band));
}

Predictor::Band Predictor::prepare(const FittedBand& fitted) const {
  const Branch* branch = pipeline_->source->bands.at(fitted.place);
  BandEstimator::Route route{.transform = fitted.transform,
                             .only_variances = branch->needs_only_channel_variances()};
  std::vector<kernels::Batch> uploaded;
  if (branch->spatial != nullptr) {
    std::vector<Matrix> filters(fitted.sets.size());
    std::ranges::transform(fitted.sets, filters.begin(), &FittedSet::filters);
    if (branch->spec->is_linear())
      route.mixing = mix_before_band_pass(fitted.transform, branch->spec->embedding.copies(), filters);
    if (route.mixing.size() > 0) route.transform = {};
    for (const Matrix& set : filters) uploaded.push_back(uploaded_matrix(backend_, set));
  }
  return {branch, BandEstimator(backend_, *branch, std::move(route)), &fitted.sets, std::move(uploaded)};
}

const Fault* Predictor::align_to(const Batches& session) {
  std::vector<std::vector<Matrix>> all(bands_.size());
  const Fault* fault = nullptr;
  session([&](const TrialSamples& samples) {
    for (std::size_t b = 0; b < bands_.size() && fault == nullptr; ++b) {
      const Estimates own = bands_[b].estimator.estimate(samples);
      fault = own.fault;
      std::ranges::move(downloaded_matrices(backend_, own.matrices), std::back_inserter(all[b]));
    }
  });
  for (std::size_t b = 0; b < bands_.size() && fault == nullptr; ++b) {
    kernels::Groups trials;
    trials.add_range({0, std::ssize(all[b])});
    kernels::Batch whitener = backend_.allocate({1, all[b].front().rows(), all[b].front().cols()});
    fault = fault_of(find_whiteners(backend_, bands_[b].branch->spec->alignment,
                                    uploaded_matrices(backend_, all[b]), trials, whitener)
                         .front());
    bands_[b].whitener = downloaded_matrices(backend_, whitener).front();
  }
  return fault;
}

void Predictor::align(const Band& band, Estimates& estimates) const {
  const kernels::Shape shape = estimates.matrices.view().shape();
  const kernels::Range all{0, shape.count};
  const Matrix whitener = band.whitener.size() > 0 ? band.whitener : Matrix::Identity(shape.rows, shape.cols);
  kernels::Batch whitened = backend_.allocate(shape);
  backend_.congruence(estimates.matrices, uploaded_matrix(backend_, whitener), {&all, 1}, whitened);
  if (band.branch->spec->normalize) backend_.normalize_trace(whitened);
  estimates.matrices = std::move(whitened);
  estimates.signals.whiten(all, whitener);
}

Prediction Predictor::predict(const TrialSamples& samples) {
  const Index count = std::ssize(samples.cuts);
  const Split all_tested{{}, kernels::sequence(count), {}, fitted_.classes};
  Matrix features(count, 0);
  for (Band& band : bands_) {
    Estimates estimates = band.estimator.estimate(samples);
    if (estimates.fault != nullptr) return {estimates.fault};
    if (aligns()) align(band, estimates);
    const kernels::Batch& matrices = estimates.matrices;
    for (std::size_t s = 0; s < band.sets->size(); ++s) {
      const FittedSet& set = (*band.sets)[s];
      Problem problem{{0, count}, &all_tested, &estimates.signals};
      kernels::Batch projected;
      std::vector<TrialSignals> signals;
      if (!band.filters.empty()) {
        const std::span weights(&set.spectral_weights, set.spectral_weights.size() > 0 ? 1 : 0);
        const Index kept = band.filters[s].view().rows();
        projected = backend_.allocate({count, kept, kept});
        signals =
            project(backend_, *band.branch, matrices, band.filters[s], weights, {&problem, 1}, projected, 0);
      }

      StageFits stored(std::span(&set.extractor, 1));
      const kernels::Batch& inputs = band.filters.empty() ? matrices : projected;
      Extracted found = band.branch->extractor->extract({backend_, inputs, {&problem, 1}}, stored);
      found.faults.settle();
      if (found.faults[0] != nullptr) return {found.faults[0]};
      const Table block = found.tables.host()[0];
      features.conservativeResize(Eigen::NoChange, features.cols() + block.cols);
      features.rightCols(block.cols) = matrix_of(block);
    }
  }
  if (!std::isfinite(features.sum())) return {&kNotFinite};
  return apply_decoder(kernels::learner_of(backend_), *pipeline_, fitted_.decoder, table_of(features),
                       fitted_.classes);
}

std::vector<Prediction> Predictor::predict_each(TrialSamples& samples) {
  const std::vector<kernels::Cut> cuts = samples.cuts;
  const Prediction all = predict(samples);
  std::vector<Prediction> each(cuts.size());
  for (Index k = 0; k < std::ssize(cuts); ++k) {
    if (all.fault == nullptr) {
      each[k] = prediction_of_trial(all, k);
    } else {
      samples.cuts = {{cuts[k].signal, cuts[k].first_sample, 0}};
      each[k] = predict(samples);
    }
  }
  return each;
}

std::vector<Prediction> Predictor::classify_session(const Batches& session) {
  const Fault* fault = aligns() ? align_to(session) : nullptr;
  std::vector<Prediction> predictions;
  session([&](TrialSamples& samples) {
    if (fault != nullptr) {
      predictions.insert(predictions.end(), samples.cuts.size(), {fault});
    } else {
      std::ranges::move(predict_each(samples), std::back_inserter(predictions));
    }
  });
  return predictions;
}

}  // namespace eegsweep::host
