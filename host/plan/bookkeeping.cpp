#include "host/plan/bookkeeping.hpp"

#include <algorithm>

#include "reports/store/work.hpp"

namespace eegsweep::host {
namespace {

/// What decides the size of each of an evaluation's rows.
struct RowSize {
  double folds = 0, tests = 0, training_trials = 0, decision_values = 0, shuffled_scores = 0;

  RowSize(const Study& study, const Evaluation& evaluation) : folds(std::ssize(evaluation.splits)) {
    for (const Split& split : evaluation.splits) {
      tests += std::ssize(split.test);
      training_trials += std::ssize(split.train);
      decision_values += std::ssize(evaluation.tested_by(split)) * reports::decision_width(split.classes);
    }
    shuffled_scores = static_cast<double>(study.shuffles()) * evaluation.scored_folds();
  }

  double work_bytes() const { return 100 * folds + tests + 8 * (decision_values + shuffled_scores); }
};

double bytes_of_data(const Study& study) {
  constexpr double kOfRecording = 2000, kOfChannel = 400, kOfCue = 450, kOfTrialInWindow = 120;
  double bytes = 0;
  for (const Population& population : study.populations()) {
    for (const Session& session : population.cohort.sessions()) {
      bytes += kOfCue * std::ssize(session.trials);
      for (const datasets::Recording& recording : session.recordings)
        bytes += kOfRecording + kOfChannel * std::ssize(recording.channels);
    }
    for (const auto& [window, trials] : population.trial_sets) bytes += kOfTrialInWindow * trials.size();
  }
  return bytes;
}

}  // namespace

Bookkeeping bookkeeping_of(const Study& study, int threads) {
  constexpr double kOfConfiguration = 2200, kOfChannelName = 32, kOfEvaluation = 1500, kOfSplit = 300;
  // The jobs' lists and the backlog have every row of the study, and the table those of the shard.
  constexpr double kOfPlannedRow = 16, kOfRow = 80;
  // A trial, its label and its group.
  constexpr double kOfTrainingTrial = 12;
  // The bootstrap has 1,000 floats for each configuration, and the ranking a row of texts.
  constexpr double kOfRankedConfiguration = 6000, kOfRankedRow = 90;

  Bookkeeping needs{.held = bytes_of_data(study)};
  for (const Configuration& configuration : study.sweep().configurations)
    needs.held += kOfConfiguration + kOfChannelName * std::ssize(configuration.channels.channels);

  double rows = 0;
  double most_tested = 0;
  for (const Assignment* assignment : study.assignments()) {
    const RowSize size(study, assignment->evaluation);
    const double count = std::ssize(assignment->configurations);
    const double trials = std::ssize(assignment->evaluation.trials->labels);
    rows += count;
    most_tested = std::max(most_tested, std::min(size.tests, trials));
    needs.held +=
        kOfEvaluation + kOfSplit * size.folds + kOfTrainingTrial * (size.training_trials + size.tests);
    // A slice exists as work, as arrays and as what is left of the work.
    needs.writing =
        std::max(needs.writing, 3 * (size.work_bytes() + reports::slice_bytes(count * size.work_bytes())));
    needs.report += 2 * sizeof(int) * (trials + size.tests);
  }

  const double own_rows = rows / study.shard().count;
  const double ranked =
      std::ssize(study.sweep().configurations) * std::ssize(study.sweep().evaluation.train_sizes);
  needs.held += kOfPlannedRow * rows + kOfRow * own_rows;
  // Each thread holds the influence of one subject's trials on every configuration.
  const double subjects_at_once = std::min<double>(threads, std::ssize(study.assignments()));
  needs.report += kOfRankedConfiguration * ranked + kOfRankedRow * own_rows +
                  subjects_at_once * sizeof(float) * most_tested * (ranked + 1000);
  return needs;
}

double folder_bytes(const Study& study) {
  // The texts of results.csv and moabb.csv, and what results.h5 has of a row beside its numbers.
  constexpr double kOfRow = 480, kOfFold = 8, kOfDecisionValue = 7.7, kOfShuffledScore = 2.5;
  constexpr double kOfReport = 500e3, kOfConfiguration = 500, kOfEvaluation = 4000, kOfTrainingTrial = 0.3;
  double bytes = 0;
  for (const Assignment* assignment : study.assignments()) {
    const RowSize size(study, assignment->evaluation);
    bytes += kOfEvaluation + kOfTrainingTrial * size.training_trials +
             std::ssize(assignment->configurations) *
                 (kOfRow + kOfFold * size.folds + kOfDecisionValue * size.decision_values +
                  kOfShuffledScore * size.shuffled_scores);
  }
  return kOfReport + kOfConfiguration * std::ssize(study.sweep().configurations) +
         bytes / study.shard().count;
}

double journal_bytes(const Study& study) {
  double bytes = 0;
  for (const Assignment* assignment : study.assignments())
    bytes += std::ssize(assignment->configurations) * RowSize(study, assignment->evaluation).work_bytes();
  return bytes / study.shard().count;
}

}  // namespace eegsweep::host
