// The throughput of the kernels that dominate a sweep, in float64 on one thread.

#include <benchmark/benchmark.h>

#include "kernels/checks/random_problems.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

constexpr Index kTrials = 48, kSamples = 500;

template <class Work>
void measure(benchmark::State& state, Index items, Work work) {
  with_threads(1, [&] {
    while (state.KeepRunning()) work();
  });
  state.SetItemsProcessed(state.iterations() * items);
}

Batch uploaded(Backend& backend, const HostBatch& batch) {
  return backend.uploaded(batch.values, batch.shape);
}

/// Items are filtered samples.
void filter_bank(benchmark::State& state) {
  const auto backend = make_cpu_backend(Precision::float64);
  const Batch signals = uploaded(*backend, random_normal({1, state.range(0), 20'000}, 1));
  const std::vector filters{butterworth_bandpass(4, 8, 12, 250), butterworth_bandpass(4, 12, 30, 250)};
  Batch out = backend->allocate({2, state.range(0), 20'000});
  measure(state, out.view().shape().size(), [&] { backend->filter_bank(signals, filters, out); });
}

/// Items are the multiply-adds of one triangle.
void covariance(benchmark::State& state) {
  const Index n = state.range(0);
  const auto backend = make_cpu_backend(Precision::float64);
  const Batch signals = uploaded(*backend, random_normal({kTrials, n, kSamples}, 1));
  Windows windows{{}, kSamples};
  for (int k = 0; k < kTrials; ++k) windows.cuts.push_back({k, 0, k});
  Batch out = backend->allocate({kTrials, n, n});
  measure(state, kTrials * tangent_size(n) * kSamples, [&] { backend->covariance(signals, windows, out); });
}

/// Items are means of `kTrials` matrices.
void riemannian_mean(benchmark::State& state) {
  const Index n = state.range(0);
  const auto backend = make_cpu_backend(Precision::float64);
  const Batch matrices = uploaded(*backend, random_covariances(kTrials, n, 1e3, 1));
  Groups groups;
  groups.add(sequence(kTrials));
  Batch mean = backend->allocate({1, n, n});
  measure(state, 1, [&] { backend->riemannian_mean(matrices, groups, mean, {}); });
}

/// Items are pairs of class means.
void csp(benchmark::State& state) {
  const Index n = state.range(0);
  const auto backend = make_cpu_backend(Precision::float64);
  const Batch means = uploaded(*backend, random_covariances(2 * kTrials, n, 1e3, 1));
  Batch filters = backend->allocate({kTrials, n, n});
  Batch values = backend->allocate({kTrials, 1, n});
  measure(state, kTrials, [&] {
    backend->csp(means.view().slice(0, kTrials), means.view().slice(kTrials, kTrials), filters, values);
  });
}

BENCHMARK(filter_bank)->Arg(22)->Arg(64);
BENCHMARK(covariance)->Arg(3)->Arg(22)->Arg(64)->Arg(118);
BENCHMARK(riemannian_mean)->Arg(2)->Arg(6)->Arg(22)->Arg(64)->Arg(118);
BENCHMARK(csp)->Arg(3)->Arg(22)->Arg(64)->Arg(118);

}  // namespace
}  // namespace eegsweep::kernels
