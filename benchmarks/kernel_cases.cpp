#include "benchmarks/kernel_cases.hpp"

#include "kernels/checks/random_problems.hpp"

namespace eegsweep::kernels {
namespace {

constexpr Index kTrials = 48, kSamples = 500;

using Shared = std::shared_ptr<Batch>;

Shared room(Backend& backend, Shape shape) { return std::make_shared<Batch>(backend.allocate(shape)); }

/// `scale` copies of the matrices.
Shared repeated(Backend& backend, const HostBatch& batch, Index scale) {
  const Shape shape = batch.shape;
  Shared copies = room(backend, {scale * shape.count, shape.rows, shape.cols});
  for (Index k = 0; k < scale; ++k)
    backend.upload(batch.values, copies->view().slice(k * shape.count, shape.count));
  return copies;
}

/// Items are filtered samples.
Workload filter_bank(Backend& backend, Index n, Index scale) {
  const Shared signals = repeated(backend, random_normal({1, n, 20'000}, 1), scale),
               out = room(backend, {2 * scale, n, 20'000});
  const std::vector filters{butterworth_bandpass(4, 8, 12, 250), butterworth_bandpass(4, 12, 30, 250)};
  return {[=, &backend] { backend.filter_bank(*signals, filters, *out); }, out->view().shape().size()};
}

/// Items are the multiply-adds of one triangle.
Workload covariance(Backend& backend, Index n, Index scale) {
  const Shared signals = repeated(backend, random_normal({kTrials, n, kSamples}, 1), scale),
               out = room(backend, {scale * kTrials, n, n});
  Windows windows{{}, kSamples};
  for (int k = 0; k < scale * kTrials; ++k) windows.cuts.push_back({k, 0, k});
  return {[=, &backend] { backend.covariance(*signals, windows, *out); },
          scale * kTrials * tangent_size(n) * kSamples};
}

// In the rest, items are matrices, pairs of them, or means of `kTrials`.

Workload congruence(Backend& backend, Index n, Index scale) {
  const Shared matrices = repeated(backend, random_covariances(kTrials, n, 1e3, 1), 1),
               filters = repeated(backend, random_normal({1, 6, n}, 2), scale);
  const Shared out = room(backend, {scale * kTrials, 6, 6});
  const std::vector<Range> ranges(scale, {0, kTrials});
  return {[=, &backend] { backend.congruence(*matrices, *filters, ranges, *out); }, scale * kTrials};
}

Workload eigendecompose(Backend& backend, Index n, Index scale) {
  const Shared matrices = repeated(backend, random_covariances(4 * kTrials, n, 1e3, 1), scale);
  const Index count = matrices->view().count();
  const Shared values = room(backend, {count, 1, n}), vectors = room(backend, {count, n, n});
  return {[=, &backend] { backend.eigendecompose(*matrices, *values, *vectors); }, count};
}

Workload riemannian_mean(Backend& backend, Index n, Index scale) {
  const Shared matrices = repeated(backend, random_covariances(kTrials, n, 1e3, 1), 1),
               means = room(backend, {scale, n, n});
  Groups groups;
  for (Index g = 0; g < scale; ++g) groups.add(sequence(kTrials));
  return {[=, &backend] { backend.riemannian_mean(*matrices, groups, *means, {}); }, scale};
}

Workload csp(Backend& backend, Index n, Index scale) {
  const Shared first = repeated(backend, random_covariances(kTrials, n, 1e3, 1), scale),
               second = repeated(backend, random_covariances(kTrials, n, 1e2, 1), scale);
  const Shared filters = room(backend, {scale * kTrials, n, n}),
               values = room(backend, {scale * kTrials, 1, n});
  return {[=, &backend] { backend.csp(*first, *second, *filters, *values, 3); }, scale * kTrials};
}

}  // namespace

std::vector<KernelCase> kernel_cases() {
  return {{"filter_bank", filter_bank, {22, 64}, false},
          {"covariance", covariance, {3, 22, 64, 118}},
          {"congruence", congruence, {22, 64}},
          {"eigendecompose", eigendecompose, {4, 8, 16, 32, 64}},
          {"riemannian_mean", riemannian_mean, {2, 6, 22, 64, 118}},
          {"csp", csp, {3, 22, 64, 118}}};
}

}  // namespace eegsweep::kernels
