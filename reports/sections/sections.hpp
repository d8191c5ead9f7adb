#pragma once

// The parts of a sweep's report, in their order. Each adds nothing where the results give it nothing to show.

#include "reports/bias_correction.hpp"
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
struct Findings {
  explicit Findings(const Runs& all_runs);

  const Standing& winner() const { return standings.plain.front(); }
  /// Its name, with its settings if the report compares those of one method.
  std::string label(const Standing& standing) const;

  const Runs& runs;
  Standings standings;
  /// The best of each method, or the best few of a single method. The first is the winner.
  std::vector<const Standing*> contenders;
  std::vector<Duel> duels;
  std::optional<CorrectedAccuracy> corrected;
};

/// The chance level of a row, and the accuracy that guessing rarely exceeds with as many trials.
std::pair<double, double> chance_of(const Findings& findings, const Row& row);

void add_answer(const Findings& findings, Document& document);
void add_ranking(const Findings& findings, Document& document);
void add_tests(const Findings& findings, Document& document);
void add_subjects(const Findings& findings, Document& document);
void add_parameters(const Findings& findings, Document& document);
void add_selections(const Findings& findings, Document& document);
void add_time(const Findings& findings, Document& document);
void add_provenance(const Findings& findings, Document& document);

/// Whether the winner's lead over the runner-up is more than chance, in words.
std::string verdict(const Findings& findings);

}  // namespace eegsweep::reports
