#include "host/compute/cleaned_splits.hpp"

#include <algorithm>
#include <cmath>
#include "host/compute/potato.hpp"
#include "host/learning/gaussian_kernel.hpp"
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// `is_dropped` has an entry for each of the first training trials.
Split without_trials(Split split, const std::vector<bool>& is_dropped) {
  for (std::vector<int>* list : {&split.train, &split.train_labels, &split.train_groups}) {
    std::vector<int> kept;
    for (std::size_t k = 0; k < list->size(); ++k) {
      if (k >= is_dropped.size() || !is_dropped[k]) kept.push_back((*list)[k]);
    }
    *list = std::move(kept);
  }
  return split;
}

/// Of the trials that it does not stream.
Index fewest_of_a_class(const Split& split) {
  std::vector<Index> counts(split.classes);
  for (std::size_t k = 0; k + split.streamed < split.train.size(); ++k) ++counts[split.train_labels[k]];
  return std::ranges::min(counts);
}

/// By an RBF kernel on the standardised log-variances of every band. It drops nothing if that would leave a
/// class with fewer than two trials, as it does when the data say nothing of the labels.
void prune_labels(kernels::Backend& backend, std::span<const TrialMatrices::Entry* const> entries,
                  double gamma, Split& split, Tuned& notes) {
  const Split judged = split.calibration();
  Matrix columns;
  for (const TrialMatrices::Entry* entry : entries) {
    kernels::Batch diagonals = backend.allocate({std::ssize(judged.train), 1, entry->order});
    backend.gather(entry->batch->view().slice(entry->range.first, entry->range.count), judged.train,
                   diagonal_elements(entry->order), diagonals);
    const Matrix variances =
        Matrix::Map(backend.downloaded(diagonals).data(), entry->order, std::ssize(judged.train));
    columns = stacked(columns, variances.array().max(kernels::kVarianceFloor * variances.mean()).log());
  }
  if (!columns.allFinite()) return;
  const Matrix features = standardized(columns.transpose());
  const std::vector<bool> is_dropped = unsupported_labels(
      gaussian_kernel(gram_of_rows(features), features, features, gamma > 0 ? gamma : scale_gamma(features)),
      judged.train_labels, split.classes);
  Split pruned = without_trials(split, is_dropped);
  if (fewest_of_a_class(pruned) < 2) return;
  split = std::move(pruned);
  for (std::size_t k = 0; k < is_dropped.size(); ++k) {
    if (is_dropped[k]) notes.emplace_back("dropped_trial", judged.train[k]);
  }
}

const Fault* drop_target_trials(Split& split) {
  std::vector<bool> is_target(split.train.size());
  for (std::size_t k = 0; k < is_target.size(); ++k) is_target[k] = split.is_target(split.train[k]);
  split = without_trials(std::move(split), is_target);
  return fewest_of_a_class(split) > 0 ? nullptr : &kNoCalibration;
}

