// The throughput of the CPU back end, in float64 on one thread.

#include <benchmark/benchmark.h>

#include "benchmarks/kernel_cases.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

void throughput(benchmark::State& state, const KernelCase& kernel) {
  const auto backend = make_cpu_backend(Precision::float64);
  const Workload workload = kernel.prepare(*backend, state.range(0), 1);
  with_threads(1, [&] {
    while (state.KeepRunning()) workload.run();
  });
  state.SetItemsProcessed(state.iterations() * workload.items);
}

[[maybe_unused]] const bool kRegisteredCpu = [] {
  for (const KernelCase& kernel : kernel_cases()) {
    auto* cases =
        benchmark::RegisterBenchmark((std::string("cpu/") + kernel.name).c_str(), throughput, kernel);
    for (const int n : kernel.sizes) cases->Arg(n);
  }
  return true;
}();

}  // namespace
}  // namespace eegsweep::kernels
