#include "host/compute/cleaned_splits.hpp"

#include <algorithm>
#include <cmath>
#include "host/compute/potato.hpp"

namespace eegsweep::host {
namespace {

Split without_outliers(Split split, const std::vector<bool>& is_outlier) {
  for (std::vector<int>* list : {&split.train, &split.train_labels, &split.train_groups}) {
    std::vector<int> kept;
    for (std::size_t k = 0; k < list->size(); ++k) {
      if (k >= is_outlier.size() || !is_outlier[k]) kept.push_back((*list)[k]);
    }
    *list = std::move(kept);
  }
  return split;
}

/// By the sum, over the bands and classes, of the squared Riemannian distance between a subject's mean and
/// the calibration's. A subject that lacks a class comes last.
const Fault* keep_nearest_sources(kernels::Backend& backend, const TrialSet& trials,
                                  const std::set<const TrialMatrices::Entry*>& entries, int count,
                                  Split& split) {
  const auto subject_of = [&](int trial) {
    const datasets::Identity& own = trials.cohort->sessions()[trials.observations[trial].session].identity;
    return std::pair(own.dataset, own.subject);
  };
  // The tested subject is number zero.
  std::map<std::pair<std::string, std::string>, int> numbers{{subject_of(split.test.front()), 0}};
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
  split = without_outliers(std::move(split), is_far);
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
  std::set<const TrialMatrices::Entry*> entries;
  for (const Branch* band : pipeline.source->bands)
    entries.insert(&matrices.of({&trials, band->filter, band->spec}));
  // The features report what is wrong with such an input.
  std::erase_if(entries, [](const TrialMatrices::Entry* entry) {
    return entry->order == 0 || entry->fault != nullptr;
  });
  context.run(Stage::covariance, [&] {
    for (const TrialMatrices::Entry* entry : entries) {
      if (pipeline.potato > 0) find_outliers(context.backend, *entry, pipeline.potato, all);
    }
  });
  for (std::size_t s = 0; s < whole.size(); ++s) {
    Split cleaned = without_outliers(whole[s], all[places[s]].is_outlier);
    const std::vector<int> labels = cleaned.calibration().train_labels;
    const bool has_every_class = std::ssize(std::set(labels.begin(), labels.end())) == cleaned.classes;
    faults.push_back(all[places[s]].fault != nullptr || has_every_class ? all[places[s]].fault
                                                                        : &kClassRejected);
    outliers.push_back(std::ssize(whole[s].train) - std::ssize(cleaned.train));
    if (pipeline.source_subjects > 0 && faults.back() == nullptr && !entries.empty()) {
      context.run(Stage::covariance, [&] {
        faults.back() =
            keep_nearest_sources(context.backend, trials, entries, pipeline.source_subjects, cleaned);
      });
    }
    if (faults.back() != nullptr) cleaned = whole[s];
    splits.push_back(std::move(cleaned));
  }
}

}  // namespace eegsweep::host
