#pragma once

#include <memory_resource>
#include <unordered_map>

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The training trials of class `label`, or with `others` those of every other class.
inline std::vector<int> trials_of_class(const Split& split, int label, bool others = false) {
  std::vector<int> trials(split.train.size());
  std::size_t count = 0;
  for (std::size_t k = 0; k < split.train.size(); ++k) {
    trials[count] = split.train[k];
    count += (split.train_labels[k] == label) != others ? 1 : 0;
  }
  trials.resize(count);
  return trials;
}

/// The groups that `add(split, base, groups)` adds for each problem. Problems of one split share their lists.
template <class Add>
kernels::Groups groups_by_split(std::span<const Problem> problems, Add add) {
  std::pmr::monotonic_buffer_resource memory;
  std::pmr::unordered_map<const Split*, kernels::Range> listed(problems.size(), &memory);
  Index trials = 0;
  for (const Problem& problem : problems) {
    if (listed.try_emplace(problem.split).second)
      trials += std::ssize(problem.split->train) + std::ssize(problem.split->test);
  }

  kernels::Groups groups;
  groups.reserve(std::ssize(problems), trials);
  for (const Problem& problem : problems) {
    auto& [first, count] = listed.at(problem.split);
    for (Index g = first; g < first + count; ++g) groups.repeat(g, problem.matrices.first);
    if (count > 0) continue;

    first = groups.size();
    add(*problem.split, problem.matrices.first, groups);
    count = groups.size() - first;
  }
  return groups;
}

/// One group for each class of each problem.
inline kernels::Groups class_groups(std::span<const Problem> problems) {
  return groups_by_split(problems, [](const Split& split, Index base, kernels::Groups& groups) {
    for (int c = 0; c < split.classes; ++c) groups.add(trials_of_class(split, c), base);
  });
}

/// A split's training trials and then its test trials: the rows of its features.
inline std::vector<int> all_trials_of(const Split& split) {
  std::vector<int> trials = split.train;
  trials.insert(trials.end(), split.test.begin(), split.test.end());
  return trials;
}

/// One such group for each problem.
inline kernels::Groups all_trials(std::span<const Problem> problems) {
  return groups_by_split(problems, [](const Split& split, Index base, kernels::Groups& groups) {
    groups.add(split.train, base);
    groups.extend(split.test);
  });
}

/// How many of each such group's members are training trials.
inline std::vector<int> training_sizes(std::span<const Problem> problems) {
  std::vector<int> sizes;
  sizes.reserve(problems.size());
  for (const Problem& problem : problems) sizes.push_back(static_cast<int>(problem.split->train.size()));
  return sizes;
}

/// For each class of each problem, the trials whose distance from that class's mean is wanted.
inline kernels::Groups trials_to_measure(std::span<const Problem> problems, bool test_only) {
  return groups_by_split(problems, [&](const Split& split, Index base, kernels::Groups& groups) {
    groups.add(test_only ? split.test : all_trials_of(split), base);
    for (int c = 1; c < split.classes; ++c) groups.repeat(groups.size() - 1, base);
  });
}

/// For `MeanOptions::starts`, where each problem has `each` groups.
inline std::vector<const kernels::MeanStart*> mean_starts(const Problems& problems, Index each = 1) {
  std::vector<const kernels::MeanStart*> starts;
  starts.reserve(each * problems.list.size());
  for (const Problem& problem : problems.list) {
    const kernels::ConstBatchView pool =
        problems.matrices.slice(problem.matrices.first, problem.matrices.count);
    starts.insert(starts.end(), each,
                  problem.pool == nullptr ? nullptr : problem.pool->get(problems.backend, pool));
  }
  return starts;
}

/// On the way to a device's tables, a mean that needs more passes than are queued at once fails, and its fold
/// is left to the host.
inline kernels::MeanOptions mean_options(const Problems& problems,
                                         std::span<const kernels::MeanStart* const> starts) {
  kernels::MeanOptions options{.starts = starts};
  if (problems.memory == kernels::Memory::device) options.max_passes = kernels::kPassesWithoutWaiting;
  return options;
}

/// Where each problem starts among the members of `each` groups for each, and then their total.
inline std::vector<int> offsets_by_problem(const kernels::Groups& groups, Index each) {
  std::vector<int> offsets;
  offsets.reserve(groups.size() / each + 1);
  for (Index g = 0; g <= groups.size(); g += each) offsets.push_back(groups.offsets()[g]);
  return offsets;
}

}  // namespace eegsweep::host
