#include "host/gpu_report/gpu_report.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <gnu/libc-version.h>

#include <cmath>
#include <cstring>
#include <fstream>

#include "datasets/new_file.hpp"
#include "host/compute/backends.hpp"
#include "host/config/input_error.hpp"
#include "host/gpu_report/kernel_checks.hpp"
#include "host/gpu_report/kernel_times.hpp"
#include "host/gpu_report/sweep_comparison.hpp"
#include "host/methods/catalogue.hpp"
#include "host/plan/memory.hpp"
#include "host/record/processor.hpp"
#include "host/record/provenance.hpp"
#include "host/run/child_process.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using kernels::Precision;

constexpr std::array kBothPrecisions{Precision::float64, Precision::float32};

/// The GPU to test, and the lines that describe the machine.
struct Machine {
  int device = 0;
  std::string description;
};

/// The device's number and the description, or -1 and why no GPU is usable.
std::string survey_text(std::optional<int> asked) {
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  for (const kernels::Gpu& gpu : survey.gpus) {
    if (!gpu.obstacle.empty() || asked.value_or(gpu.number) != gpu.number) continue;
    return fmt::format(
        "{}\nProcessor: {}, {} cores, {}, a memory budget of {}\nGPUs: {}\nSoftware: {}\nTested: device {}\n",
        gpu.number, processor_name(), kernels::available_threads(),
        cpu_backend(Precision::float64)->description(), format_bytes(default_memory_budget()),
        describe(survey), survey.software, gpu.number);
  }
  return fmt::format("-1\n{}{}", asked ? fmt::format("--device {} is none: ", *asked) : "", describe(survey));
}

/// Even this runs in a process of its own, since a faulty driver can crash or hang at its first call.
Machine survey_machine(std::optional<int> asked, double seconds) {
  const datasets::ScratchFolder scratch;
  const std::filesystem::path answer = scratch.path() / "survey.txt";
  const TimeAllowance allowance(seconds);
  const ChildEnd end =
      run_in_child([&] { return std::ofstream(answer) << survey_text(asked) << std::flush ? 0 : 1; },
                   [&] { return allowance.left() < 0; });

  Machine machine{.device = -1, .description = "the search for one failed"};
  if (end.cause == ChildEnd::Cause::stopped)
    machine.description = fmt::format("the driver gave no answer in {:.0f} s", seconds);
  if (end.cause == ChildEnd::Cause::signal)
    machine.description = fmt::format("the search for one crashed ({})", strsignal(end.code));
  if (end.succeeded()) {
    std::ifstream text(answer);
    text >> machine.device >> std::ws;
    std::getline(text, machine.description, '\0');
  }
  if (machine.device < 0) {
    throw InputError(fmt::format(
        "gpu-report needs a usable GPU, and {}; run it on a node that has one, where nvidia-smi works",
        machine.description));
  }
  return machine;
}

/// The steps in their order, with the shares of the whole time that they aim at and may take.
class ReportSchedule {
 public:
  ReportSchedule(const GpuReportOptions& options, int device, StepRunner& runner)
      : seconds_(60 * options.minutes), device_(device), runner_(runner) {}

  void check_kernels() {
    for (const Precision precision : kBothPrecisions) {
      run(fmt::format("Self-test, {}", name_of(precision)), kLongLimit,
          [&] { return check_every_kernel({device_, precision}); });
    }
    run("cuSOLVER's limits and workspaces", kShortLimit, [&] { return record_solver_limits(device_); });
    for (const Precision precision : kBothPrecisions) {
      run(fmt::format("Two threads, {}", name_of(precision)), kLimit,
          [&] { return check_from_two_threads({device_, precision}); });
    }
    for (const Precision precision : kBothPrecisions) {
      run(fmt::format("Large batches, {}", name_of(precision)), kLimit,
          [&] { return check_large_batches({device_, precision}, kGrowingCheckAim * seconds_); });
    }
    run("A large batch of order 88", kLimit,
        [&] { return check_large_solver_batch(device_, kGrowingCheckAim * seconds_); });
  }

