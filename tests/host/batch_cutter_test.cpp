#include "host/run/batch_cutter.hpp"

#include <gtest/gtest.h>

#include "host/plan/shares.hpp"
#include "tests/support/simulated_study.hpp"

namespace eegsweep::host {
namespace {

/// An assignment, a configuration, a kind of work, a fold and a shuffle.
using Step = std::tuple<int, int, WorkKind, int, int>;

void count_steps(const Bundle& bundle, std::map<Step, int>& counts) {
  const Task& task = bundle.task;
  for (const int c : bundle.configurations) {
    for (int fold = task.first_fold; fold < task.first_fold + task.folds; ++fold) {
      for (int shuffle = task.first_shuffle; shuffle < task.first_shuffle + task.shuffles; ++shuffle)
        ++counts[{bundle.assignment->number, c, task.kind, fold, shuffle}];
    }
  }
}

std::map<Step, int> steps_in(const Plan& plan, const Backlog& backlog) {
  std::map<Step, int> counts;
  for (const Job& job : plan.jobs) {
    for (const Bundle& bundle : backlog.bundles_of(job)) count_steps(bundle, counts);
  }
  return counts;
}

class UnitsOfWork : public ::testing::TestWithParam<const char*> {
 protected:
  const testing::SimulatedFolder folder{{.channels = 3, .trials = 20}, 5};
  const Study study{folder.sweep(
      std::string("[evaluation]\nnested = true\ninner_folds = 2\npermutations = 7\n") + GetParam() +
      "\n[grid]\nband = [8, 30]\nwindow = [[0, 2], [1, 3]]\n"
      "[[method]]\nname = 'ts-lr'\nc = [1, 2, 3, 4, 5, 6]\n[[method]]\nname = 'csp'\n")};
  const Plan plan = make_plan(study, {1, 1e9});
  const Backlog backlog{study};

  /// On a made-up clock, by which a fit of `csp` is that slow and any other takes a microsecond. The threads
  /// share the steps.
  double seconds_of(const std::vector<Bundle>& batch, double slow_seconds, int threads) const {
    double seconds = 0;
    for (const Bundle& bundle : batch) {
      for (const int c : bundle.configurations) {
        const double of_fit = study.sweep().configurations[c].method == "csp" ? slow_seconds : 1e-6;
        seconds += of_fit * fits_of(study, {bundle.assignment, bundle.task, {c}});
      }
    }
    return seconds / threads;
  }
};

TEST_P(UnitsOfWork, EveryStepComesOnceInABatchOfUnderAMinuteOrOfOneRound) {
  for (const double slow_seconds : {1e-6, 0.3, 7.0, 500.0}) {
    for (const int threads : {1, 3}) {
      SCOPED_TRACE(::testing::Message() << slow_seconds << " s on " << threads << " threads");
      Pace pace(study);
      std::map<Step, int> done;
      int batches = 0;
      for (const Job& job : plan.jobs) {
        BatchCutter cutter(study, pace, backlog.bundles_of(job));
        while (!cutter.left().empty()) {
          const std::vector<Bundle> batch =
              cutter.next(BatchCutter::kMostSeconds, {.bytes = 1e8, .threads = threads});
          const double seconds = seconds_of(batch, slow_seconds, threads);
          pace.learn(batch, seconds);
          std::map<Step, int> own;
          for (const Bundle& bundle : batch) count_steps(bundle, own);
          for (const Bundle& bundle : batch) count_steps(bundle, done);
          EXPECT_TRUE(seconds < 60 || std::ssize(own) <= threads)
              << seconds << " s for " << own.size() << " steps";
          ++batches;
        }
      }

      EXPECT_EQ(done, steps_in(plan, backlog));
      // Quick work is cut only to learn the pace of the two methods.
      EXPECT_TRUE(slow_seconds > 0.1 || batches <= std::ssize(plan.jobs) + 2);
    }
  }
}

TEST_P(UnitsOfWork, AnyNumberOfProcessesTakeEveryStepOnceAndNoneMuchMoreThanItsShare) {
  for (const int count : {1, 2, 3, 5, 7, 64}) {
    std::map<Step, int> taken;
    double most = 0;
    for (int number = 1; number <= count; ++number) {
      Backlog own = backlog;
      Share(study, backlog, {.number = number, .count = count}, true).restrict(own);
      for (const auto& [step, times] : steps_in(plan, own)) taken[step] += times;
      most = std::max(most, own.fits());
    }

    EXPECT_EQ(taken, steps_in(plan, backlog)) << count;
    // Each of these studies has at least five folds.
    EXPECT_LE(most, 2 * backlog.fits() / std::min(count, 5)) << count;
  }
}

INSTANTIATE_TEST_SUITE_P(Schemes, UnitsOfWork,
                         ::testing::Values("repeats = 2", "scheme = 'pooled-subjects'",
                                           "scheme = 'cross-subject'"));

}  // namespace
}  // namespace eegsweep::host
