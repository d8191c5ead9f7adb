#include "kernels/checks/workloads.hpp"

#include <cmath>

#include "kernels/checks/decoding.hpp"
#include "kernels/checks/random_problems.hpp"

namespace eegsweep::kernels {
namespace workloads {
namespace {

constexpr Index kTrials = 48;
constexpr Index kTrialSamples = 500;

/// The operations of an eigendecomposition over n³, with and without the vectors.
constexpr double kWithVectors = 9;
constexpr double kValuesOnly = 4.0 / 3;
/// Those of W C Wᵀ for a square W, and of V f(Λ) Vᵀ.
constexpr double kWhitening = 4;
constexpr double kRecomposing = 1;

using Shared = std::shared_ptr<Batch>;

double cube(Index n) { return std::pow(static_cast<double>(n), 3); }

Index size_of(const Shared& batch) { return batch->view().shape().size(); }

Shared room(Backend& backend, Shape shape) { return std::make_shared<Batch>(backend.allocate(shape)); }

/// `scale` copies of the matrices.
Shared repeated(Backend& backend, const HostBatch& batch, Index scale) {
  const Shape shape = batch.shape;
  Shared copies = room(backend, {scale * shape.count, shape.rows, shape.cols});
  for (Index k = 0; k < scale; ++k)
    backend.upload_later(batch.values, copies->view().slice(k * shape.count, shape.count));
  backend.wait();
  return copies;
}

Shared trial_covariances(Backend& backend, Index n, Index scale) {
  return repeated(backend, random_covariances(kTrials, n, 1e3, 1), scale);
}

/// Folds that each have all the trials.
Groups folds_of_all_trials(Index count) {
  Groups groups;
  for (Index g = 0; g < count; ++g) groups.add(sequence(kTrials));
  return groups;
}

Windows whole_trials(Index count) {
  Windows windows{{}, kTrialSamples};
  for (int k = 0; k < count; ++k) windows.cuts.push_back({k, 0, k});
  return windows;
}

/// Items are filtered samples.
Workload filter_bank(Backend& backend, Index n, Index scale) {
  constexpr Index kLength = 20'000;
  // Two passes through four sections, of nine operations each.
  constexpr double kOperationsEach = 2 * 4 * 9;
  const Shared signals = repeated(backend, random_normal({1, n, kLength}, 1), scale);
  const Shared out = room(backend, {2 * scale, n, kLength});
  const std::vector filters{butterworth_bandpass(4, 8, 12, 250), butterworth_bandpass(4, 12, 30, 250)};
  return {.run = [=, &backend] { backend.filter_bank(*signals, filters, *out); },
          .items = size_of(out),
          .operations = kOperationsEach * size_of(out),
          .numbers = size_of(signals) + size_of(out)};
}

/// Items are the multiply-adds of one triangle.
Workload covariance(Backend& backend, Index n, Index scale) {
  const Shared signals = repeated(backend, random_normal({kTrials, n, kTrialSamples}, 1), scale);
  const Shared out = room(backend, {scale * kTrials, n, n});
  const Windows windows = whole_trials(scale * kTrials);
  const Index multiply_adds = scale * kTrials * tangent_size(n) * kTrialSamples;
  return {.run = [=, &backend] { backend.covariance(*signals, windows, *out); },
          .items = multiply_adds,
          .operations = 2.0 * multiply_adds,
          .numbers = size_of(signals) + size_of(out)};
}

// In the rest, items are trials, matrices, pairs of them, or folds of `kTrials`.

Workload fourth_moment(Backend& backend, Index n, Index scale) {
  const Shared signals = repeated(backend, random_normal({kTrials, n, kTrialSamples}, 1), scale);
  const Shared out = room(backend, {scale * kTrials, 1, 1});
  const Windows windows = whole_trials(scale * kTrials);
  return {.run = [=, &backend] { backend.fourth_moment(*signals, windows, sequence(n), false, *out); },
          .items = scale * kTrials,
          .operations = 4.0 * size_of(signals),
          .numbers = size_of(signals)};
}

Workload shrink(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, scale);
  const Shared unread = room(backend, {scale * kTrials, 1, 1});
  return {
      .run = [=, &backend] { backend.shrink(*matrices, {Shrinkage::Rule::oas, 0, kTrialSamples}, *unread); },
      .items = scale * kTrials,
      .operations = 3.0 * size_of(matrices),
      .numbers = 2 * size_of(matrices)};
}

Workload normalize_trace(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, scale);
  return {.run = [=, &backend] { backend.normalize_trace(*matrices); },
          .items = scale * kTrials,
          .operations = 1.0 * size_of(matrices),
          .numbers = 2 * size_of(matrices)};
}

Workload gather(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, scale);
  const Shared out = room(backend, matrices->view().shape());
  const std::vector<int> picked = sequence(scale * kTrials);
  return {.run = [=, &backend] { backend.gather(*matrices, picked, sequence(n * n), *out); },
          .items = scale * kTrials,
          .numbers = 2 * size_of(out)};
}

