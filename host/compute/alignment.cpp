#include "host/compute/alignment.hpp"

#include <algorithm>
#include "host/learning/pencil.hpp"
#include "host/methods/steps/whiteners.hpp"

namespace eegsweep::host {
namespace {

/// Some consecutive observations, and the group whose centre whitens them.
struct AlignedRun {
  kernels::Range observations;
  int centre;
};

/// Adds the groups of a trial set whose matrices start at `base`. The runs cover its observations in order.
std::vector<AlignedRun> add_centres(const TrialSet& trials, Index base, kernels::Groups& groups) {
  std::vector<AlignedRun> runs;
  const auto add = [&](kernels::Range aligned, std::span<const int> members) {
    if (aligned.count == 0) return;
    for (const kernels::Range range : {aligned, trials.course_of(aligned)}) {
      if (range.count > 0) runs.push_back({range, static_cast<int>(groups.size())});
    }
    groups.add(members, base);
  };
  std::vector<int> calibration;
  for (int s = 0; s < std::ssize(trials.ranges); ++s) {
    if (!trials.replay_starts.contains(s))
      std::ranges::copy(kernels::sequence(trials.ranges[s].count, trials.ranges[s].first),
                        std::back_inserter(calibration));
  }
  for (int s = 0; s < std::ssize(trials.ranges); ++s) {
    const auto [first, count] = trials.ranges[s];
    const std::vector<int> own = kernels::sequence(count, first);
    const Index known = trials.replay_starts.contains(s) ? trials.replay_starts.at(s) - first : count;
    add({first, known}, std::span(own).first(known));
    for (Index k = known; k < count; ++k) add({first + k, 1}, k > 0 ? std::span(own).first(k) : calibration);
  }
  std::ranges::sort(runs, {}, [](const AlignedRun& run) { return run.observations.first; });
  return runs;
}

void whiten_matrices(kernels::Backend& backend, kernels::ConstBatchView whiteners,
                     std::span<const AlignedRun> runs, kernels::BatchView matrices) {
  std::vector<int> centres;
  std::vector<kernels::Range> ranges;
  for (const AlignedRun& run : runs) {
    centres.push_back(run.centre);
    ranges.push_back(run.observations);
  }
  kernels::Batch transforms = backend.allocate({std::ssize(runs), matrices.rows(), matrices.cols()}),
                 whitened = backend.allocate(matrices.shape());
  backend.gather(whiteners, centres, kernels::sequence(matrices.shape().matrix_size()), transforms);
  backend.congruence(matrices, transforms, ranges, whitened);
  copy_matrices(backend, whitened, matrices);
}

}  // namespace

void align_inputs(kernels::Backend& backend, Alignment alignment, kernels::BatchView batch,
                  std::span<const InputToAlign> inputs) {
  const Index n = batch.rows();
  kernels::Groups groups;
  std::vector<std::vector<AlignedRun>> runs;
  for (const auto& [input, entry] : inputs)
    runs.push_back(add_centres(*input.trials, entry->range.first, groups));
  kernels::Batch whiteners = backend.allocate({groups.size(), n, n});
  const kernels::Statuses statuses = find_whiteners(backend, alignment, batch, groups, whiteners);
  const std::vector<double> values = backend.downloaded(whiteners);
  const auto whitener_of = [&](const AlignedRun& run) {
    return Matrix::Map(&values[run.centre * n * n], n, n);
  };
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    TrialMatrices::Entry& entry = *inputs[k].entry;
    for (const AlignedRun& run : runs[k]) {
      if (entry.fault == nullptr) entry.fault = fault_of(statuses[run.centre]);
    }
    if (entry.fault != nullptr) continue;
    const kernels::BatchView own = batch.slice(entry.range.first, entry.range.count);
    whiten_matrices(backend, whiteners, runs[k], own);
    if (inputs[k].input.spec->normalize) backend.normalize_trace(own);
    entry.mean_whitener.setZero(n, n);
    for (const AlignedRun& run : runs[k]) {
      entry.signals.whiten(run.observations, whitener_of(run));
      entry.mean_whitener += whitener_of(run) * run.observations.count / entry.range.count;
    }
    // A recording of artefacts is of the first session's subject.
    if (entry.signals.artefacts.size() > 0)
      entry.signals.artefacts = transformed_by(whitener_of(runs[k].front()), entry.signals.artefacts);
  }
}

}  // namespace eegsweep::host
