// The filters that choose among the sessions of a transfer.

#include <algorithm>
#include <cmath>
#include <set>

#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The subjects of a split's training trials, numbered from the tested one, which is zero.
struct TrainingSubjects {
  TrainingSubjects(const TrialSignals& signals, const Split& split) {
    const auto subject_of = [&](int trial) { return signals.subjects[signals.sessions[trial]]; };
    std::map<int, int> numbers{{subject_of(split.test.front()), 0}};
    for (const int trial : split.train)
      of_trials.push_back(numbers.try_emplace(subject_of(trial), numbers.size()).first->second);
    count = std::ssize(numbers);
  }

  std::vector<int> of_trials;
  Index count = 0;
};

/// For each subject, the sum over the bands and classes of the squared Riemannian distance between its mean
/// and the calibration's; infinite if it lacks a class. Returns why that failed, or null.
const Fault* find_remoteness(kernels::Backend& backend, std::span<const BandMatrices> bands,
                             const Split& split, const TrainingSubjects& subjects, Vector& remoteness) {
  // A group for each subject, class after class.
  std::vector<std::vector<int>> members(split.classes * subjects.count);
  for (std::size_t k = 0; k < split.train.size(); ++k)
    members[split.train_labels[k] * subjects.count + subjects.of_trials[k]].push_back(split.train[k]);

  remoteness.setZero(subjects.count);
  kernels::Groups groups;
  for (Index g = 0; g < std::ssize(members); ++g) {
    if (members[g].empty()) remoteness[g % subjects.count] = HUGE_VAL;
    groups.add(members[g].empty() ? std::span(split.train).first(1) : members[g]);
  }
  if (std::isinf(remoteness[0])) return &kNoCalibration;

  kernels::Groups by_class;
  std::vector<int> of_calibration;
  for (Index first = 0; first < groups.size(); first += subjects.count) {
    by_class.add_range({first, subjects.count});
    of_calibration.push_back(static_cast<int>(first));
  }

  for (const BandMatrices& band : bands) {
    const Index n = band.matrices.rows();
    kernels::Batch means = backend.allocate({groups.size(), n, n});
    kernels::Batch references = backend.allocate({split.classes, n, n});
    kernels::Batch distances = backend.allocate({groups.size(), 1, 1});
    const auto of_means = backend.riemannian_mean(band.matrices, groups, means, {});
    backend.gather(means, of_calibration, kernels::sequence(n * n), references);
    const auto of_distances = backend.riemannian_distance(means, by_class, references, distances);
    for (const auto& statuses : {of_means, of_distances}) {
      if (const Fault* fault = fault_among(statuses.get(), {0, groups.size()})) return fault;
    }
    remoteness += Matrix::Map(backend.downloaded(distances).data(), subjects.count, split.classes)
                      .rowwise()
                      .squaredNorm();
  }
  return nullptr;
}

/// Keeps the calibration, and the subjects whose class means are nearest to its own.
class NearestSources final : public TrialFilter {
 public:
  explicit NearestSources(const Settings& settings) : count_(settings.integer("source_subjects")) {}

  void apply(kernels::Backend& backend, std::span<const BandMatrices> bands,
             std::span<FilteredSplit> splits) const override {
    for (FilteredSplit& filtered : splits) {
      if (filtered.fault == nullptr && !bands.empty())
        filtered.fault = keep_nearest(backend, bands, filtered.split);
    }
  }

 private:
  const Fault* keep_nearest(kernels::Backend& backend, std::span<const BandMatrices> bands,
                            Split& split) const {
    const TrainingSubjects subjects(*bands.front().signals, split);
    Vector remoteness;
    if (const Fault* fault = find_remoteness(backend, bands, split, subjects, remoteness)) return fault;

    remoteness[0] = -1;
    const std::vector<int> order = ranked_by(-remoteness);
    const std::set<int> kept(order.begin(), order.begin() + std::min<Index>(count_ + 1, subjects.count));
    std::vector<bool> is_far(split.train.size());
    for (std::size_t k = 0; k < is_far.size(); ++k) is_far[k] = !kept.contains(subjects.of_trials[k]);
    split = without_trials(std::move(split), is_far);
    return nullptr;
  }

  int count_;
};

/// Drops the tested session's calibration, which data space adaptation uses for its map alone.
class OnlySources final : public TrialFilter {
 public:
  void apply(kernels::Backend& /*backend*/, std::span<const BandMatrices> /*bands*/,
             std::span<FilteredSplit> splits) const override {
    for (auto& [split, fault, notes] : splits) {
      if (fault != nullptr) continue;
      std::vector<bool> is_target(split.train.size());
      for (std::size_t k = 0; k < is_target.size(); ++k) is_target[k] = split.is_target(split.train[k]);
      split = without_trials(std::move(split), is_target);
      if (fewest_of_a_class(split) == 0) fault = &kNoCalibration;
    }
  }
};

}  // namespace

std::unique_ptr<TrialFilter> make_nearest_sources(const Settings& settings) {
  return std::make_unique<NearestSources>(settings);
}

std::unique_ptr<TrialFilter> make_only_sources() { return std::make_unique<OnlySources>(); }

}  // namespace eegsweep::host