Workload congruence(Backend& backend, Index n, Index scale) {
  constexpr Index kFilters = 6;
  const Shared matrices = trial_covariances(backend, n, 1);
  const Shared filters = repeated(backend, random_normal({1, kFilters, n}, 2), scale);
  const Shared out = room(backend, {scale * kTrials, kFilters, kFilters});
  const std::vector<Range> ranges(scale, {0, kTrials});
  return {.run = [=, &backend] { backend.congruence(*matrices, *filters, ranges, *out); },
          .items = scale * kTrials,
          .operations = 2.0 * scale * kTrials * kFilters * n * (n + kFilters),
          .numbers = size_of(matrices) + size_of(filters) + size_of(out)};
}

Workload arithmetic_mean(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, 1);
  const Shared means = room(backend, {scale, n, n});
  const Groups folds = folds_of_all_trials(scale);
  return {.run = [=, &backend] { backend.arithmetic_mean(*matrices, folds, *means); },
          .items = scale,
          .operations = 1.0 * scale * size_of(matrices),
          .numbers = size_of(matrices) + size_of(means)};
}

Workload eigendecompose(Backend& backend, Index n, Index scale) {
  const Shared matrices = repeated(backend, random_covariances(4 * kTrials, n, 1e3, 1), scale);
  const Index count = matrices->view().count();
  const Shared values = room(backend, {count, 1, n});
  const Shared vectors = room(backend, {count, n, n});
  return {.run = [=, &backend] { backend.eigendecompose(*matrices, *values, *vectors); },
          .items = count,
          .operations = kWithVectors * count * cube(n),
          .numbers = 2 * size_of(matrices)};
}

Workload logarithm(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, scale);
  const Shared out = room(backend, matrices->view().shape());
  return {.run = [=, &backend] { backend.matrix_function(MatrixFunction::log, *matrices, *out); },
          .items = scale * kTrials,
          .operations = (kWithVectors + kRecomposing) * scale * kTrials * cube(n),
          .numbers = 2 * size_of(matrices)};
}

Workload riemannian_mean(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, 1);
  const Shared means = room(backend, {scale, n, n});
  const Groups folds = folds_of_all_trials(scale);
  return {.run = [=, &backend] { backend.riemannian_mean(*matrices, folds, *means, {}); },
          .items = scale,
          .operations = (kWhitening + kWithVectors + kRecomposing) * scale * kTrials * cube(n),
          .numbers = size_of(matrices) + size_of(means)};
}

Workload riemannian_distance(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, 1);
  const Shared references = repeated(backend, random_covariances(1, n, 1e3, 1), scale);
  const Shared out = room(backend, {scale * kTrials, 1, 1});
  const Groups folds = folds_of_all_trials(scale);
  return {.run = [=, &backend] { backend.riemannian_distance(*matrices, folds, *references, *out); },
          .items = scale * kTrials,
          .operations = (kWhitening + kValuesOnly) * scale * kTrials * cube(n),
          .numbers = size_of(matrices) + size_of(references) + size_of(out)};
}

Workload tangent_map(Backend& backend, Index n, Index scale) {
  const Shared matrices = trial_covariances(backend, n, 1);
  const Shared references = repeated(backend, random_covariances(1, n, 1e3, 1), scale);
  const Shared out = room(backend, {scale * kTrials, 1, tangent_size(n)});
  const Groups folds = folds_of_all_trials(scale);
  return {.run = [=, &backend] { backend.tangent_map(*matrices, folds, *references, *out); },
          .items = scale * kTrials,
          .operations = (kWhitening + kWithVectors + kRecomposing) * scale * kTrials * cube(n),
          .numbers = size_of(matrices) + size_of(references) + size_of(out)};
}

