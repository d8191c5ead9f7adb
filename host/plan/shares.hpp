#pragma once

#include "host/plan/backlog.hpp"

namespace eegsweep::host {

/// What one of several processes takes of a backlog. It depends on nothing but its arguments, so all
/// processes agree without a word.
///
/// The work is laid out along a line, on which each process has an equal stretch. A unit of work is a cohort
/// with the configurations that share a filter, and goes whole to one process, so that no stage is repeated.
/// A unit that is more than one stretch is divided by evaluation, and such an evaluation by fold.
class Share {
 public:
  /// With `whole_cohorts`, a unit has all configurations.
  Share(const Study& study, const Backlog& backlog, Shard place, bool whole_cohorts);

  /// Of the row's folds on the true labels.
  kernels::Range folds_of(const Assignment& assignment, int configuration) const;
  /// The part of a row's tasks that lies within those. A replay's shuffles go with its first step.
  Tasks part_of(const Tasks& tasks, const Assignment& assignment, int configuration) const;
  /// Leaves only this share in the backlog.
  void restrict(Backlog& backlog) const;

 private:
  /// A cohort's first evaluation, and a family.
  using Unit = std::pair<int, int>;
  /// What the process takes of an evaluation's folds, as fractions of them.
  struct Stretch {
    double from = 0, to = 0;
  };

  Unit unit_of(const Assignment& assignment, int configuration) const;

  const Study* study_;
  bool is_everything_;
  std::vector<int> family_of_;
  /// By unit, and by `Assignment::first_alike`.
  std::map<Unit, std::map<std::size_t, Stretch>> stretches_;
};

/// That of the study's shard.
Share share_of_shard(const Study& study);

}  // namespace eegsweep::host
