// The throughput of the CPU back end, in float64 on one thread.

#include <benchmark/benchmark.h>

#include <filesystem>
#include <fstream>

#include "kernels/checks/workloads.hpp"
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

/// The mean of the matrices in a file of float64 numbers, which starts with their order.
void mean_of_file(benchmark::State& state, const std::string& path) {
  std::vector<double> values(std::filesystem::file_size(path) / sizeof(double));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(values.data()), std::ssize(values) * Index{sizeof(double)});
  const auto n = static_cast<Index>(values.front());
  const auto backend = make_cpu_backend(Precision::float64);
  const Batch matrices =
      backend->uploaded(std::span(values).subspan(1), {(std::ssize(values) - 1) / (n * n), n, n});
  Batch mean = backend->allocate({1, n, n});
  Groups all;
  all.add(sequence(matrices.view().count()));
  with_threads(1, [&] {
    while (state.KeepRunning()) backend->riemannian_mean(matrices, all, mean, {});
  });
  std::ofstream(path + ".mean", std::ios::binary)
      .write(reinterpret_cast<const char*>(backend->downloaded(mean).data()), n * n * Index{sizeof(double)});
}

[[maybe_unused]] const bool kRegisteredCpu = [] {
  if (const char* path = std::getenv("EEGSWEEP_BENCHMARK_MATRICES"))
    benchmark::RegisterBenchmark("mean_of_file", mean_of_file, path);
  for (const KernelCase& kernel : kernel_cases()) {
    if (kernel.peers == KernelCase::Peers::none) continue;
    auto* cases =
        benchmark::RegisterBenchmark((std::string("cpu/") + kernel.name).c_str(), throughput, kernel);
    for (const int n : kernel.sizes) cases->Arg(n);
  }
  return true;
}();

}  // namespace
}  // namespace eegsweep::kernels
