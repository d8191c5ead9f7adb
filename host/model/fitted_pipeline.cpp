#include "host/model/fitted_pipeline.hpp"

#include <algorithm>

namespace eegsweep::host {

TrainedMethod::TrainedMethod(const Study& study, int configuration, const TrialSet& trials,
                             const Split& split, Context& context, SessionLoader& loader) {
  const TrialMatrices held(context, loader, held_inputs(study, configuration, trials, context.batch_bytes));
  // The engine wants something to test; a training trial will do.
  const Split training{split.train, {split.train.front()}, split.train_labels, split.classes};
  const Candidates& candidates = study.candidates(configuration);
  const Pipeline& pipeline =
      *CrossValidator(context, loader, held, kBatchesPerInstalment * context.batch_bytes, [](double) {})
           .best_candidates({&trials, {&training, 1}, {&candidates}})[0][0]
           ->pipeline;

  const TrialMatrices matrices(context, loader, missing_inputs(held, trials, pipeline), &held);
  const Request request{&trials, {&training, 1}, {&pipeline}};
  const Features features(context, matrices, {&request, 1});
  for (const Branch* branch : pipeline.source->branches()) {
    if (const Fault* fault = features.of(0, branch).front().fault) throw TrainingFailure(*fault);
  }
  FeatureTable table = feature_table(features, *pipeline.source, training, context.inner);
  Rankings rankings;
  if (pipeline.selector != nullptr)
    table = table.with_columns(pipeline.selector->select(table, rankings).columns);
  selected_ = table.origins;
  if (pipeline.reduction != Reduction::none) {
    reduction_ = pipeline.reduction == Reduction::lda ? lda_reduction(table) : band_lda_reduction(table);
    table.train = (*reduction_)(table.train);
  }
  decide_ = pipeline.classifier->train(table);
  if (const Fault* fault = decide_(reduction_ ? (*reduction_)(table.test) : table.test).fault)
    throw TrainingFailure(*fault);
  for (const FeatureOrigin& origin : selected_) {
    const Branch& branch = *pipeline.source->bands[origin.band];
    bands_.try_emplace(origin.band, context.backend, matrices, Input{&trials, branch.filter, branch.spec},
                       branch, training);
  }
}

Prediction TrainedMethod::predict(const RowMatrix& samples, Index first_sample, Index length,
                                  double sfreq) const {
  Matrix row(1, selected_.size());
  for (const auto& [place, band] : bands_) {
    const RowVector features = band.features(samples, first_sample, length, sfreq);
    for (Index k = 0; k < row.cols(); ++k) {
      if (selected_[k].band == place) row(0, k) = features[selected_[k].feature];
    }
  }
  return decide_(reduction_ ? (*reduction_)(row) : row);
}

std::vector<RawTrial> read_raw_trials(const TrialSet& set, std::span<const int> trials) {
  std::vector<RawTrial> raw;
  const datasets::Recording* open = nullptr;
  datasets::SampleReader read;
  for (const int trial : trials) {
    const Observation& place = set.observations[trial];
    const datasets::Recording& recording = set.cohort->sessions()[place.session].recordings[place.recording];
    if (std::exchange(open, &recording) != &recording) read = recording.open();
    const datasets::Segment& segment = recording.segments[place.segment];
    const Index margin = recording.epoched ? segment.samples : static_cast<Index>(recording.sfreq / 2);
    const Index first = std::max<Index>(0, place.first_sample - margin),
                end = std::min(segment.samples, place.first_sample + set.lengths[place.session] + margin);
    RawTrial& added = raw.emplace_back(
        RawTrial{RowMatrix(set.cohort->loaded_channels(), end - first), place.first_sample - first});
    read(segment.first + first, end - first, set.cohort->channels_in(recording), added.samples.data());
  }
  return raw;
}

}  // namespace eegsweep::host
