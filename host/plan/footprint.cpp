#include "host/plan/footprint.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

constexpr double kNumber = sizeof(double);

double squared(Index n) { return static_cast<double>(n) * n; }

/// `n` is the spec's `dimension_of`.
double numbers_per_input(const TrialSet& trials, const CovarianceSpec& spec, Index n) {
  return trials.size() *
         (squared(n) +
          (spec.reads_samples() ? n * std::ranges::max(trials.lengths) * (spec.keeps_spectra ? 2 : 1) : 0));
}

/// The samples of the largest session, and one piece of them filtered.
double signal_bytes(const Cohort& cohort, double batch_bytes) {
  const double sample = kNumber * cohort.loaded_channels();
  double most = 0;
  for (const Session& session : cohort.sessions()) {
    double total = 0, longest = 0;
    for (const datasets::Recording& recording : session.recordings) {
      for (const datasets::Segment& segment : recording.segments) {
        total += sample * segment.samples;
        longest = std::max(longest, sample * segment.samples);
      }
    }
    most = std::max(most, total + 2 * std::max(longest, batch_bytes));
  }
  return most;
}

/// Whether the branch may hold a `PoolStart`.
bool starts_from_pool(const Population& population, const TrialSet& trials, const Branch& branch) {
  return branch.spatial == nullptr && branch.extractor->needs_full_rank() &&
         std::ranges::any_of(population.assignments, [&](const Assignment& assignment) {
           return assignment.evaluation.trials == &trials &&
                  std::ranges::any_of(assignment.evaluation.splits, [&](const Split& split) {
                    return PoolStart::suits(split, trials.size());
                  });
         });
}

/// Of a `SourceSession`.
double source_session_bytes(const Input& input) {
  const Cohort& cohort = *input.trials->cohort;
  return kNumber * (2 * std::ssize(cohort.classes()) + 2) * squared(dimension_of(cohort, *input.spec));
}

}  // namespace

Index dimension_of(const Cohort& cohort, const CovarianceSpec& spec) {
  return std::ssize(cohort.places_of(spec.channels)) * spec.embedding.copies();
}

