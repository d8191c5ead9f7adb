#include "host/evaluation/splitter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/evaluation/parameters.hpp"

namespace eegsweep::host {
namespace {

/// Rounded up, so that a share above zero is never empty.
int share_of(double share, std::size_t count) {
  return static_cast<int>(std::ceil(share * static_cast<double>(count) - 1e-9));
}

std::vector<int> blocks_of(const TrialSet& trials, const Settings& settings) {
  const bool by_run = settings.is("split", "by-run"),
             by_subject = settings.is("scheme", "cross-subject") || settings.is("scheme", "cross-dataset");
  if (!by_run && !by_subject && !settings.is("scheme", "cross-session")) return {};
  std::map<std::pair<datasets::Identity, int>, int> numbers;
  std::map<int, int> of_clusters;
  std::vector<int> blocks;
  for (int session = 0; session < std::ssize(trials.ranges); ++session) {
    datasets::Identity identity = trials.cohort->sessions()[session].identity;
    if (by_subject) identity.session.clear();
    for (const int trial : kernels::sequence(trials.ranges[session].count, trials.ranges[session].first)) {
      const int own =
          numbers.try_emplace({identity, by_run ? trials.runs[trial] : 0}, numbers.size()).first->second;
      // Trials that overlap go with the first of them.
      blocks.push_back(of_clusters.try_emplace(trials.overlaps.cluster_of(trial), own).first->second);
    }
  }
  return blocks;
}

void mark_target_trials(const TrialSet& trials, int target, Split& split) {
  for (const int trial : split.train) {
    if (trials.observations[trial].session == target) split.target_trials.push_back(trial);
  }
  std::ranges::sort(split.target_trials);
  for (const int trial : split.target_trials) split.target_labels.push_back(trials.labels[trial]);
}

}  // namespace

Splitter::Splitter(const TrialSet& trials, const EvaluationSpec& spec, int train_size)
    : trials_(trials),
      spec_(spec),
      train_size_(train_size),
      classes_(static_cast<int>(trials.cohort->classes().size())),
      seed_(inner_folds_of(spec).seed),
      groups_(trials.overlaps.groups(spec.settings.has("folds") ? spec.settings.integer("folds")
                                                                : inner_folds_of(spec).folds)),
      blocks_(blocks_of(trials, spec.settings)) {}

std::vector<std::vector<int>> Splitter::fold_assignments() const {
  const Cohort& cohort = *trials_.cohort;
  if (spec_.settings.is("split", "by-run")) {
    std::map<std::pair<int, int>, int> folds;
    std::vector<int> fold_of(trials_.labels.size());
    for (std::size_t k = 0; k < fold_of.size(); ++k)
      fold_of[k] =
          folds.try_emplace({trials_.observations[k].session, trials_.runs[k]}, folds.size()).first->second;
    if (folds.size() > 1) return {fold_of};
    spec_.origins.of("split").refuse(
        fmt::format("split = \"by-run\" needs several runs, and {} has one; give each run a file, or use "
                    "split = \"unshuffled\"",
                    cohort.sessions().front().name()));
  }
  const int folds = spec_.settings.integer("folds");
  for (int c = 0; c < classes_; ++c) {
    const auto count = std::ranges::count(trials_.labels, c);
    if (count >= folds) continue;
    spec_.origins.of("folds").refuse(fmt::format(
        "{} folds need as many trials of each class, but {} has {} of \"{}\"; {}", folds,
        cohort.sessions().front().name(), count, cohort.classes()[c],
        count >= 2 ? "use fewer folds"
                   : "add trials, or keep only the other classes with classes = […] under [data]"));
  }
  const bool shuffle = spec_.settings.is("split", "shuffled");
  const int repeats = shuffle ? spec_.settings.integer("repeats") : 1;
  return groups_.empty() ? stratified_folds(trials_.labels, folds, repeats, seed_, shuffle)
                         : grouped_folds(trials_.labels, groups_, folds, repeats, seed_, shuffle);
}

Split Splitter::everything() const {
  for (int c = 0; c < classes_; ++c) {
    if (std::ranges::count(trials_.labels, c) < 2)
      throw InputError(
          fmt::format("{} has fewer than two trials of \"{}\"; add trials, or leave that class out",
                      trials_.cohort->sessions().front().name(), trials_.cohort->classes()[c]));
  }
  return checked(kernels::sequence(std::ssize(trials_.labels)), {0}, 0, "scheme");
}

std::vector<Split> Splitter::cross_validation() const {
  std::vector<Split> splits;
  for (const std::vector<int>& fold_of : fold_assignments()) {
    for (Split& fold :
         splits_by_fold(kernels::sequence(std::ssize(fold_of)), fold_of, trials_.labels, classes_)) {
      const int session = trials_.observations[fold.test.front()].session;
      std::vector<int> train = thinned(trials_.overlaps.apart_from(fold.test, fold.train), splits.size());
      splits.push_back(checked(std::move(train), std::move(fold.test), session, "split"));
    }
  }
  return splits;
}

Split Splitter::transfer(const std::vector<int>& sources, int target) const {
  std::vector<int> train = spec_.sizes_calibration ? trials_of(sources) : thinned(trials_of(sources), 0),
                   test, wanted(classes_);
  const auto [first, count] = trials_.ranges[target];
  for (int c = 0; c < classes_; ++c)
    wanted[c] = share_of(spec_.settings.number("calibration"),
                         std::ranges::count(std::span(trials_.labels).subspan(first, count), c));
  const bool takes_part = spec_.sizes_calibration && train_size_ != kAllTrials;
  if (const auto fewest = std::ranges::min_element(wanted); takes_part && *fewest < train_size_)
    spec_.origins.of("calibration_sizes")
        .refuse(fmt::format("calibration_sizes asks for {} trials of each class, but the calibration share "
                            "of {} has {} of \"{}\"; use smaller sizes, or a larger share",
                            train_size_, trials_.cohort->sessions()[target].name(), *fewest,
                            trials_.cohort->classes()[fewest - wanted.begin()]));
  std::vector<int> seen(classes_);
  for (const int trial : trials_of({target})) {
    const int label = trials_.labels[trial], place = seen[label]++;
    if (place >= wanted[label]) {
      test.push_back(trial);
    } else if (!takes_part || place < train_size_) {
      train.push_back(trial);
    }
  }
  std::ranges::sort(train);
  train = trials_.overlaps.apart_from(test, train);
  Split split = checked(std::move(train), std::move(test), target, "scheme");
  mark_target_trials(trials_, target, split);
  if (spec_.recenter()) split.domains = trials_.ranges;
  return split;
}

std::vector<Split> Splitter::replay(const std::vector<int>& sources, int target, bool adapt) const {
  std::vector<int> calibration = trials_of(sources), stream = trials_of({target});
  const auto opening = stream.begin() + share_of(spec_.settings.number("calibration"), stream.size());
  calibration.insert(calibration.end(), stream.begin(), opening);
  stream.erase(stream.begin(), opening);
  Split step =
      checked(thinned(trials_.overlaps.apart_from(stream, calibration), 0), stream, target, "calibration");
  if (!sources.empty()) mark_target_trials(trials_, target, step);
  std::vector<Split> steps;
  for (std::size_t k = 0, learnt = 0; adapt && k < stream.size(); ++k) {
    // A trial is learnt once none that shares samples with it is still to be tested.
    const std::span to_come = std::span(stream).subspan(k);
    for (; learnt < k && !trials_.overlaps.apart_from(to_come, {stream[learnt]}).empty(); ++learnt) {
      step.train.push_back(stream[learnt]);
      step.train_labels.push_back(trials_.labels[stream[learnt]]);
      ++step.streamed;
    }
    step.test = {stream[k]};
    steps.push_back(step);
  }
  if (!adapt) steps = {step};
  for (Split& split : steps) {
    for (std::size_t k = 0, tested = split.test.size(); k < tested; ++k) {
      const kernels::Range course = trials_.course_of({split.test[k], 1});
      std::ranges::copy(kernels::sequence(course.count, course.first), std::back_inserter(split.test));
    }
  }
  return steps;
}

std::vector<int> Splitter::thinned(const std::vector<int>& train, std::uint32_t draw) const {
  if (train_size_ == kAllTrials) return train;
  std::vector<int> kept, counts(classes_);
  for (const int trial : shuffled(train, seed_ + draw)) {
    if (counts[trials_.labels[trial]]++ < train_size_) kept.push_back(trial);
  }
  if (const auto fewest = std::ranges::min_element(counts); *fewest < train_size_) {
    spec_.origins.of("train_sizes")
        .refuse(fmt::format("train_sizes asks for {} trials of each class, but a training set with {} has {} "
                            "of \"{}\"; use smaller sizes, or \"all\"",
                            train_size_,
                            trials_.cohort->sessions()[trials_.observations[train.front()].session].name(),
                            *fewest, trials_.cohort->classes()[fewest - counts.begin()]));
  }
  std::ranges::sort(kept, {}, [&](int trial) { return std::ranges::find(train, trial); });
  return kept;
}

std::vector<int> Splitter::trials_of(const std::vector<int>& sessions) const {
  std::vector<int> trials;
  for (const int session : sessions)
    std::ranges::copy(kernels::sequence(trials_.ranges[session].count, trials_.ranges[session].first),
                      std::back_inserter(trials));
  return trials;
}

std::vector<int> Splitter::inner_groups(const Split& split) const {
  // Blocks serve only if each class is still there when any one of them is left out.
  std::vector<int> first_block(classes_, -1), is_spread(classes_);
  for (std::size_t k = 0; !blocks_.empty() && k < split.train.size(); ++k) {
    const int label = split.train_labels[k], block = blocks_[split.train[k]];
    if (first_block[label] < 0) first_block[label] = block;
    if (first_block[label] != block) is_spread[label] = 1;
  }
  const std::vector<int>& of_trials = std::ranges::count(is_spread, 0) == 0 ? blocks_ : groups_;
  std::vector<int> groups;
  for (std::size_t k = 0; !of_trials.empty() && k < split.train.size(); ++k)
    groups.push_back(of_trials[split.train[k]]);
  return groups;
}

Split Splitter::checked(std::vector<int> train, std::vector<int> test, int tested_session,
                        const char* key) const {
  Split split = make_split(std::move(train), std::move(test), trials_.labels, classes_);
  split.train_groups = inner_groups(split);
  const std::string name = trials_.cohort->sessions()[tested_session].name();
  if (split.test.empty())
    spec_.origins.of("calibration")
        .refuse(fmt::format("calibration leaves no trial of {} to test; lower it", name));
  for (int c = 0; c < classes_; ++c) {
    if (std::ranges::count(split.train_labels, c) > 0) continue;
    if (!groups_.empty())
      spec_.origins.of(key).refuse(
          fmt::format("the training trials for {} hold none of class \"{}\" that shares no samples with a "
                      "tested one; add trials that do not overlap, or shorten the window",
                      name, trials_.cohort->classes()[c]));
    spec_.origins.of(key).refuse(
        fmt::format("the training trials for {} hold none of class \"{}\"; change \"{}\", or keep only some "
                    "classes with classes = […] under [data]",
                    name, trials_.cohort->classes()[c], key));
  }
  return split;
}

}  // namespace eegsweep::host
