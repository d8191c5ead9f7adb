#include "host/engine/footprint.hpp"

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

double numbers_per_input(const TrialSet& trials, const Recipe& recipe) {
  const Index n = dimension_of(*trials.cohort, recipe);
  return trials.size() * (squared(n) + (recipe.keeps_signals ? n * std::ranges::max(trials.lengths) : 0));
}

}  // namespace

Index dimension_of(const Cohort& cohort, const Recipe& recipe) {
  return std::ssize(cohort.places_of(recipe.channels)) * recipe.embedding.copies();
}

double bytes_per_fold(const TrialSet& trials, const Branch& branch, bool recentred) {
  const auto classes = static_cast<int>(trials.cohort->classes().size());
  const Index n = dimension_of(*trials.cohort, *branch.recipe);
  const Index kept = branch.spatial != nullptr ? branch.spatial->most_kept(n) : n;
  const double sets = branch.spatial != nullptr && classes > 2 ? classes : 1;
  const double spatial = branch.spatial != nullptr ? 4 * squared(n) + trials.size() * squared(kept) : 0;
  // Features exist on the back end, as downloaded, as a block, as a table and standardised.
  const double features = trials.size() * (5.0 * branch.extractor->feature_count(kept, classes) +
                                           3.0 * branch.extractor->working_features(kept));
  const double mean_search = branch.extractor->needs_full_rank() ? 3 * trials.size() * squared(kept) : 0;
  const double kernel_matrix =
      branch.extractor->feature_count(kept, classes) > 16 ? 2 * squared(std::ssize(trials.labels)) : 0;
  const double copies = recentred ? 2 * numbers_per_input(trials, *branch.recipe) : 0;
  return kNumber * (sets * (spatial + features) + mean_search + kernel_matrix + copies);
}

Footprint::Footprint(const Study& study, const Population& population, double batch_bytes)
    : study_(&study), population_(&population) {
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
  sizes.resident += outcomes * study_->fits_per_fold(configuration);
  for (const Branch* branch : study_->branches(configuration)) {
    const Recipe& recipe = *branch->recipe;
    const double each_trial = kNumber * trials.size();
    if (!covariances_.contains({&trials, branch->filter, recipe.embedding})) {
      sizes.resident += each_trial * squared(trials.cohort->loaded_channels() * recipe.embedding.copies());
    }
    if (!inputs_.contains({&trials, branch->filter, &recipe}))
      sizes.resident += kNumber * numbers_per_input(trials, recipe);
    if (!branches_.contains({&trials, branch})) {
      const double bytes = bytes_per_fold(trials, *branch, spec.recenter());
      sizes.fold += bytes;
      sizes.all_folds += folds * bytes;
    }
  }
  sizes.widest_fold = std::max(sizes.widest_fold, sizes.fold);
  return sizes;
}

double Footprint::least_with(int configuration) const {
  const Sizes sizes = sizes_with(configuration);
  return signals_ + sizes.resident + sizes.widest_fold;
}

void Footprint::add(int configuration) {
  const TrialSet* trials = &study_->trials_of(*population_, configuration);
  sizes_ = sizes_with(configuration);
  fold_bytes_[trials] = sizes_.fold;
  for (const Branch* branch : study_->branches(configuration)) {
    covariances_.emplace(trials, branch->filter, branch->recipe->embedding);
    inputs_.insert({trials, branch->filter, branch->recipe});
    branches_.emplace(trials, branch);
  }
}

}  // namespace eegsweep::host