double outcome_bytes(const Evaluation& evaluation) {
  constexpr double kPerFold = 400;
  const Split& split = evaluation.splits.front();
  return kPerFold + kNumber * std::ssize(split.test) * (1 + split.classes);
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

double bytes_per_fold(const FoldSize& size, const Branch& branch, bool recentred) {
  const int classes = size.classes;
  const Index n = size.signals;
  const Index kept = branch.spatial != nullptr ? branch.spatial->most_kept(n) : n;
  const double sets = branch.spatial != nullptr
                          ? branch.spatial->most_sets(classes) *
                                (branch.spatial->has_sets_of_sources() ? 1 + branch.source_sessions : 1)
                          : 1;
  const double spatial = branch.spatial != nullptr ? branch.spatial->working_matrices() * squared(n) +
                                                         size.observations * squared(kept)
                                                   : 0;
  const Index count = branch.extractor->feature_count(kept, classes), labels = size.trials;
  // Features exist on the back end or standardised, as a block, as a table, and twice in a solver.
  const double features = size.observations * (5.0 * count + 3.0 * branch.extractor->working_features(kept));
  const double mean_search = branch.extractor->needs_full_rank() ? 3 * size.observations * squared(kept) : 0;
  const double kernel_matrix = (count * sets > 16 || branch.always_feeds_kernel
                                    ? 2 * squared(branch.feeds_kernel ? labels : std::min(count, labels))
                                    : 0) +
                               branch.trial_kernels * squared(labels);
  // An outside model gets a copy, which is copied again on its way to another process.
  int copies = branch.extractor->is_outside() ? 4 : 0;
  for (const MatrixStep* step : branch.steps.list(recentred)) copies += step->copies();
  const double copied = copies * size.input_numbers;
  return kNumber * (sets * (spatial + features) + mean_search + kernel_matrix + copied);
}

double bytes_per_fold(const TrialSet& trials, const Branch& branch, bool recentred) {
  const Index n = dimension_of(*trials.cohort, *branch.spec);
  return bytes_per_fold(FoldSize{.observations = trials.size(),
                                 .trials = std::ssize(trials.labels),
                                 .classes = static_cast<int>(trials.cohort->classes().size()),
                                 .signals = n,
                                 .input_numbers = numbers_per_input(trials, *branch.spec, n)},
                        branch, recentred);
}

double source_cache_bytes(const Study& study) {
  std::set<Input> inputs;
  for (int c = 0; c < std::ssize(study.sweep().configurations); ++c) {
    for (const Branch* branch : study.branches(c)) {
      if (!branch->spec->borrows_sessions()) continue;
      for (const Population& population : study.populations())
        inputs.insert({&study.trials_of(population, c), branch->filter, branch->spec});
    }
  }
  double bytes = 0;
  for (const Input& input : inputs) bytes += std::ssize(input.trials->ranges) * source_session_bytes(input);
  return bytes;
}

Footprint::Footprint(const Study& study, const Population& population, double batch_bytes)
    : study_(&study),
      population_(&population),
      batch_bytes_(batch_bytes),
      signals_(signal_bytes(population.cohort, batch_bytes)),
      labellings_(1.0 + (study.nested_searches().empty() ? 0 : study.inner_folds()) + study.shuffles()),
      is_recentred_(study.sweep().evaluation.recenter()) {
  std::map<const TrialSet*, Folds> folds;
  for (const Assignment& assignment : population.assignments) {
    const double count = std::ssize(assignment.evaluation.splits);
    folds[assignment.evaluation.trials].count += count;
    folds[assignment.evaluation.trials].outcome_bytes += count * outcome_bytes(assignment.evaluation);
  }
  folds_ = std::make_shared<const std::map<const TrialSet*, Folds>>(std::move(folds));

  for (const ExtraData need : {ExtraData::other_subjects, ExtraData::earlier_sessions}) {
    const auto has_need = [&](int c) { return study.branches(c).front()->spec->extra_data == need; };
    if (std::ranges::none_of(kernels::sequence(std::ssize(study.sweep().configurations)), has_need)) continue;
    Sources& sources = sources_[need];
    for (const auto& [other, session] : study.source_sessions(population.cohort, need)) {
      ++sources.sessions;
      sources.signal_bytes = std::max(sources.signal_bytes, signal_bytes(other->cohort, batch_bytes));
      for (const auto& [window, trials] : other->trial_sets)
        sources.covariance_numbers =
            std::max(sources.covariance_numbers, trials.size() * squared(other->cohort.loaded_channels()));
    }
  }
}

double Footprint::input_bytes(const Input& input) const {
  const auto sources = sources_.find(input.spec->extra_data);
  // Alignment works on a copy, and in a replay has a centre and two copies of its whitener for each trial.
  const double copies =
      input.spec->alignment == Alignment::none ? 0 : (input.trials->replay_starts.empty() ? 1 : 5);
  const Index n = dimension_of(*input.trials->cohort, *input.spec);
  const double matrices = input.trials->size() * squared(n);
  return kNumber * (numbers_per_input(*input.trials, *input.spec, n) + copies * matrices) +
         (sources != sources_.end() ? sources->second.sessions * source_session_bytes(input) : 0);
}

double Footprint::borrowing_bytes(const Input& input) const {
  const CovarianceSpec& spec = *input.spec;
  const Cohort& cohort = population_->cohort;
  // The covariances with the EOG are cut from a copy of all of them, which is made in three steps.
  if (spec.extra_data == ExtraData::eog || spec.regresses_eog) return 3 * covariance_bytes(input);
  // A recording is read, uploaded and filtered.
  if (spec.extra_data == ExtraData::recording)
    return 3 * kNumber * cohort.loaded_channels() * study_->artefacts_of(cohort, spec).recording.samples();
  const auto sources = sources_.find(spec.extra_data);
  if (sources == sources_.end()) return 0;
  // One source at a time goes from its samples to covariances, and to matrices in two steps. Later, a fit may
  // work on a copy of them all.
  return std::max(sources->second.signal_bytes +
                      3 * kNumber * sources->second.covariance_numbers * squared(spec.embedding.copies()),
                  sources->second.sessions * source_session_bytes(input));
}

Footprint::Sizes Footprint::sizes_with(int configuration) const {
  const TrialSet& trials = study_->trials_of(*population_, configuration);
  Sizes sizes = sizes_;
  sizes.fold = fold_bytes_.contains(&trials) ? fold_bytes_.at(&trials) : 0;
  sizes.outcomes += folds_->at(&trials).outcome_bytes * study_->fits_per_split(configuration) * labellings_;
  if (!features_.contains(study_->first_with_same_features(configuration)))
    add_features(configuration, trials, sizes);
  return sizes;
}

void Footprint::add_features(int configuration, const TrialSet& trials, Sizes& sizes) const {
  const std::set<Input> held = held_inputs(*study_, configuration, trials, batch_bytes_);
  std::map<const FilterNode*, double> added;
  for (const Input& input : held) {
    if (!inputs_.contains(input)) sizes.held += input_bytes(input);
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
      if (!held.contains(input)) passing += covariance_bytes(input) + input_bytes(input);
    }
    sizes.passing = std::max(sizes.passing, passing);
  }
  for (const Branch* branch : study_->branches(configuration)) {
    sizes.borrowing = std::max(sizes.borrowing, borrowing_bytes({&trials, branch->filter, branch->spec}));
    if (!branches_.contains({&trials, branch})) {
      if (branch->spatial != nullptr && branch->spatial->reads_matrices())
        sizes.held += kNumber * trials.size() * squared(dimension_of(*trials.cohort, *branch->spec));
      if (starts_from_pool(*population_, trials, *branch))
        sizes.held += 2 * kNumber * trials.size() * squared(dimension_of(*trials.cohort, *branch->spec));
      const double bytes = bytes_per_fold(trials, *branch, is_recentred_);
      sizes.fold += bytes;
      sizes.all_folds += folds_->at(&trials).count * bytes;
    }
  }
  sizes.widest_fold = std::max(sizes.widest_fold, sizes.fold);
}

double Footprint::resident_of(const Sizes& sizes) const {
  const double instalment =
      std::min(sizes.covariances, kBatchesPerInstalment * batch_bytes_ + sizes.of_one_filter);
  return sizes.held + std::max(instalment, sizes.passing) + sizes.borrowing +
         std::min(sizes.outcomes, kBatchesOfOutcomes * batch_bytes_);
}

bool Footprint::add(int configuration, double limit) {
  const Sizes sizes = sizes_with(configuration);
  if (least_of(sizes) > limit) return false;

  const TrialSet* trials = &study_->trials_of(*population_, configuration);
  sizes_ = sizes;
  fold_bytes_[trials] = sizes_.fold;
  if (!features_.insert(study_->first_with_same_features(configuration)).second) return true;

  for (const Input& input : held_inputs(*study_, configuration, *trials, batch_bytes_)) {
    if (covariances_.emplace(trials, input.filter, input.spec->embedding).second)
      filter_bytes_[input.filter] += covariance_bytes(input);
    inputs_.insert(input);
  }
  for (const Branch* branch : study_->branches(configuration)) branches_.emplace(trials, branch);
  return true;
}

}  // namespace eegsweep::host
