#pragma once

#include <Eigen/Core>
#include <deque>
#include <memory>
#include <optional>
#include <span>

#include "reports/analysis/standings.hpp"

namespace eegsweep::reports {

/// A stretch of a contest's candidates.
struct Entrants {
  Eigen::Index first = 0, count = 0;
};

/// The search that a verdict must allow for: all that could have won, on the subjects that the winner has.
struct Contest {
  /// Places in `Standings::subjects`.
  std::vector<std::size_t> subjects;
  /// Method after method, and each method's best first. Those of methods that only earlier runs had come
  /// last.
  std::vector<const Standing*> candidates = {};
  /// One for each of `Standings::leaders`. It is empty if each of the method's configurations failed
  /// somewhere.
  std::vector<Entrants> methods = {};
  /// Candidates × subjects.
  Eigen::MatrixXd scores = {};

  /// The candidates that were made for this contest.
  std::shared_ptr<const std::deque<Standing>> completed = {};

  Entrants all() const { return {0, std::ssize(candidates)}; }
};

/// Among the configurations, of which there must be one.
Contest plain_contest(const Standings& standings);
/// The same with the configurations of earlier runs. On a subject that one of those lacks, it takes the rows
/// of its method's best, so that the subject favours neither.
Contest contest_with_earlier(const Standings& standings, const Contest& plain);
/// Among each method's nested rows, or its only configuration. Nothing without nested rows for every choice.
std::optional<Contest> nested_contest_of_methods(const Standings& standings, const Contest& plain);
/// The nested rows that choose among everything, as one method.
std::optional<Contest> nested_contest_of_all(const Standings& standings, const Contest& plain);

/// Each subject's score with the entrant that is best on the other subjects, which that subject cannot have
/// flattered. Ties share the choice.
std::vector<double> left_out_scores(const Contest& contest, Entrants entrants);

}  // namespace eegsweep::reports
