#include <gtest/gtest.h>

#include <random>

#include "host/model/calibration.hpp"
#include "host/model/model_file.hpp"
#include "host/run/loaded_model.hpp"
#include "host/run/runner.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "tests/support/simulated_study.hpp"

namespace eegsweep::host {
namespace {

/// But for dsa-csp, which needs a tested session's calibration; test_later_sessions.py has it.
std::string every_method() {
  // Few folds keep a tuned method quick under the sanitizers.
  return "[evaluation]\nfolds = 3\ninner_folds = 2\n[grid]\nwindow = [0.5, 2]\n"
         "[[method]]\nfamily = 'all'\nexcept = ['dsa-csp']\n";
}

/// One fold of the last session of two subjects, so that every method finds what it borrows.
class EveryMethod : public ::testing::TestWithParam<int> {
 protected:
  const int classes = GetParam();
  const testing::SimulatedFolder folder{
      {.channels = 7, .classes = classes, .trials = 9 * classes, .sfreq = 100}, 2, 2, true};
  const Study study{folder.sweep(every_method())};
  const std::unique_ptr<kernels::Backend> backend = kernels::make_cpu_backend(kernels::Precision::float64);
  const Evaluation& evaluation = study.populations().back().assignments.front().evaluation;
  const Split& split = evaluation.splits.front();
};

TEST_P(EveryMethod, WithTheFoldsHeldFixedNoTestLabelChangesAPrediction) {
  const auto outcomes_after_changing = [&](const std::vector<int>& changed) {
    TrialSet trials = *evaluation.trials;
    for (const int trial : changed) trials.labels[trial] = (trials.labels[trial] + 1) % classes;
    const Split same_fold = make_split(split.train, split.test, trials.labels, classes);
    return testing::outcomes_on(study, *backend, trials, {&same_fold, 1});
  };
  const Outcomes original = outcomes_after_changing({}), test_changed = outcomes_after_changing(split.test);
  const Outcomes train_changed = outcomes_after_changing({split.train.begin(), split.train.begin() + 3});
  for (std::size_t m = 0; m < original.size(); ++m) {
    SCOPED_TRACE(study.sweep().configurations[m].method);
    EXPECT_EQ(original[m][0].prediction.fault, nullptr);
    EXPECT_EQ(original[m][0].prediction.copy().decisions, test_changed[m][0].prediction.copy().decisions);
    EXPECT_NE(original[m][0].prediction.copy().decisions, train_changed[m][0].prediction.copy().decisions);
  }
}

TEST_P(EveryMethod, AModelFromItsFileDecidesOnSingleTrialsAsTheSweepDoes) {
  const Outcomes swept = testing::outcomes_on(study, *backend, *evaluation.trials, {&split, 1});
  Workspace workspace(study, make_plan(study, {1, 1e9}), *backend);
  for (int c = 0; c < std::ssize(swept); ++c) {
    const Configuration& configuration = study.sweep().configurations[c];
    SCOPED_TRACE(configuration.method);
    save_model({fit_pipeline(study, c, *evaluation.trials, split, workspace.context, workspace.loader,
                             Probabilities::unneeded),
                evaluation.trials->cohort->classes()},
               folder.path() / "model");
    const FittedModel loaded = load_model(folder.path() / "model");
    const TrialSamples trial = read_single_trials(*evaluation.trials, configuration, split.test).front();
    const Prediction single = Predictor(loaded.pipeline, *backend).predict(trial);
    ASSERT_EQ(single.labels, std::vector{swept[c][0].prediction.labels.front()});
    const double expected = swept[c][0].prediction.decisions.front();
    EXPECT_NEAR(single.decisions.front(), expected, 1e-6 * (1 + std::abs(expected)));
  }
}

INSTANTIATE_TEST_SUITE_P(Classes, EveryMethod, ::testing::Values(2, 3));

TEST(Sweep, GoesFromItsFileToAReportAndItsWinnerClassifiesARecording) {
  const testing::SimulatedFolder folder({.channels = 5, .trials = 24, .effect = 0.8}, 2);
  const Sweep sweep = folder.sweep(
      "[evaluation]\nfolds = 2\nnested = true\ninner_folds = 2\n"
      "[[method]]\nname = 'csp-tsm'\nband = [[8, 30], [60, 70]]\n");
  const Hardware hardware({{"cpu"}, 1});
  const Study study(sweep);
  Team alone;
  const auto run = [&] {
    return run_study(study, make_plan(study, hardware.resources()), hardware.resources(),
                     hardware.checked_backends(), {folder.path() / "out"}, {}, alone);
  };
  EXPECT_EQ(run().reused, 0);
  EXPECT_EQ(run().reused, 4);
  const std::string winner = winner_of(sweep, folder.path() / "out");
  EXPECT_EQ(winner, sweep.configurations.front().hash);

  LoadedModel model(sweep, {winner, "sim01"}, {{"cpu"}, 1});
  datasets::Findings findings;
  const std::vector files{data_of_file(folder.path() / "0.h5", "", "")};
  const reports::Table table = model.classify(files, findings).table;
  const TrialSet& trials = study.trials_of(study.populations().front(), 0);
  ASSERT_EQ(table.rows.size(), trials.labels.size());
  for (std::size_t k = 0; k < table.rows.size(); ++k)
    EXPECT_EQ(table.rows[k][2], trials.cohort->classes()[trials.labels[k]]);
}

TEST(Calibration, FindsTheSlopeThatMadeTheLabels) {
  std::mt19937 random(0);
  std::vector<double> decisions(4000);
  std::vector<int> labels;
  for (double& value : decisions) {
    value = std::normal_distribution(0.0, 10.0)(random);
    labels.push_back(std::bernoulli_distribution(1 / (1 + std::exp(-0.25 * value)))(random) ? 1 : 0);
  }
  EXPECT_NEAR(fit_probability_slope(decisions, labels, 2), 0.25, 0.025);
}

}  // namespace
}  // namespace eegsweep::host
