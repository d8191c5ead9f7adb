#include <fmt/format.h>
#include <gtest/gtest.h>

#include "host/cli/progress_bar.hpp"
#include "host/plan/memory.hpp"
#include "host/plan/plan.hpp"
#include "host/model/fitted_pipeline.hpp"
#include "host/methods/catalogue.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "tests/support/simulated_study.hpp"

namespace eegsweep::host {
namespace {

TEST(Leakage, WithTheFoldsHeldFixedNoTestLabelChangesAPrediction) {
  std::string methods = "[evaluation]\ninner_folds = 3\n[grid]\nwindow = [0.5, 2.5]\n";
  for (const std::string& name : method_names()) methods += "[[method]]\nname = '" + name + "'\n";
  for (const int classes : {2, 3}) {
    const testing::SimulatedFolder folder({.channels = 7, .classes = classes, .trials = 36}, 2, 2, true);
    const Study study(folder.sweep(methods));
    const auto backend = kernels::make_cpu_backend(kernels::Precision::float64);
    const Evaluation& evaluation = study.populations().back().assignments.front().evaluation;
    const Split& split = evaluation.splits.front();
    const auto outcomes_after_changing = [&](const std::vector<int>& changed) {
      TrialSet trials = *evaluation.trials;
      for (const int trial : changed) trials.labels[trial] = (trials.labels[trial] + 1) % classes;
      const Split same_fold = make_split(split.train, split.test, trials.labels, classes);
      return testing::outcomes_on(study, *backend, trials, {&same_fold, 1});
    };
    const Outcomes original = outcomes_after_changing({}), test_changed = outcomes_after_changing(split.test);
    const Outcomes train_changed = outcomes_after_changing({split.train.begin(), split.train.begin() + 5});
    for (std::size_t m = 0; m < original.size(); ++m) {
      SCOPED_TRACE(method_names()[m]);
      EXPECT_EQ(original[m][0].prediction.fault, nullptr);
      EXPECT_EQ(original[m][0].prediction.decisions, test_changed[m][0].prediction.decisions);
      EXPECT_NE(original[m][0].prediction.decisions, train_changed[m][0].prediction.decisions);
    }
  }
}

TEST(TrainedMethod, DecidesOnSingleTrialsAsTheBatchedEngineDoes) {
  std::string methods =
      "[evaluation]\ninner_folds = 2\n[grid]\nwindow = [0.5, 2.5]\nreference = ['none', 'average']\n";
  for (const std::string& name : method_names()) methods += fmt::format("[[method]]\nname = '{}'\n", name);
  methods +=
      "[[method]]\nname = 'fgmdm'\nmetric = 'logeuclid'\n[[method]]\nname = 'mdm'\nmetric = "
      "'euclid'\nestimator = 'lwf'\n"
      "[[method]]\nname = 'cssp'\npairs = 1\ndelay = 3\nkernel = 'rbf'\n";
  for (const int classes : {2, 3}) {
    const testing::SimulatedFolder folder({.channels = 13, .classes = classes, .trials = 30}, 2, 2, true);
    const Study study(folder.sweep(methods));
    const auto backend = kernels::make_cpu_backend(kernels::Precision::float64);
    const Evaluation& evaluation = study.populations().back().assignments.front().evaluation;
    const Split& split = evaluation.splits.front();
    const Outcomes batched = testing::outcomes_on(study, *backend, *evaluation.trials, {&split, 1});
    const RawTrial trial = read_raw_trials(*evaluation.trials, split.test).front();
    SourceSubjects source_subjects(study);
    Context context{*backend, inner_folds_of(study.sweep().evaluation), 1e7, &source_subjects};
    SessionCache cache;
    SessionLoader loader(cache);
    for (int c = 0; c < std::ssize(batched); ++c) {
      SCOPED_TRACE(study.sweep().configurations[c].method);
      const Prediction single = TrainedMethod(study, c, *evaluation.trials, split, context, loader)
                                    .predict(trial.samples, trial.first_sample, 320, 160);
      ASSERT_EQ(single.labels, std::vector{batched[c][0].prediction.labels.front()});
      const double expected = batched[c][0].prediction.decisions.front();
      EXPECT_NEAR(single.decisions.front(), expected, 1e-5 * (1 + std::abs(expected)));
    }
  }
}

TEST(Plan, EveryConfigurationRunsOnceOnEachSubjectWithinAnyBudget) {
  const testing::SimulatedFolder folder({.channels = 30, .trials = 20}, 2);
  const Study study(
      folder.sweep("[grid]\nband = [[4, 10], [8, 13]]\nwindow = [[0, 1], [0, 2], [0, 3]]\n"
                   "[[method]]\nname = 'tsm'\n[[method]]\nname = 'fbcsp'\npairs = [1, 2]\n"));
  for (const double budget : {1.2e7, 5e7, 1e10}) {
    const Plan plan = make_plan(study, {4, budget});
    EXPECT_LE(plan.peak_bytes, budget);
    std::map<std::pair<const Population*, int>, int> runs;
    for (const Job& job : plan.jobs) {
      for (const Part& part : job.parts) {
        for (const int configuration : part.configurations)
          EXPECT_EQ((++runs[{part.population, configuration}]), 1);
      }
    }
    EXPECT_EQ(runs.size(), 2 * 12);
  }
}

TEST(Memory, SizesReadAndPrintInBinaryUnits) {
  EXPECT_EQ(parse_bytes("512MiB"), 512 << 20);
  EXPECT_EQ(parse_bytes("1.5 gb"), 3 << 29);
  for (const char* bad : {"", "12", "G", "-1G", "2Gigs"}) EXPECT_FALSE(parse_bytes(bad)) << bad;
  EXPECT_EQ(format_bytes(3 << 29), "1.5 GiB");
}

TEST(Progress, TheTimeLeftFollowsFromThePaceSoFar) {
  EXPECT_EQ(progress_line(0.25, 1300), "[#######                       ]  25%  21:40 elapsed, 1:05:00 left");
}

}  // namespace
}  // namespace eegsweep::host
