#include <gtest/gtest.h>

#include <fstream>

#include "host/plan/memory.hpp"
#include "host/run/runner.hpp"
#include "tests/support/simulated_study.hpp"

namespace eegsweep::host {
namespace {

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

TEST(Memory, TheLeastLimitOfAnyControlGroupAboveTheProcessCounts) {
  const testing::SimulatedFolder root({}, 0);
  const auto write = [&](const char* name, const char* text) {
    std::filesystem::create_directories((root.path() / name).parent_path());
    std::ofstream(root.path() / name) << text;
  };
  EXPECT_EQ(control_group_limit(root.path()), HUGE_VAL);
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712");
  write("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "2000");
  write("sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "3000");
  write("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "10");
  write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:hugetlb,memory:/slurm/job_7/step_0\n0::/\n");
  EXPECT_EQ(control_group_limit(root.path()), 2000);
  write("sys/fs/cgroup/user/memory.max", "500");
  write("sys/fs/cgroup/user/shell/memory.max", "max");
  write("proc/self/cgroup", "0::/user/shell\n");
  EXPECT_EQ(control_group_limit(root.path()), 500);
}

}  // namespace
}  // namespace eegsweep::host
