#include "host/model/fitted_pipeline.hpp"

#include <algorithm>

#include "host/compute/cross_validator.hpp"
#include "host/compute/feature_batch.hpp"
#include "host/compute/filtered_splits.hpp"
#include "host/model/calibration.hpp"
#include "host/model/source_trials.hpp"

namespace eegsweep::host {
namespace {

/// One linear map from the channels and the EOG channels, stacked together, to the cleaned signals.
Matrix transform_with_eog(const TrialMatrices::Entry& entry, const Matrix& eog_weights, Index copies) {
  const Matrix of_channels =
      entry.transform.size() > 0 ? entry.transform : Matrix::Identity(entry.order, entry.order);
  const Index channels = of_channels.cols() / copies;
  const Index eog_channels = eog_weights.cols() / copies;

  Matrix transform(entry.order, of_channels.cols() + eog_weights.cols());
  for (Index copy = 0; copy < copies; ++copy) {
    auto columns = transform.middleCols(copy * (channels + eog_channels), channels + eog_channels);
    columns.leftCols(channels) = of_channels.middleCols(copy * channels, channels);
    columns.rightCols(eog_channels) = -eog_weights.middleCols(copy * eog_channels, eog_channels);
  }
  return transform;
}

FittedBand fitted_band(int place, const Branch& branch, const TrialMatrices::Entry& entry,
                       const BranchFeatures& features, Index channels) {
  FittedBand band{place, entry.transform};
  if (const Matrix& weights = features.inputs.front().eog_weights; weights.size() > 0)
    band.transform = transform_with_eog(entry, weights, branch.spec->embedding.copies());
  for (const BranchFeatures::Part& part : features.parts)
    band.sets.push_back(part.extraction().fit(part.problem()));
  if (band.sets.front().filters.size() == 0) return band;

  for (const FittedSet& set : band.sets) {
    Matrix patterns = product(set.filters, features.inputs.front().training_mean);
    if (entry.mean_whitener.size() > 0)
      patterns = solve_with_cholesky(cholesky(entry.mean_whitener).value(), patterns.transpose()).transpose();
    band.patterns.emplace_back(
        (entry.transform.size() > 0 ? product(patterns, entry.transform) : patterns).leftCols(channels));
  }
  return band;
}

/// Returns the bands that the decoder reads, and makes its columns count through those alone.
std::vector<int> drop_unselected_bands(const FeatureTable& table, Decoder& decoder) {
  if (decoder.columns.empty()) return kernels::sequence(table.bands());
  std::set<int> selected;
  for (const int column : decoder.columns) selected.insert(table.origins[column].band);
  const std::vector<int> bands(selected.begin(), selected.end()),
      remaining = table.columns_with(&FeatureOrigin::band, bands);
  for (int& column : decoder.columns)
    column = static_cast<int>(std::ranges::lower_bound(remaining, column) - remaining.begin());
  return bands;
}

/// From the decision values of training trials that a fit to the other training trials gave.
double cross_validated_slope(const CrossValidator& validator, const TrialSet& trials, const Split& split,
                             const Pipeline& pipeline, std::uint32_t seed) {
  std::vector<Split> folds =
      InnerFolds{kSlopeFolds, seed, split.train_groups}.of(split.train_labels, split.classes);
  for (Split& fold : folds) {
    for (std::vector<int>* positions : {&fold.train, &fold.test}) {
      for (int& position : *positions) position = split.train[position];
    }
  }
  const Candidates chosen{{&pipeline, &pipeline, {}}};
  const FoldTask task{&trials, folds, {&chosen}};
  const std::vector<Outcome> outcomes = validator.run({&task, 1}).front().front();
  std::vector<double> decisions;
  std::vector<int> labels;
  for (std::size_t k = 0; k < folds.size(); ++k) {
    if (outcomes[k].prediction.fault != nullptr) continue;
    std::ranges::copy(outcomes[k].prediction.decisions, std::back_inserter(decisions));
    for (const int trial : folds[k].test) labels.push_back(trials.labels[trial]);
  }
  return fit_probability_slope(decisions, labels, split.classes);
}

}  // namespace

FittedPipeline fit_pipeline(const Study& study, int configuration, const TrialSet& trials, const Split& split,
                            Context& context, SessionLoader& loader, Probabilities probabilities) {
  if (study.branches(configuration).front()->extractor->is_outside()) throw TrainingFailure(kOutsideModel);
  const Settings& settings = study.sweep().configurations[configuration].settings;
  if (key_that_adapts(settings, false) != nullptr) throw TrainingFailure(kOnlyWithCalibration);
  // A split must test something; a training trial will do.
  Split training{split.train, {split.train.front()}, split.train_labels, split.classes, 0,
                 {},          split.train_groups};
  const double chunk_bytes = kBatchesPerInstalment * context.batch_bytes;
  const auto unheard = [](double) {};
  const TrialMatrices held(context, loader, held_inputs(study, configuration, trials, context.batch_bytes));
  const Candidate& best =
      *CrossValidator(context, loader, held, chunk_bytes, unheard)
           .best_candidates({&trials, {&training, 1}, {&study.candidates(configuration)}})[0][0];
  const Pipeline& pipeline = best.pipeline->for_classes(split.classes);
  FittedPipeline fitted{study.sweep().configurations[configuration], split.classes};
  for (const auto& [key, value] : best.values) fitted.configuration.settings.set(key, value);

  const TrialMatrices matrices(context, loader, missing_inputs(held, trials, pipeline), &held);
  const Split unfiltered = training;
  if (pipeline.trial_filters != nullptr) {
    FilteredSplits filtered(context, matrices, trials, pipeline, {&unfiltered, 1});
    if (filtered.faults.front() != nullptr) throw TrainingFailure(*filtered.faults.front());
    training = std::move(filtered.splits.front());
  }
  const Request request{&trials, {&training, 1}, {&pipeline}};
  const Features features(context, matrices, {&request, 1}, {.keeps_fits = true});
  const SourceFeatures source = features.of(0, *pipeline.source);
  if (const Fault* fault = source.fault(0)) throw TrainingFailure(*fault);

  FeatureBatch batch(source, 0, training);
  const FoldFeatures tables = batch.join(context.inner);
  SharedRankings rankings;
  Selected selected;
  context.time(Stage::selection, kernels::Memory::main,
               [&] { selected = select_features(pipeline, tables, rankings); });
  context.time(Stage::classifier, kernels::Memory::main, [&] {
    if (const Fault* fault = fit_decoder(pipeline, tables, selected, fitted.decoder))
      throw TrainingFailure(*fault);
  });

  const Index channels = std::ssize(trials.cohort->places_of(fitted.configuration.channels));
  for (const int place : drop_unselected_bands(HostFeatures(tables).training().front(), fitted.decoder)) {
    const Branch* branch = pipeline.source->bands[place];
    fitted.bands.push_back(fitted_band(place, *branch, matrices.of({&trials, branch->filter, branch->spec}),
                                       features.of(0, branch), channels));
  }
  if (probabilities == Probabilities::calibrated && !pipeline.classifier->gives_probabilities())
    fitted.probability_slope =
        cross_validated_slope(CrossValidator(context, loader, matrices, chunk_bytes, unheard), trials,
                              unfiltered, pipeline, context.inner.seed);
  return fitted;
}

}  // namespace eegsweep::host
