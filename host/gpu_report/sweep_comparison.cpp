#include "host/gpu_report/sweep_comparison.hpp"

#include <fmt/format.h>

#include <ctime>

#include "host/compute/selftest.hpp"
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
  struct Row {
    std::string method, status;
    /// Empty if it failed.
    std::vector<double> predictions, decisions;
  };

  double seconds = 0, processor_seconds = 0;
  std::string work_on_gpu;
  /// For people.
  std::string stage_times;
  std::vector<Row> rows;
};

/// Its time is that of `eegsweep run`, without the audit of the recordings and the back end's start.
SweepRun run_sweep_on(kernels::Backend& backend, const Study& study, const std::filesystem::path& folder) {
  const Resources resources = resources_of(backend, 1, kernels::available_threads(), default_memory_budget());
  const std::array backends{&backend};
  Team alone;
  std::filesystem::remove_all(folder);

  SweepRun run;
  const TimeAllowance taken;
  const std::clock_t processor_before = std::clock();
  run.work_on_gpu =
      run_study(study, make_plan(study, resources), resources, backends, folder, {}, alone).work_on_gpu;
  run.seconds = taken.spent();
  run.processor_seconds = static_cast<double>(std::clock() - processor_before) / CLOCKS_PER_SEC;

  const reports::Results results = reports::read_results(folder);
  for (const reports::StageTime& stage : results.stage_times)
    run.stage_times +=
        fmt::format("{}{} {:.2f}", run.stage_times.empty() ? "" : ", ", stage.stage, stage.seconds);
  const reports::Runs stored({folder}, "");
  const reports::Table& table = stored.merged().table;
  for (const reports::Row* row : stored.rows_by_session()) {
    SweepRun::Row& kept = run.rows.emplace_back();
    kept.method = row->at(table.position("method"));
    kept.status = row->at(table.position("status"));
    if (kept.status != "ok") continue;
    kept.predictions = stored.values(*row, "predictions");
    kept.decisions = stored.values(*row, "decision_values");
  }
  return run;
}

/// The methods whose search magnifies rounding so much that two exact back ends reach different decisions.
std::set<std::string> unstable_methods(const SweepRun& cpu, const SweepRun& reference) {
  constexpr double kTolerance = 1e-4;
  const auto is_near = [](double a, double b) { return std::abs(a - b) <= kTolerance; };
  std::set<std::string> methods;
  for (std::size_t r = 0; r < cpu.rows.size(); ++r) {
    if (!std::ranges::equal(cpu.rows[r].decisions, reference.rows.at(r).decisions, is_near))
      methods.insert(cpu.rows[r].method);
  }
  return methods;
}

/// Prints the share of equal predictions, and each method that differs. A row that only one back end could
/// score differs in all its predictions. The `unstable` methods are listed, but do not count.
bool predictions_agree(const SweepRun& gpu, const SweepRun& cpu, Precision precision,
                       const std::set<std::string>& unstable = {}) {
  // Rounding may turn a close decision, and in float32 it may also turn a close choice of features or
  // filters.
  const double least_share = precision == Precision::float64 ? 0.999 : 0.97;
  std::size_t total = 0;
  std::size_t equal = 0;
  std::map<std::string, std::size_t> differing;
  std::set<std::string> remarks;
  for (std::size_t r = 0; r < cpu.rows.size(); ++r) {
    const SweepRun::Row& expected = cpu.rows[r];
    const SweepRun::Row& found = gpu.rows.at(r);
    if (found.status != expected.status) {
      remarks.insert(fmt::format("{} has a row that is {} on the GPU and {} on the CPU", found.method,
                                 found.status, expected.status));
    } else if (found.status != "ok") {
      remarks.insert(fmt::format("{} has a row that is {} on both", found.method, found.status));
    }

    const std::size_t count = std::max(found.predictions.size(), expected.predictions.size());
    std::size_t same = 0;
    for (std::size_t k = 0; k < std::min(found.predictions.size(), expected.predictions.size()); ++k)
      same += found.predictions[k] == expected.predictions[k] ? 1 : 0;
    if (same < count) differing[expected.method] += count - same;
    if (unstable.contains(expected.method)) {
      remarks.insert(expected.method +
                     " does not count, since rounding also parts the CPU from the reference back end");
      continue;
    }
    total += count;
    equal += same;
  }

  const bool agrees = total > 0 && static_cast<double>(equal) >= least_share * static_cast<double>(total);
  fmt::print("  {}: {} of {} predictions equal the CPU's{}\n", name_of(precision), equal, total,
             agrees ? "" : ": FAILED");
  for (const auto& [method, count] : differing) fmt::print("    {} differs in {}\n", method, count);
  for (const std::string& remark : remarks) fmt::print("    {}\n", remark);
  return agrees;
}

/// Times sweeps on a GPU and on the CPU, in one precision.
class SweepTimer {
 public:
  struct Result {
    double gpu_seconds, cpu_seconds, cpu_core_seconds;
    bool agrees;
  };

  /// Starts the GPU as a sweep does.
  SweepTimer(int device, Precision precision) : cpu_(cpu_backend(precision)) {
    const TimeAllowance taken;
    gpu_ = kernels::make_cuda_backend({device, precision});
    if (const std::optional<std::string> fault = first_fault_of(*gpu_))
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
    return {.gpu_seconds = gpu.seconds,
            .cpu_seconds = cpu.seconds,
            .cpu_core_seconds = cpu.processor_seconds,
            .agrees = predictions_agree(gpu, cpu, gpu_->precision())};
  }

 private:
  std::unique_ptr<kernels::Backend> cpu_, gpu_;
};

}  // namespace

bool compare_family(int device, const std::string& family, const std::filesystem::path& folder) {
  const Study study(family_sweep(family, folder), kernels::available_threads());
  fmt::print("{} methods\n", study.sweep().configurations.size());
  bool all_agree = true;
  std::set<std::string> unstable;
  for (const Precision precision : {Precision::float64, Precision::float32}) {
    const SweepRun gpu =
        run_sweep_on(*kernels::make_cuda_backend({device, precision}), study, folder / "gpu");
    const SweepRun cpu = run_sweep_on(*cpu_backend(precision), study, folder / "cpu");
    const bool is_equal =
        std::ranges::equal(gpu.rows, cpu.rows, {}, &SweepRun::Row::predictions, &SweepRun::Row::predictions);
    if (precision == Precision::float64 && !is_equal)
      unstable = unstable_methods(
          cpu, run_sweep_on(*kernels::make_reference_backend(), study, folder / "reference"));
    if (!predictions_agree(gpu, cpu, precision, unstable)) all_agree = false;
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

    if (result.gpu_seconds > 2 && result.gpu_seconds > 5 * result.cpu_seconds) {
      fmt::print("The GPU is so much slower that a longer sweep would show nothing new.\n");
      break;
    }
    // The next size must fit twice, for float32 too. A short round predicts badly, so it grows by a bounded
    // factor.
    const double factor = std::min(12.0, allowance.left() / (2 * round.spent()));
    if (factor >= kLeastGrowth && size.grown(factor) != size) {
      size = size.grown(factor);
      continue;
    }
    if (result.cpu_core_seconds < kEnoughCoreSeconds)
      fmt::print("That is under {} core-seconds; more --minutes would give a surer ratio.\n",
                 kEnoughCoreSeconds);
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