Workload csp(Backend& backend, Index n, Index scale) {
  const Shared first = trial_covariances(backend, n, scale);
  const Shared second = repeated(backend, random_covariances(kTrials, n, 1e2, 1), scale);
  const Shared filters = room(backend, {scale * kTrials, n, n});
  const Shared values = room(backend, {scale * kTrials, 1, n});
  return {.run = [=, &backend] { backend.csp(*first, *second, *filters, *values, 3); },
          .items = scale * kTrials,
          .operations = (2 * kWithVectors + kWhitening + 2) * scale * kTrials * cube(n),
          .numbers = 3 * size_of(first)};
}

/// Folds of two classes with n features, of which a sixth of the trials are tested.
Workload decoding(Backend& backend, Index n, Index scale,
                  const std::function<void(const FoldTables&)>& decode) {
  constexpr Index kTested = kTrials / 6;
  constexpr Index kTrained = kTrials - kTested;
  const Shared vectors = repeated(backend, random_normal({kTrials, 1, n}, 1), scale);
  std::vector<int> labels(kTrained);
  for (int i = 0; i < kTrained; ++i) labels[i] = i % 2;
  std::vector<int> firsts(scale);
  for (Index problem = 0; problem < scale; ++problem) firsts[problem] = static_cast<int>(problem * kTrials);

  const auto run = [=, &backend, train = sequence(kTrained), test = sequence(kTested, kTrained)] {
    const FoldTrials fold{train, test, labels};
    const FeatureColumns part{FeatureColumns::Kind::vectors, *vectors, firsts};
    decode(tables_on(backend, {std::vector(scale, fold), 2}, {&part, 1}));
  };
  // Each of them forms at least the smaller of the two Gram matrices.
  return {.run = run,
          .items = scale,
          .operations = 1.0 * scale * kTrained * n * std::min(n, kTrained),
          .numbers = size_of(vectors)};
}

template <LinearOptions::Kind Kind>
Workload classifier(Backend& backend, Index n, Index scale) {
  return decoding(backend, n, scale, [](const FoldTables& features) { features.linear_test_scores({Kind}); });
}

Workload lasso_and_lda(Backend& backend, Index n, Index scale) {
  return decoding(backend, n, scale, [](const FoldTables& features) {
    features.best_columns(features.lasso_merits(0.05), 4, {}).linear_test_scores({});
  });
}

Workload information_and_lda(Backend& backend, Index n, Index scale) {
  return decoding(backend, n, scale, [n](const FoldTables& features) {
    features.best_columns(features.information(0), 4, sequence(n)).linear_test_scores({});
  });
}

}  // namespace
}  // namespace workloads

std::vector<KernelCase> kernel_cases() {
  using enum KernelCase::Peers;
  using namespace workloads;
  return {{"riemannian_mean", riemannian_mean, {22, 64, 6, 2, 118}, cpu_and_vendor},
          {"eigendecompose", eigendecompose, {22, 64, 118, 32, 8, 4}, cpu_and_vendor},
          {"csp", csp, {22, 64, 3, 118}, cpu_and_vendor},
          {"covariance", covariance, {22, 64, 3, 118}, cpu_and_vendor},
          {"filter_bank", filter_bank, {22, 64}, cpu},
          {"congruence", congruence, {22, 64}, cpu_and_vendor},
          {"tangent_map", tangent_map, {22, 64}, cpu_and_vendor},
          {"riemannian_distance", riemannian_distance, {22, 64}, cpu_and_vendor},
          {"log", logarithm, {22, 64}, cpu_and_vendor},
          {"svm", classifier<LinearOptions::Kind::svm>, {6, 253}, none},
          {"logistic", classifier<LinearOptions::Kind::logistic>, {253, 6}, none},
          {"lda", classifier<LinearOptions::Kind::lda>, {6, 36}, none},
          {"lasso_and_lda", lasso_and_lda, {27}, none},
          {"information_and_lda", information_and_lda, {36}, none},
          {"arithmetic_mean", arithmetic_mean, {22, 64}, cpu},
          {"fourth_moment", fourth_moment, {22, 64}, cpu},
          {"shrink", shrink, {22, 64}, cpu},
          {"normalize_trace", normalize_trace, {22, 3}, cpu},
          {"gather", gather, {22}, cpu}};
}

}  // namespace eegsweep::kernels
