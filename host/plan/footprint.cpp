#include "host/plan/footprint.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

constexpr double kNumber = sizeof(double);

double squared(Index n) { return static_cast<double>(n) * n; }

/// The folds of one window, and the bytes of one configuration's predictions on them.
std::pair<double, double> folds_and_outcomes(const Population& population, const TrialSet& trials) {
  constexpr double kPerFold = 400;
  double folds = 0, bytes = 0;
  for (const Assignment& assignment : population.assignments) {
    if (assignment.evaluation.trials != &trials) continue;
    const std::vector<Split>& splits = assignment.evaluation.splits;
    folds += std::ssize(splits);
    bytes += std::ssize(splits) *
             (kPerFold + kNumber * std::ssize(splits.front().test) * (1 + splits.front().classes));
  }
  return {folds, bytes};
}

double numbers_per_input(const TrialSet& trials, const CovarianceSpec& spec) {
  const Index n = dimension_of(*trials.cohort, spec);
  return trials.size() * (squared(n) + (spec.reads_samples() ? n * std::ranges::max(trials.lengths) *
                                                                     (spec.keeps_spectra ? 2 : 1)
                                                               : 0));
}

}  // namespace

Index dimension_of(const Cohort& cohort, const CovarianceSpec& spec) {
  return std::ssize(cohort.places_of(spec.channels)) * spec.embedding.copies();
}

double covariance_bytes(const Input& input) {
  return kNumber * input.trials->size() *
         squared(input.trials->cohort->loaded_channels() * input.spec->embedding.copies());
}

std::set<Input> held_inputs(const Study& study, int configuration, const TrialSet& trials,
                            double batch_bytes) {
  const Candidates& candidates = study.candidates(configuration);
  std::set<Input> held;
  for (const Branch* branch : study.branches(configuration)) {
    const Input input{&trials, branch->filter, branch->spec};
    const auto uses_it = [&](const Candidate& candidate) {
      return std::ranges::any_of(candidate.pipeline->source->branches(), [&](const Branch* own) {
        return own->filter == input.filter && own->spec == input.spec;
      });
    };
    if (covariance_bytes(input) < batch_bytes / 2 || std::ranges::all_of(candidates, uses_it))
      held.insert(input);
  }
  return held;
}

double bytes_per_fold(const TrialSet& trials, const Branch& branch, bool recentred) {
  const auto classes = static_cast<int>(trials.cohort->classes().size());
  const Index n = dimension_of(*trials.cohort, *branch.spec);
  const Index kept = branch.spatial != nullptr ? branch.spatial->most_kept(n) : n;
  const double sets = branch.spatial != nullptr ? branch.spatial->most_sets(classes) : 1;
  const double spatial = branch.spatial != nullptr ? 4 * squared(n) + trials.size() * squared(kept) : 0;
  // Features exist on the back end, as downloaded, as a block, as a table and standardised.
  const double features = trials.size() * (5.0 * branch.extractor->feature_count(kept, classes) +
                                           3.0 * branch.extractor->working_features(kept));
  const double mean_search = branch.extractor->needs_full_rank() ? 3 * trials.size() * squared(kept) : 0;
  const double kernel_matrix =
      branch.extractor->feature_count(kept, classes) > 16 ? 2 * squared(std::ssize(trials.labels)) : 0;
  const double copies = recentred ? 2 * numbers_per_input(trials, *branch.spec) : 0;
  return kNumber * (sets * (spatial + features) + mean_search + kernel_matrix + copies);
}

Footprint::Footprint(const Study& study, const Population& population, double batch_bytes)
    : study_(&study), population_(&population), batch_bytes_(batch_bytes) {
  const double sample = kNumber * population.cohort.loaded_channels();
  for (const Session& session : population.cohort.sessions()) {
    double total = 0, longest = 0;
    for (const datasets::Recording& recording : session.recordings) {
      for (const datasets::Segment& segment : recording.segments) {
        total += sample * segment.samples;
        longest = std::max(longest, sample * segment.samples);
      }
    }
    signals_ = std::max(signals_, total + 2 * std::max(longest, batch_bytes));
  }
}

Footprint::Sizes Footprint::sizes_with(int configuration) const {
  const TrialSet& trials = study_->trials_of(*population_, configuration);
  const auto [folds, outcomes] = folds_and_outcomes(*population_, trials);
  const EvaluationSpec& spec = study_->sweep().evaluation;
  Sizes sizes = sizes_;
  sizes.fold = fold_bytes_.contains(&trials) ? fold_bytes_.at(&trials) : 0;
  sizes.held += outcomes * study_->fits_per_fold(configuration);
  const std::set<Input> held = held_inputs(*study_, configuration, trials, batch_bytes_);
  std::map<const FilterNode*, double> added;
  for (const Input& input : held) {
    if (!inputs_.contains(input)) sizes.held += kNumber * numbers_per_input(trials, *input.spec);
    if (covariances_.contains({&trials, input.filter, input.spec->embedding})) continue;
    sizes.covariances += covariance_bytes(input);
    added[input.filter] += covariance_bytes(input);
  }
  for (const auto& [filter, bytes] : added)
    sizes.of_one_filter = std::max(sizes.of_one_filter,
                                   bytes + (filter_bytes_.contains(filter) ? filter_bytes_.at(filter) : 0));
  for (const Candidate& candidate : study_->candidates(configuration)) {
    double passing = 0;
    for (const Branch* branch : candidate.pipeline->source->branches()) {
      const Input input{&trials, branch->filter, branch->spec};
      if (!held.contains(input))
        passing += covariance_bytes(input) + kNumber * numbers_per_input(trials, *input.spec);
    }
    sizes.passing = std::max(sizes.passing, passing);
  }
  for (const Branch* branch : study_->branches(configuration)) {
    if (!branches_.contains({&trials, branch})) {
      const double bytes = bytes_per_fold(trials, *branch, spec.recenter());
      sizes.fold += bytes;
      sizes.all_folds += folds * bytes;
    }
  }
  sizes.widest_fold = std::max(sizes.widest_fold, sizes.fold);
  return sizes;
}

double Footprint::resident_of(const Sizes& sizes) const {
  const double instalment =
      std::min(sizes.covariances, kBatchesPerInstalment * batch_bytes_ + sizes.of_one_filter);
  return sizes.held + std::max(instalment, sizes.passing);
}

double Footprint::least_with(int configuration) const {
  const Sizes sizes = sizes_with(configuration);
  return signals_ + resident_of(sizes) + sizes.widest_fold;
}

void Footprint::add(int configuration) {
  const TrialSet* trials = &study_->trials_of(*population_, configuration);
  sizes_ = sizes_with(configuration);
  fold_bytes_[trials] = sizes_.fold;
  for (const Input& input : held_inputs(*study_, configuration, *trials, batch_bytes_)) {
    if (covariances_.emplace(trials, input.filter, input.spec->embedding).second)
      filter_bytes_[input.filter] += covariance_bytes(input);
    inputs_.insert(input);
  }
  for (const Branch* branch : study_->branches(configuration)) branches_.emplace(trials, branch);
}

}  // namespace eegsweep::host
