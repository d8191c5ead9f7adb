#include "host/record/work_keys.hpp"

#include <algorithm>

#include "datasets/digest.hpp"
#include "host/evaluation/digest.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/evaluation/permutation.hpp"
#include "host/record/provenance.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using datasets::Digest;

Digest digest_of(const Configuration& configuration) {
  Digest digest;
  for (const auto& [key, value] : configuration.settings) digest.add(key).add(to_string(value));
  for (const Interval band : configuration.bands) digest.add(band.low).add(band.high);
  for (const std::string& channel : configuration.channels.channels) digest.add(channel);
  return digest;
}

/// Of what all evaluations have in common.
std::string key_of_setting(const Study& study, const kernels::Backend& backend) {
  // These only say how much is computed. A fold's id covers what they do to it.
  constexpr std::string_view kAmounts[] = {"repeats", "permutations", "nested", "train_sizes",
                                           "calibration_sizes"};
  // The ranks of one job may differ in their processors and boards.
  const std::string kind = backend.description().substr(0, backend.description().find(' '));

  Digest digest;
  digest.add(build_fingerprint()).add(backend.build_id()).add(kind).add(name_of(backend.precision()));
  for (const auto& [key, value] : study.sweep().evaluation.settings) {
    if (std::ranges::count(kAmounts, key) == 0) digest.add(key).add(to_string(value));
  }
  return digest.hex();
}

std::string key_of_trials(const TrialSet& trials) {
  Digest digest;
  add_trials(trials, digest);
  for (const Observation& observation : trials.observations) digest.add(observation.flagged ? 1 : 0);
  return digest.hex();
}

/// Of what a configuration borrows from outside its cohort. `known` keeps each trial set's digest.
std::string key_of_extra_data(const Study& study, const Cohort& cohort, int configuration,
                              std::map<const TrialSet*, std::string>& known) {
  const CovarianceSpec& spec = *study.branches(configuration).front()->spec;
  if (spec.extra_data == ExtraData::none) return {};
  Digest digest;
  if (spec.extra_data == ExtraData::recording)
    digest.add(study.artefacts_of(cohort, spec).screening.fingerprint);
  for (const auto& [population, session] : study.source_sessions(cohort, spec.extra_data)) {
    const auto [entry, is_new] = known.try_emplace(&study.trials_of(*population, configuration));
    if (is_new) {
      Digest own;
      add_trials(*entry->first, own);
      for (const std::string& name : population->cohort.classes()) own.add(name);
      entry->second = own.hex();
    }
    digest.add(entry->second).add(population->cohort.sessions()[session].identity.subject);
  }
  for (const std::string& name : cohort.classes()) digest.add(name);
  return digest.hex();
}

std::vector<std::uint64_t> fold_ids_of(const Evaluation& evaluation) {
  std::vector<std::uint64_t> ids;
  ids.reserve(evaluation.splits.size());
  for (const Split& split : evaluation.splits) {
    Digest digest;
    digest.add(ids.size()).add(split.train).add(split.test).add(split.streamed).add(split.train_groups);
    ids.push_back(digest.number());
  }
  return ids;
}

/// Of what decides a cohort's shuffles of the labels, and how they are scored.
std::string key_of_shuffles(const Study& study, const Population& population) {
  Digest digest;
  LabelShuffler(population.all_trial_sets(), inner_folds_of(study.sweep().evaluation).seed).add_to(digest);
  return digest.add(name_of(study.score())).hex();
}

std::vector<std::uint64_t> shuffle_ids_of(const Evaluation& evaluation, const std::string& of_shuffles,
                                          std::span<const std::uint64_t> fold_ids) {
  // Where trials overlap, one repeat may make a shuffle impossible to split, and so fail the others too.
  const bool depends_on_all = evaluation.replayed || evaluation.trials->overlaps.any();
  Digest shared;
  shared.add(of_shuffles).add(evaluation.trials->ids).add(evaluation.trials->runs);
  if (depends_on_all) shared.add_bytes(std::as_bytes(fold_ids));

  const std::string shared_key = shared.hex();
  std::vector<std::uint64_t> ids(evaluation.scored_folds());
  for (std::size_t fold = 0; fold < ids.size(); ++fold)
    ids[fold] = Digest().add(shared_key).add_bytes(std::as_bytes(fold_ids.subspan(fold, 1))).number();
  return ids;
}

}  // namespace

WorkKeys::WorkKeys(const Study& study, const kernels::Backend& backend)
    : of_evaluations_(study.assignments().size()), of_configurations_(study.sweep().configurations.size()) {
  const std::string of_setting = key_of_setting(study, backend);
  const bool shuffles = study.shuffles() > 0;
  kernels::parallel_for_each(study.populations().size(), [&](std::size_t p) {
    const Population& population = study.populations()[p];
    const std::string of_shuffles = shuffles ? key_of_shuffles(study, population) : "";
    std::map<const TrialSet*, std::string> of_trials;
    for (const auto& [window, trials] : population.trial_sets) of_trials[&trials] = key_of_trials(trials);

    for (const Assignment& assignment : population.assignments) {
      const Evaluation& evaluation = assignment.evaluation;
      Digest digest;
      digest.add(of_setting).add(of_trials.at(evaluation.trials)).add(evaluation.sessions);
      digest.add(evaluation.train_size).add(evaluation.adapts ? 1 : 0);

      OfEvaluation& own = of_evaluations_[assignment.number];
      own = {.work_key = digest.hex(), .fold_ids = fold_ids_of(evaluation)};
      if (shuffles) own.shuffle_ids = shuffle_ids_of(evaluation, of_shuffles, own.fold_ids);
    }
  });

  constexpr Index kCostOfConfiguration = 2000;
  kernels::parallel_for(std::ssize(of_configurations_), kCostOfConfiguration, [&](Index first, Index last) {
    for (Index c = first; c < last; ++c)
      of_configurations_[c] = digest_of(study.sweep().configurations[c]).number();
  });
  add_borrowing_keys(study);
}

void WorkKeys::add_borrowing_keys(const Study& study) {
  std::map<const TrialSet*, std::string> sources;
  for (const Population& population : study.populations()) {
    std::map<int, std::string> by_features;
    for (const Assignment& assignment : population.assignments) {
      for (const int c : assignment.configurations) {
        const OutsidePredictions* given = study.outside_predictions(c);
        if (given == nullptr && study.branches(c).front()->spec->extra_data == ExtraData::none) continue;

        const auto [entry, is_new] = by_features.try_emplace(study.first_with_same_features(c));
        if (is_new) entry->second = key_of_extra_data(study, population.cohort, c, sources);
        Digest digest;
        digest.add(std::to_string(of(c))).add(given != nullptr ? given->digest() : entry->second);
        of_evaluations_[assignment.number].borrowing_keys[c] = digest.number();
      }
    }
  }
}

std::uint64_t WorkKeys::of(const Assignment& assignment, int configuration) const {
  const std::map<int, std::uint64_t>& borrowing = of(assignment).borrowing_keys;
  const auto found = borrowing.find(configuration);
  return found != borrowing.end() ? found->second : of(configuration);
}

std::string key_of(const Configuration& configuration) { return digest_of(configuration).hex(); }

std::string data_key_of(const Evaluation& evaluation) {
  Digest digest;
  for (const int s : evaluation.sessions) add_recordings(evaluation.trials->cohort->sessions()[s], digest);
  return digest.hex();
}

}  // namespace eegsweep::host
