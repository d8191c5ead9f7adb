// Each own CUDA kernel beside the vendor's routine and the CPU back end, in float64. GPU times come from
// CUDA events. Without a GPU these cases are not registered.

#include <benchmark/benchmark.h>

#include "benchmarks/kernel_cases.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/module.hpp"

namespace eegsweep::kernels {
namespace {

void side_by_side(benchmark::State& state, const KernelCase& kernel, int device) {
  constexpr Index kEnoughToFillAGpu = 64;
  const std::pair<const char*, std::unique_ptr<Backend>> backends[] = {
      {"own", make_cuda_backend({device})},
      {"vendor", make_cuda_backend({device, Precision::float64, true})},
      {"cpu", make_cpu_backend(Precision::float64)}};
  std::vector<std::pair<Workload, double>> timed;
  for (const auto& [name, backend] : backends) {
    timed.emplace_back(kernel.prepare(*backend, state.range(0), kEnoughToFillAGpu), 0);
    backend->timed(timed.back().first.run);
  }
  while (state.KeepRunning()) {
    for (std::size_t k = 0; k < timed.size(); ++k)
      timed[k].second += backends[k].second->timed(timed[k].first.run);
  }
  state.counters["own_ms"] = 1e3 * timed[0].second / static_cast<double>(state.iterations());
  if (kernel.has_vendor_routine) state.counters["speedup_on_vendor"] = timed[1].second / timed[0].second;
  state.counters["speedup_on_cpu"] = timed[2].second / timed[0].second;
  state.SetLabel(backends[0].second->description());
}

[[maybe_unused]] const bool kRegisteredCuda = [] {
  const GpuSurvey survey = survey_gpus();
  const auto gpu = std::ranges::find(survey.gpus, "", &Gpu::obstacle);
  if (gpu == survey.gpus.end()) {
    benchmark::AddCustomContext("CUDA cases", "skipped, as there is no usable GPU");
    return false;
  }
  for (const KernelCase& kernel : kernel_cases()) {
    auto* cases = benchmark::RegisterBenchmark((std::string("cuda/") + kernel.name).c_str(), side_by_side,
                                               kernel, gpu->number);
    for (const int n : kernel.sizes) cases->Arg(n);
  }
  return true;
}();

}  // namespace
}  // namespace eegsweep::kernels
