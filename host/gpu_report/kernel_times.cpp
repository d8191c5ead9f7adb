#include "host/gpu_report/kernel_times.hpp"

#include <fmt/format.h>

#include "host/compute/backends.hpp"
#include "host/gpu_report/steps.hpp"
#include "kernels/checks/workloads.hpp"

namespace eegsweep::host {
namespace {

using kernels::Index;
using kernels::KernelCase;
using kernels::Workload;

/// A call of this length hides the cost of its launches.
constexpr double kLongEnoughCall = 0.005;

/// The least of some runs. The first also loads the kernel, so there is always a second.
double least_seconds(kernels::Backend& backend, const Workload& workload) {
  constexpr int kMostRuns = 5;
  const TimeAllowance repeating(10 * kLongEnoughCall);
  double least = backend.timed(workload.run);
  for (int run = 1; run < kMostRuns && (run == 1 || repeating.left() > 0); ++run)
    least = std::min(least, backend.timed(workload.run));
  return least;
}

class KernelTimer {
 public:
  explicit KernelTimer(const kernels::CudaOptions& gpu)
      : peak_(kernels::peak_rates_of(gpu)),
        number_bytes_(gpu.precision == kernels::Precision::float64 ? sizeof(double) : sizeof(float)),
        own_(kernels::make_cuda_backend(gpu)),
        vendor_(kernels::make_cuda_backend(
            {.device = gpu.device, .precision = gpu.precision, .vendor_only = true})),
        cpu_(cpu_backend(gpu.precision)) {}

  void print_heading() const {
    fmt::print(
        "Measured peaks: {:.4g} GFLOP/s in a large product by cuBLAS, and {:.4g} GB/s in a large copy.\n"
        "Operations and bytes are the least that the textbook method needs, with one step of an iteration.\n"
        "The last two columns are our speed over that of NVIDIA's routine, and over that of all the CPU's "
        "cores.\n",
        peak_.operations_per_second / 1e9, peak_.bytes_per_second / 1e9);
    fmt::print(fmt::runtime(kLine), "kernel", "n", "items", "ms", "of peak FLOP/s", "of peak bytes/s",
               "NVIDIA's", "CPU");
  }

  void print_line(const KernelCase& kernel, Index n) {
    note_activity(fmt::format("{} at n = {}", kernel.name, n));
    const Timing own = time_until_full(kernel, n);
    const auto lead_over = [&](kernels::Backend& peer) {
      return fmt::format("{:.3g}", least_seconds(peer, kernel.prepare(peer, n, own.scale)) / own.seconds);
    };
    const auto share = [&](double amount, double peak) {
      return fmt::format("{:.2f}%", 100 * amount / own.seconds / peak);
    };
    fmt::print(fmt::runtime(kLine), kernel.name, n, own.items, fmt::format("{:.3f}", 1e3 * own.seconds),
               share(own.operations, peak_.operations_per_second), share(own.bytes, peak_.bytes_per_second),
               kernel.peers == KernelCase::Peers::cpu_and_vendor ? lead_over(*vendor_) : "",
               kernel.peers != KernelCase::Peers::none ? lead_over(*cpu_) : "");
  }

 private:
  static constexpr const char* kLine = "{:<20} {:>4} {:>12} {:>10} {:>15} {:>16} {:>9} {:>9}\n";

  struct Timing {
    Index scale, items;
    double operations, bytes, seconds;
  };

  /// The batch grows until a call is long enough, or as large as those of a sweep.
  Timing time_until_full(const KernelCase& kernel, Index n) {
    constexpr Index kGrowth = 4;
    constexpr Index kLargestScale = 4096;
    for (Index scale = 1;; scale *= kGrowth) {
      const Workload workload = kernel.prepare(*own_, n, scale);
      const Timing timing{.scale = scale,
                          .items = workload.items,
                          .operations = workload.operations,
                          .bytes = static_cast<double>(workload.numbers * number_bytes_),
                          .seconds = least_seconds(*own_, workload)};
      // A small batch of an iterative kernel is slow through its latency alone, so it must last longer to
      // count.
      const bool is_long = timing.seconds > (scale < 64 ? 4 : 1) * kLongEnoughCall;
      if (is_long || scale == kLargestScale || kGrowth * timing.bytes > own_->capacity().batch_bytes)
        return timing;
    }
  }

  kernels::PeakRates peak_;
  Index number_bytes_;
  std::unique_ptr<kernels::Backend> own_, vendor_, cpu_;
};

}  // namespace

void time_kernels(const kernels::CudaOptions& gpu, double seconds) {
  const TimeAllowance allowance(seconds);
  KernelTimer timer(gpu);
  timer.print_heading();

  const std::vector<KernelCase> cases = kernels::kernel_cases();
  const std::size_t rounds =
      std::ranges::max(cases, {}, [](const KernelCase& kernel) { return kernel.sizes.size(); }).sizes.size();
  for (std::size_t round = 0; round < rounds; ++round) {
    for (const KernelCase& kernel : cases) {
      if (round >= kernel.sizes.size()) continue;
      if (round > 0 && allowance.left() < 0) {
        fmt::print("Further sizes would need more --minutes.\n");
        return;
      }
      timer.print_line(kernel, kernel.sizes[round]);
    }
  }
}

}  // namespace eegsweep::host
