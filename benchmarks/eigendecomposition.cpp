// Batched float64 eigendecomposition beside OpenBLAS's dsyevd, on one thread. The two take turns on
// the same matrices, so that `speedup` is a ratio from one run.

#include <benchmark/benchmark.h>
#include <cblas.h>
#include <lapack.h>

#include <algorithm>
#include <chrono>

#include "kernels/checks/random_problems.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

template <class Work>
double seconds_for(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// The peer at its best: called directly, in its own layout, with a workspace allocated once.
class Dsyevd {
 public:
  explicit Dsyevd(Index n) : n_(static_cast<int>(n)), work_(1 + 70 * n + 2 * n * n), integers_(3 + 5 * n) {}

  void solve(const HostBatch& matrices, std::vector<double>& values, std::vector<double>& vectors) {
    const int work_size = static_cast<int>(work_.size()), integer_size = static_cast<int>(integers_.size());
    for (Index k = 0; k < matrices.shape.count; ++k) {
      std::copy_n(&matrices.values[k * n_ * n_], n_ * n_, &vectors[k * n_ * n_]);
      int info = 0;
      LAPACK_dsyevd("V", "L", &n_, &vectors[k * n_ * n_], &n_, &values[k * n_], work_.data(), &work_size,
                    integers_.data(), &integer_size, &info);
      if (info != 0) throw std::runtime_error("dsyevd failed");
    }
  }

 private:
  int n_;
  std::vector<double> work_;
  std::vector<int> integers_;
};

void against_dsyevd(benchmark::State& state, const std::string& instruction_set) {
  const Index n = state.range(0);
  const Index count = std::clamp<Index>(16'384 / (n * n), 1, 64) * 16;
  const HostBatch input = random_covariances(count, n, 1e3, 1);
  const auto backend = make_cpu_backend(Precision::float64, instruction_set);
  const Batch matrices = backend->uploaded(input.values, input.shape);
  Batch values = backend->allocate({count, 1, n});
  Batch vectors = backend->allocate(input.shape);
  std::vector<double> peer_values(count * n), peer_vectors(count * n * n);
  Dsyevd peer(n);
  openblas_set_num_threads(1);
  double own_total = 0, peer_total = 0;
  with_threads(1, [&] {
    while (state.KeepRunning()) {
      own_total += seconds_for([&] { backend->eigendecompose(matrices, values, vectors); });
      peer_total += seconds_for([&] { peer.solve(input, peer_values, peer_vectors); });
    }
  });
  const auto solved = static_cast<double>(state.iterations() * count);
  state.counters["own_us"] = 1e6 * own_total / solved;
  state.counters["dsyevd_us"] = 1e6 * peer_total / solved;
  state.counters["speedup"] = peer_total / own_total;
  state.SetLabel(std::string("OpenBLAS core ") + openblas_get_corename());
}

[[maybe_unused]] const bool kRegistered = [] {
  for (const std::string& set : supported_instruction_sets()) {
    if (set == "baseline" && supported_instruction_sets().size() > 1) continue;
    auto* cases = benchmark::RegisterBenchmark(("against_dsyevd/" + set).c_str(), against_dsyevd, set);
    for (const int n : {1, 2, 3, 4, 6, 8, 12, 16, 22, 32, 48, 64, 96, 118, 128, 160, 192, 256}) cases->Arg(n);
  }
  return true;
}();

}  // namespace
}  // namespace eegsweep::kernels