/// By the sum, over the bands and classes, of the squared Riemannian distance between a subject's mean and
/// the calibration's. A subject that lacks a class comes last.
const Fault* keep_nearest_sources(kernels::Backend& backend,
                                  std::span<const TrialMatrices::Entry* const> entries, int count,
                                  Split& split) {
  const TrialSignals& signals = entries.front()->signals;
  const auto subject_of = [&](int trial) { return signals.subjects[signals.sessions[trial]]; };
  // The tested subject is number zero.
  std::map<int, int> numbers{{subject_of(split.test.front()), 0}};
  std::vector<int> number_of;
  number_of.reserve(split.train.size());
  for (const int trial : split.train)
    number_of.push_back(numbers.try_emplace(subject_of(trial), numbers.size()).first->second);
  const Index subjects = std::ssize(numbers), classes = split.classes;
  std::vector<std::vector<int>> members(classes * subjects);
  for (std::size_t k = 0; k < split.train.size(); ++k)
    members[split.train_labels[k] * subjects + number_of[k]].push_back(split.train[k]);
  Vector remoteness = Vector::Zero(subjects);
  kernels::Groups groups, by_class;
  std::vector<int> of_calibration;
  for (Index g = 0; g < classes * subjects; ++g) {
    if (members[g].empty()) remoteness[g % subjects] = HUGE_VAL;
    groups.add(members[g].empty() ? std::span(split.train).first(1) : members[g]);
    if (g % subjects != 0) continue;
    by_class.add_range({g, subjects});
    of_calibration.push_back(static_cast<int>(g));
  }
  if (std::isinf(remoteness[0])) return &kNoCalibration;
  for (const TrialMatrices::Entry* entry : entries) {
    const Index n = entry->order;
    kernels::Batch means = backend.allocate({groups.size(), n, n}),
                   references = backend.allocate({classes, n, n}),
                   batch = backend.allocate({groups.size(), 1, 1});
    const auto of_means = backend.riemannian_mean(
        entry->batch->view().slice(entry->range.first, entry->range.count), groups, means, {});
    backend.gather(means, of_calibration, kernels::sequence(n * n), references);
    for (const auto& statuses : {of_means, backend.riemannian_distance(means, by_class, references, batch)}) {
      if (const Fault* fault = fault_among(statuses.get(), {0, groups.size()})) return fault;
    }
    remoteness += Matrix::Map(backend.downloaded(batch).data(), subjects, classes).rowwise().squaredNorm();
  }
  remoteness[0] = -1;
  const std::vector<int> order = ranked_by(-remoteness);
  const std::set<int> kept(order.begin(), order.begin() + std::min<Index>(count + 1, subjects));
  std::vector<bool> is_far(number_of.size());
  for (std::size_t k = 0; k < is_far.size(); ++k) is_far[k] = !kept.contains(number_of[k]);
  split = without_trials(std::move(split), is_far);
  return nullptr;
}

}  // namespace

CleanedSplits::CleanedSplits(Context& context, const TrialMatrices& matrices, const TrialSet& trials,
                             const Pipeline& pipeline, std::span<const Split> whole) {
  std::vector<JudgedTrials> all;
  std::vector<std::size_t> places;
  for (const Split& split : whole) {
    // The steps of a replay share their calibration.
    if (split.streamed == 0 || all.empty())
      all.push_back({std::span(split.train).first(split.train.size() - split.streamed)});
    places.push_back(all.size() - 1);
  }
  const Cleaning& cleaning = pipeline.cleaning;
  std::vector<const TrialMatrices::Entry*> entries;
  for (const Branch* band : pipeline.source->bands) {
    const TrialMatrices::Entry* entry = &matrices.of({&trials, band->filter, band->spec});
    // The features report what is wrong with any other input.
    if (entry->order > 0 && entry->fault == nullptr && std::ranges::count(entries, entry) == 0)
      entries.push_back(entry);
  }
  context.run(Stage::covariance, [&] {
    for (const TrialMatrices::Entry* entry : entries) {
      if (cleaning.potato > 0) find_outliers(context.backend, *entry, cleaning.potato, all);
    }
    for (std::size_t s = 0; s < whole.size(); ++s) {
      Split cleaned = without_trials(whole[s], all[places[s]].is_outlier);
      const Fault* fault = all[places[s]].fault;
      if (fault == nullptr && fewest_of_a_class(cleaned) == 0) fault = &kClassRejected;
      Tuned& own = notes.emplace_back();
      if (cleaning.potato > 0)
        own.emplace_back("potato_outliers", std::ssize(whole[s].train) - std::ssize(cleaned.train));
      if (cleaning.source_subjects > 0 && fault == nullptr && !entries.empty())
        fault = keep_nearest_sources(context.backend, entries, cleaning.source_subjects, cleaned);
      if (cleaning.drops_target && fault == nullptr) fault = drop_target_trials(cleaned);
      if (cleaning.prunes_labels && fault == nullptr && !entries.empty())
        prune_labels(context.backend, entries, cleaning.gamma, cleaned, own);
      if (fault != nullptr) cleaned = whole[s];
      faults.push_back(fault);
      splits.push_back(std::move(cleaned));
    }
  });
}

}  // namespace eegsweep::host