  void compare_families() {
    for (const MethodFamily& family : method_families()) {
      const datasets::ScratchFolder scratch;
      run("Predictions of the family " + family.name, kLimit,
          [&] { return passed_if(compare_family(device_, family.name, scratch.path())); });
    }
  }

  /// The sweeps divide what the kernels' times will not need.
  void time_sweeps(const std::vector<Sweep>& sweeps) {
    const auto seconds_for_one_of = [&](std::size_t remaining) {
      const double for_sweeps =
          std::max(runner_.seconds_left() / 2, runner_.seconds_left() - 2 * kKernelTimesAim * seconds_);
      return for_sweeps / static_cast<double>(remaining);
    };
    for (std::size_t k = 0; k < sweeps.size(); ++k) {
      const datasets::ScratchFolder scratch;
      runner_.run({.title = "Time of " + sweeps[k].path.filename().string(),
                   .work = [&] { return passed_if(time_sweep(device_, sweeps[k], scratch.path())); },
                   .most_seconds = seconds_for_one_of(sweeps.size() - k),
                   .must_finish = false});
    }
    if (!sweeps.empty()) return;

    const std::vector<TimedSweep> kinds = timed_sweeps();
    for (std::size_t k = 0; k < kinds.size(); ++k) {
      const datasets::ScratchFolder scratch;
      const double aim = seconds_for_one_of(kinds.size() - k);
      runner_.run(
          {.title = fmt::format("Time of a simulated sweep at n = {}", kinds[k].order),
           .work = [&] { return passed_if(time_simulated_sweep(device_, kinds[k], aim, scratch.path())); },
           .most_seconds = std::max(kShortestLimitSeconds, 2 * aim)});
    }
  }

  void time_each_kernel() {
    for (const Precision precision : kBothPrecisions) {
      run(fmt::format("Time of each kernel, {}", name_of(precision)), kLongLimit, [&] {
        time_kernels({device_, precision}, kKernelTimesAim * seconds_);
        return StepOutcome::passed;
      });
    }
  }

 private:
  static constexpr double kShortLimit = 0.04, kLimit = 0.1, kLongLimit = 0.15;
  static constexpr double kGrowingCheckAim = 0.05, kKernelTimesAim = 0.05;
  /// A GPU's start alone can take some seconds.
  static constexpr double kShortestLimitSeconds = 15;

  /// A kernel that hangs would hang in most steps, so each hang halves the later limits.
  void run(const std::string& title, double limit, const std::function<StepOutcome()>& work) {
    const double seconds = limit * seconds_ / std::pow(2, runner_.hangs());
    runner_.run({.title = title, .work = work, .most_seconds = std::max(kShortestLimitSeconds, seconds)});
  }

  double seconds_;
  int device_;
  StepRunner& runner_;
};

}  // namespace

StepOutcome write_gpu_report(const GpuReportOptions& options) {
  const TimeAllowance whole(60 * options.minutes);
  StepRunner::check_replaceable(options.out);
  std::vector<Sweep> sweeps;
  sweeps.reserve(options.sweeps.size());
  for (const std::filesystem::path& file : options.sweeps) sweeps.push_back(read_sweep(file));

  const Machine machine = survey_machine(options.device, whole.left() / 2);
  const std::string opening = fmt::format(
      "eegsweep {}, compiler {}, glibc {}, {:%FT%TZ}, {} minutes\n{}", version(), __VERSION__,
      gnu_get_libc_version(), fmt::gmtime(std::time(nullptr)), options.minutes, machine.description);
  StepRunner runner(options.out, opening, whole);
  fmt::print("{}\n", opening);

  ReportSchedule schedule(options, machine.device, runner);
  schedule.check_kernels();
  schedule.compare_families();
  schedule.time_sweeps(sweeps);
  if (options.times_kernels) schedule.time_each_kernel();
  return runner.finish();
}

}  // namespace eegsweep::host
