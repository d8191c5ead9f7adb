#pragma once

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

/// One group for each class of each problem.
inline kernels::Groups class_groups(std::span<const Problem> problems) {
  kernels::Groups groups;
  for (const Problem& problem : problems) {
    for (int c = 0; c < problem.split->classes; ++c)
      groups.add(trials_of_class(*problem.split, c), problem.matrices.first);
  }
  return groups;
}

/// Adds a group of the problem's training trials and then its test trials: the rows of its features.
inline void add_all_trials(kernels::Groups& groups, const Problem& problem) {
  groups.add(problem.split->train, problem.matrices.first);
  groups.extend(problem.split->test);
}

}  // namespace eegsweep::host
