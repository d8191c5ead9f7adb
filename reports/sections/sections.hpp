#pragma once

// The parts of a sweep's report, in their order. Each adds nothing where the results give it nothing to show.

#include "reports/analysis/bias_correction.hpp"
#include "reports/analysis/findings.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::reports {

/// The winner against one rival.
struct Duel {
  const Standing* rival;
  /// By subject, for those that both have.
  std::vector<double> differences;
  std::vector<std::size_t> subjects;
};

/// What several sections need.
struct Analysis {
  explicit Analysis(const Runs& all_runs);

  const Standing& winner() const { return standings.plain.front(); }
  /// Its name, with its settings if the report compares those of one method.
  std::string label(const Standing& standing) const;

  const Runs& runs;
  Standings standings;
  /// The best of each method, or the best few of a single method. The first is the winner.
  std::vector<const Standing*> contenders;
  std::vector<Duel> duels;
  std::optional<CorrectedAccuracy> corrected;
  /// See `chance_level`.
  double chance;
  /// Those in the scores, and all.
  std::vector<Finding> score_findings, findings;
};

void add_data_warning(const Analysis& analysis, Document& document);
void add_answer(const Analysis& analysis, Document& document);
void add_ranking(const Analysis& analysis, Document& document);
void add_tests(const Analysis& analysis, Document& document);
void add_subjects(const Analysis& analysis, Document& document);
void add_parameters(const Analysis& analysis, Document& document);
void add_selections(const Analysis& analysis, Document& document);
void add_time(const Analysis& analysis, Document& document);
void add_data_quality(const Analysis& analysis, Document& document);
void add_provenance(const Analysis& analysis, Document& document);

/// Whether the winner's lead over the runner-up is more than chance, in words.
std::string verdict(const Analysis& analysis);

}  // namespace eegsweep::reports
