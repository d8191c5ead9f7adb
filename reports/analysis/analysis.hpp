#pragma once

#include "reports/analysis/findings.hpp"
#include "reports/analysis/verdict.hpp"

namespace eegsweep::reports {

/// All that the report and the summaries say of some runs, which must outlive it.
struct Analysis {
  explicit Analysis(const Runs& all_runs);
  Analysis(const Analysis&) = delete;
  Analysis& operator=(const Analysis&) = delete;

  const Standing& winner() const { return standings.plain.front(); }
  const ScoreFormat& format() const { return standings.format; }
  /// Its name, with its rank if the report compares the configurations of one method.
  std::string label(const Standing& standing) const;

  const Runs& runs;
  Standings standings;
  ChanceModel chances;
  Verdict verdict;
  /// The best of each method, or the best few of a single method. The first is the winner.
  std::vector<const Standing*> contenders;
  /// Those in the scores, and all.
  std::vector<Finding> score_findings, findings;
};

}  // namespace eegsweep::reports
