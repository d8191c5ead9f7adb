#include "host/gpu_report/sweep_comparison.hpp"

#include <fmt/format.h>

#include <ctime>

#include "host/compute/selftest.hpp"
#include "host/gpu_report/agreement.hpp"
#include "host/gpu_report/steps.hpp"
#include "host/plan/memory.hpp"
#include "host/run/hardware.hpp"
#include "host/run/runner.hpp"
#include "kernels/parallel.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "reports/analysis/runs.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {
namespace {

using kernels::Precision;

/// What one back end made of a sweep.
struct SweepRun {
  double seconds = 0, processor_seconds = 0;
  std::string work_on_gpu;
  /// For people.
  std::string stage_times;
  SweepPredictions rows;
};

/// Its time is that of `eegsweep run`, without the audit of the recordings and the back end's start.
SweepRun run_sweep_on(kernels::Backend& backend, const Study& study, const std::filesystem::path& folder) {
  const Resources resources = resources_of(backend, 1, kernels::available_threads(), default_memory_budget());
  const std::array backends{&backend};
  Team alone;
  std::filesystem::remove_all(folder);
  note_activity(fmt::format("the sweep on {}, {}", backend.description(), name_of(backend.precision())));

  SweepRun run;
  const TimeAllowance taken;
  const std::clock_t processor_before = std::clock();
  run.work_on_gpu =
      run_study(study, make_plan(study, resources), resources, backends, {folder}, {}, alone).work_on_gpu;
  run.seconds = taken.spent();
  run.processor_seconds = static_cast<double>(std::clock() - processor_before) / CLOCKS_PER_SEC;

  const reports::Results results = reports::read_results(folder);
  for (const reports::StageTime& stage : results.stage_times)
    run.stage_times +=
        fmt::format("{}{} {:.2f}", run.stage_times.empty() ? "" : ", ", stage.stage, stage.seconds);
  const reports::Runs stored(reports::run_in(folder));
  const reports::ResultTable& table = stored.merged().table;
  for (const reports::Row* row : stored.rows_by_session()) {
    RowPredictions& kept = run.rows.emplace_back();
    kept.method = table.text(*row, "method");
    kept.status = table.text(*row, "status");
    if (kept.status != "ok") continue;
    kept.predictions = stored.values(*row, "predictions");
    kept.decisions = stored.values(*row, "decision_values");
  }
  return run;
}

/// Times sweeps on a GPU and on the CPU, in one precision.
class SweepTimer {
 public:
  struct Result {
    double gpu_seconds, cpu_core_seconds;
    bool agrees;
  };

  /// Starts the GPU as a sweep does.
  SweepTimer(int device, Precision precision) : cpu_(cpu_backend(precision)) {
    const TimeAllowance taken;
    gpu_ = kernels::make_cuda_backend({device, precision});
    if (const std::optional<std::string> fault = first_fault_of(*gpu_, note_activity))
      throw std::runtime_error("the self-test fails: " + *fault);
    fmt::print("Starting the GPU and its self-test in {} take {:.2f} s, which the times below leave out.\n",
               name_of(precision), taken.spent());
  }

  /// The GPU goes first, so that its time is known even if the CPU runs out of time.
  Result time(const Study& study, const std::filesystem::path& folder) {
    const char* precision = name_of(gpu_->precision());
    const SweepRun gpu = run_sweep_on(*gpu_, study, folder / "gpu");
    fmt::print("  {}: the GPU takes {:.2f} s. {}\n    Seconds by stage: {}\n", precision, gpu.seconds,
               gpu.work_on_gpu, gpu.stage_times);
    const SweepRun cpu = run_sweep_on(*cpu_, study, folder / "cpu");
    fmt::print(
        "  {}: {} cores take {:.2f} s, or {:.1f} core-seconds, so the GPU has {:.3g} times their speed.\n",
        precision, kernels::available_threads(), cpu.seconds, cpu.processor_seconds,
        cpu.seconds / gpu.seconds);
    const Agreement agreement = agreement_of(gpu.rows, cpu.rows, gpu_->precision());
    fmt::print("{}", agreement.text);
    return {
        .gpu_seconds = gpu.seconds, .cpu_core_seconds = cpu.processor_seconds, .agrees = agreement.is_enough};
  }

 private:
  std::unique_ptr<kernels::Backend> cpu_, gpu_;
};

}  // namespace

bool compare_family(int device, const std::string& family, const std::filesystem::path& folder) {
  const Study study(family_sweep(family, folder), kernels::available_threads());
  fmt::print("{} methods\n", study.sweep().configurations.size());
  bool all_agree = true;
  SweepPredictions exact_on_cpu;
  for (const Precision precision : {Precision::float64, Precision::float32}) {
    const SweepRun gpu =
        run_sweep_on(*kernels::make_cuda_backend({device, precision}), study, folder / "gpu");
    const SweepRun cpu = run_sweep_on(*cpu_backend(precision), study, folder / "cpu");
    if (precision == Precision::float64) exact_on_cpu = cpu.rows;

    Agreement agreement = agreement_of(gpu.rows, cpu.rows, precision);
    if (!agreement.is_enough) {
      const SweepRun reference =
          run_sweep_on(*kernels::make_reference_backend(), study, folder / "reference");
      agreement = agreement_of(gpu.rows, cpu.rows, precision, unstable_methods(exact_on_cpu, reference.rows));
    }
    fmt::print("{}", agreement.text);
    if (!agreement.is_enough) all_agree = false;
  }
  return all_agree;
}

bool time_simulated_sweep(int device, const TimedSweep& kind, double seconds,
                          const std::filesystem::path& folder) {
  // With less work than this, a machine of many cores is done before a GPU has started.
  constexpr double kEnoughCoreSeconds = 300;
  constexpr double kLeastGrowth = 1.5;
  const TimeAllowance allowance(seconds);
  std::optional<SweepTimer> timer(std::in_place, device, Precision::float64);
  std::optional<Study> study;
  SweepSize size;
  while (true) {
    const TimeAllowance round;
    fmt::print("{}: {} subjects of {} trials, {} bands, {} × 5 folds\n", fmt::join(kind.methods, ", "),
               size.subjects, size.trials, size.bands, size.repeats);
    study.emplace(timed_sweep(kind, size, folder), kernels::available_threads());
    const SweepTimer::Result result = timer->time(*study, folder);
    if (!result.agrees) return false;

    // The next size must fit twice, for float32 too. A short round predicts badly, so it grows by a bounded
    // factor.
    const double factor = std::min(12.0, allowance.left() / (2 * round.spent()));
    const bool is_hopeless = result.gpu_seconds > 3 && result.gpu_seconds > 3 * result.cpu_core_seconds;
    if (!is_hopeless && factor >= kLeastGrowth && size.grown(factor) != size) {
      size = size.grown(factor);
      continue;
    }
    if (is_hopeless) fmt::print("The GPU is far slower than one core, so the sweep grows no further.\n");
    if (result.cpu_core_seconds < kEnoughCoreSeconds)
      fmt::print("That is under {} core-seconds, so its ratio may understate the GPU.\n", kEnoughCoreSeconds);
    break;
  }

  timer.emplace(device, Precision::float32);
  return timer->time(*study, folder).agrees;
}

bool time_sweep(int device, const Sweep& sweep, const std::filesystem::path& folder) {
  const Study study(sweep, kernels::available_threads());
  bool all_agree = true;
  for (const Precision precision : {Precision::float64, Precision::float32}) {
    if (!SweepTimer(device, precision).time(study, folder).agrees) all_agree = false;
  }
  return all_agree;
}

}  // namespace eegsweep::host
