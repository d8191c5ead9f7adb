#include "host/gpu_report/kernel_checks.hpp"

#include <fmt/format.h>

#include <future>

#include "host/compute/backends.hpp"
#include "host/compute/selftest.hpp"
#include "kernels/checks/conformance.hpp"
#include "kernels/checks/workloads.hpp"

namespace eegsweep::host {
namespace {

using kernels::CheckSize;
using kernels::Index;

/// Prints a line for each kernel that fails, and one for them all.
bool check_all_at(kernels::Backend& backend, CheckSize size) {
  const kernels::SeededProblems problems(size);
  bool all_pass = true;
  double worst_share = 0;
  std::string worst_kernel;
  for (const std::string& kernel : kernels::checked_kernels()) {
    note_activity(fmt::format("{} at n = {}, on {} problems", kernel, size.n, size.count));
    const kernels::CheckResult result = kernels::check_against_reference(backend, kernel, problems);
    if (!result.passed()) {
      fmt::print("  {} is off by {:.1e}, where {:.1e} is allowed\n", kernel, result.error, result.tolerance);
      all_pass = false;
    }
    if (result.error / result.tolerance >= worst_share) {
      worst_share = result.error / result.tolerance;
      worst_kernel = kernel;
    }
  }
  fmt::print("n = {}, {} problems: {}; the worst error is {:.2g} of its tolerance, in {}\n", size.n,
             size.count, all_pass ? "ok" : "FAILED", worst_share, worst_kernel);
  return all_pass;
}

/// Calls `check` with 1/256, 1/64, 1/16, 1/4 and all of the full size, for as long as the next call should
/// fit.
StepOutcome climb_to_full_size(double seconds, const std::function<bool(Index divisor)>& check) {
  constexpr Index kGrowth = 4;
  // The first call also pays for the GPU's start, so its time predicts nothing.
  if (!check(256)) return StepOutcome::failed;

  const TimeAllowance allowance(seconds);
  for (Index divisor = 64; divisor >= 1; divisor /= kGrowth) {
    const TimeAllowance rung;
    if (!check(divisor)) return StepOutcome::failed;
    if (divisor > 1 && kGrowth * rung.spent() > allowance.left()) {
      fmt::print("Larger batches would need more --minutes.\n");
      return StepOutcome::out_of_time;
    }
  }
  return StepOutcome::passed;
}

/// Runs the costliest kernels, by own code and by cuBLAS, until `is_wanted` is false.
void keep_busy(kernels::Backend& backend, const std::atomic<bool>& is_wanted) {
  const kernels::KernelCase costliest = kernels::kernel_cases().front();
  const std::array workloads{costliest.prepare(backend, 9, 4), costliest.prepare(backend, 34, 1)};
  while (is_wanted) {
    for (const kernels::Workload& workload : workloads) workload.run();
    backend.wait();
  }
}

/// The eigenvalues of that many matrices, which repeat the given ones. Empty if one fails.
std::vector<double> eigenvalues_of_copies(kernels::Backend& backend, const kernels::HostBatch& distinct,
                                          Index count) {
  const Index n = distinct.shape.rows;
  std::vector<int> sources(count);
  for (Index k = 0; k < count; ++k) sources[k] = static_cast<int>(k % distinct.shape.count);
  kernels::Batch matrices = backend.allocate({count, n, n});
  backend.gather(backend.uploaded(distinct.values, distinct.shape), sources, kernels::sequence(n * n),
                 matrices);

  kernels::Batch values = backend.allocate({count, 1, n});
  kernels::Batch vectors = backend.allocate({count, n, n});
  const kernels::Statuses statuses = backend.eigendecompose(matrices, values, vectors).get();
  if (std::ranges::count(statuses, kernels::Status::ok) != count) return {};
  return backend.downloaded(values);
}

}  // namespace

StepOutcome check_every_kernel(const kernels::CudaOptions& gpu) {
  const auto backend = kernels::make_cuda_backend(gpu);
  const SelfTest result = self_test(*backend, note_activity);
  fmt::print("Relative errors against the reference back end\n{}", reports::to_text(result.table));
  for (const std::string& failure : result.failures) fmt::print("  {}\n", failure);

  const std::optional<std::string> fault = first_fault_of(*backend, note_activity);
  fmt::print("The short test before a sweep {}\n", fault ? "fails: " + *fault : "passes.");
  return passed_if(result.failures.empty() && !fault);
}

StepOutcome check_from_two_threads(const kernels::CudaOptions& gpu) {
  const auto backend = kernels::make_cuda_backend(gpu);
  // Both start at once, so that they also make their streams and the libraries' handles side by side.
  auto other = std::async(std::launch::async, [&] { return first_fault_of(*backend, note_activity); });
  const std::optional<std::string> first_fault = first_fault_of(*backend, note_activity);
  const std::optional<std::string> second_fault = other.get();
  fmt::print("First thread: {}\nSecond thread: {}\n", first_fault.value_or("every kernel agrees"),
             second_fault.value_or("every kernel agrees"));

  // Those checks spend most of their time on the reference, so their kernels may never have met.
  std::atomic<bool> is_wanted = true;
  auto busy = std::async(std::launch::async, [&] { keep_busy(*backend, is_wanted); });
  std::optional<std::string> busy_fault;
  try {
    busy_fault = first_fault_of(*backend, note_activity);
  } catch (const std::exception& error) {
    busy_fault = error.what();
  }
  is_wanted = false;
  busy.get();
  fmt::print("Beside a busy thread: {}\n", busy_fault.value_or("every kernel agrees"));
  return passed_if(!first_fault && !second_fault && !busy_fault);
}

StepOutcome check_large_batches(const kernels::CudaOptions& gpu, double seconds) {
  // These take a thread for each matrix, a block for each, and cuBLAS.
  constexpr CheckSize kFullSizes[] = {{3, 20'000}, {9, 4096}, {34, 512}};
  const auto backend = kernels::make_cuda_backend(gpu);
  return climb_to_full_size(seconds, [&](Index divisor) {
    bool all_pass = true;
    for (const CheckSize full : kFullSizes) {
      if (!check_all_at(*backend, {full.n, full.count / divisor})) all_pass = false;
    }
    return all_pass;
  });
}

StepOutcome record_solver_limits(int device) {
  fmt::print("{:>9} {:>4} {:>14} {:>14} {:>22} {:>18}  {}\n", "precision", "n", "largest batch",
             "we try at most", "device bytes a matrix", "host bytes a call", "routine");
  for (const kernels::Precision precision : {kernels::Precision::float64, kernels::Precision::float32}) {
    for (const Index n : {2, 8, 20, 32, 33, 64, 88, 128, 256, 512}) {
      note_activity(fmt::format("the queries at n = {}", n));
      const kernels::SolverLimits limits = kernels::solver_limits_of({device, precision}, n);
      fmt::print("{:>9} {:>4} {:>14} {:>14} {:>22} {:>18}  {}\n", name_of(precision), n,
                 limits.accepted_batch, limits.tried_batch,
                 limits.device_bytes / kernels::SolverLimits::kSampleBatch, limits.host_bytes,
                 limits.routine);
    }
  }
  fmt::print("The workspaces are those of a batch of {}.\n", kernels::SolverLimits::kSampleBatch);
  return StepOutcome::passed;
}

StepOutcome check_large_solver_batch(int device, double seconds) {
  constexpr Index kOrder = 88;
  constexpr Index kFullCount = 16'000;
  constexpr double kTolerance = 1e-11;
  // A prime count of distinct matrices shows a piece that lands in the wrong place.
  const kernels::HostBatch distinct = kernels::random_covariances(31, kOrder, 100, 1);
  const std::vector<double> expected =
      eigenvalues_of_copies(*cpu_backend(kernels::Precision::float64), distinct, distinct.shape.count);

  const auto backend = kernels::make_cuda_backend({.device = device, .vendor_only = true});
  const Index room = backend->capacity().device_bytes / (2 * kOrder * kOrder * Index{sizeof(double)});
  return climb_to_full_size(seconds, [&](Index divisor) {
    const Index count = std::min(room, kFullCount / divisor);
    const TimeAllowance taken;
    const std::vector<double> found = eigenvalues_of_copies(*backend, distinct, count);
    bool agrees = !found.empty();
    for (std::size_t e = 0; e < found.size(); ++e)
      agrees = agrees && std::abs(found[e] - expected.at(e % expected.size())) <= kTolerance;
    fmt::print("{} matrices of order {} in {:.3f} s: {}\n", count, kOrder, taken.spent(),
               agrees ? "the eigenvalues are the CPU's" : "FAILED");
    return agrees;
  });
}

}  // namespace eegsweep::host
