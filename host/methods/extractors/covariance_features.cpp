#include "host/methods/extractors/covariance_features.hpp"

#include <cmath>
#include <numbers>

#include "host/methods/class_groups.hpp"
#include "host/methods/extractors/transfer.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

using ColumnKind = kernels::FeatureColumns::Kind;

/// The places of the upper triangle, row by row, and their weights in a tangent vector.
std::pair<std::vector<int>, RowVector> upper_triangle(Index n) {
  std::vector<int> upper;
  RowVector weights = RowVector::Constant(kernels::tangent_size(n), std::numbers::sqrt2);
  for (const int diagonal : diagonal_elements(n)) {
    weights[std::ssize(upper)] = 1;
    for (int element = diagonal; element == diagonal || element % n != 0; ++element) upper.push_back(element);
  }
  return {upper, weights};
}

kernels::FeatureColumns log_variance_columns(const Problems& problems) {
  kernels::FeatureColumns columns{ColumnKind::log_variances, problems.matrices};
  columns.firsts.reserve(problems.list.size());
  for (const Problem& problem : problems.list)
    columns.firsts.push_back(static_cast<int>(problem.matrices.first));
  return columns;
}

/// The fit is the number "variance_floor".
FoldTables log_variances(const Problems& problems, StageFits& fits) {
  const std::array parts{log_variance_columns(problems)};
  if (fits.are_transient()) return tabulated(problems, parts);

  std::vector<double> floors;
  for (const FittedArrays& fit : fits.stored()) floors.push_back(fit.number("variance_floor"));
  FoldTables tables = tabulated(problems, parts, &floors);
  for (Index p = 0; p < tables.size(); ++p) fits.number(p, "variance_floor", [&] { return floors[p]; });
  return tables;
}

/// Tangent vectors after the columns of any `parts`, where the mean is not kept. The back end then maps the
/// training trials with the decompositions of the mean's last pass.
Extracted with_fused_tangents(const Problems& problems, std::vector<kernels::FeatureColumns> parts) {
  const kernels::Groups trials = all_trials(problems.list);
  kernels::Batch vectors =
      problems.backend.allocate({trials.total(), 1, kernels::tangent_size(problems.matrices.rows())});
  BatchFaults faults(trials.size());
  faults.add_later(problems.backend.tangent_space(problems.matrices, trials, training_sizes(problems.list),
                                                  vectors, mean_options(problems, mean_starts(problems))));

  parts.push_back({ColumnKind::vectors, vectors, {trials.offsets().begin(), trials.offsets().end() - 1}});
  return {tabulated(problems, parts), std::move(faults)};
}

class LogVariance final : public Extractor {
 public:
  Extracted extract(const Problems& problems, StageFits& fits) const override {
    return {log_variances(problems, fits), BatchFaults(std::ssize(problems.list))};
  }
  bool is_batched() const override { return true; }
  bool needs_only_variances() const override { return true; }
  bool reads_labels() const override { return false; }
  Index feature_count(Index signals, int /*classes*/) const override { return signals; }
  int signal_of(Index feature, Index /*signals*/) const override { return static_cast<int>(feature); }
  int kind_of(Index /*feature*/, Index /*signals*/) const override { return 0; }
};

class Tangent final : public Extractor {
 public:
  Extracted extract(const Problems& problems, StageFits& fits) const override {
    return tangent_vectors(problems, fits);
  }
  bool is_batched() const override { return true; }
  Index feature_count(Index signals, int /*classes*/) const override {
    return kernels::tangent_size(signals);
  }
  bool needs_full_rank() const override { return true; }
  bool reads_labels() const override { return false; }
};

class LogVarianceAndTangent final : public Extractor {
 public:
  Extracted extract(const Problems& problems, StageFits& fits) const override {
    if (fits.are_transient()) return with_fused_tangents(problems, {log_variance_columns(problems)});

    const FoldTables variances = log_variances(problems, fits);
    Extracted tangents = tangent_vectors(problems, fits);
    const std::vector<int> all = kernels::sequence(variances.size());
    const FoldTables::Piece pieces[] = {{&variances, all}, {&tangents.tables, all}};
    return {FoldTables::side_by_side(variances.folds(), pieces), std::move(tangents.faults)};
  }
  bool is_batched() const override { return true; }
  Index feature_count(Index signals, int /*classes*/) const override {
    return signals + kernels::tangent_size(signals);
  }
  int signal_of(Index feature, Index signals) const override {
    return feature < signals ? static_cast<int>(feature) : -1;
  }
  int kind_of(Index feature, Index signals) const override {
    return static_cast<int>(std::max<Index>(0, feature - signals + 1));
  }
  bool needs_full_rank() const override { return true; }
  bool reads_labels() const override { return false; }
};

}  // namespace

Extracted tangent_vectors(const Problems& problems, StageFits& fits) {
  if (fits.are_transient()) return with_fused_tangents(problems, {});

  kernels::Backend& backend = problems.backend;
  const Index n = problems.matrices.rows();
  const kernels::Shape shape{std::ssize(problems.list), n, n};
  kernels::Statuses of_means(shape.count);
  const kernels::Batch whiteners =
      fits.batch(backend, "whitener", shape, [&](kernels::BatchView inverse_roots) {
        kernels::Groups training;
        for (const Problem& problem : problems.list)
          training.add(problem.split->train, problem.matrices.first);
        kernels::Batch means = backend.allocate(shape);
        of_means = backend.riemannian_mean(problems.matrices, training, means, {}).get();
        backend.matrix_function(kernels::MatrixFunction::inverse_sqrt, means, inverse_roots);
      });
  std::vector<Problem> whitened(problems.list.begin(), problems.list.end());
  const kernels::Batch matrices = transform_problems(backend, problems.matrices, whiteners, whitened);
  std::vector<FeatureBlock> blocks = flat_vectors({backend, matrices, whitened}, true);
  for (Index p = 0; p < shape.count; ++p) {
    if (of_means[p] != kernels::Status::ok) blocks[p].fault = fault_of(of_means[p]);
  }
  return extracted_from(problems, std::move(blocks));
}

std::vector<FeatureBlock> flat_vectors(const Problems& problems, bool logarithms) {
  const Index n = problems.matrices.rows();
  const auto [upper, weights] = upper_triangle(n);
  std::vector<FeatureBlock> blocks;
  Matrix vectors;
  kernels::Statuses statuses;
  kernels::Range loaded;
  for (const Problem& problem : problems.list) {
    if (problem.matrices != loaded) {
      loaded = problem.matrices;
      const kernels::ConstBatchView matrices = problems.matrices.slice(loaded.first, loaded.count);
      kernels::Batch logs = problems.backend.allocate(logarithms ? matrices.shape() : kernels::Shape{});
      statuses = logarithms
                     ? problems.backend.matrix_function(kernels::MatrixFunction::log, matrices, logs).get()
                     : kernels::Statuses(loaded.count);
      const std::vector<double> values = problems.backend.downloaded(logarithms ? logs : matrices);
      vectors = RowMatrix::Map(values.data(), loaded.count, n * n)(Eigen::all, upper) * weights.asDiagonal();
    }
    const std::vector<int> rows = all_trials_of(*problem.split);
    FeatureBlock& block = blocks.emplace_back(FeatureBlock{nullptr, vectors(rows, Eigen::all)});
    for (const int trial : rows) {
      if (statuses[trial] != kernels::Status::ok) block.fault = fault_of(statuses[trial]);
    }
  }
  return blocks;
}

StageEntry<Extractor> log_variance_stage() {
  return stage_entry<Extractor, LogVariance>({"logvar", "the logarithm of each signal's variance"});
}

StageEntry<Extractor> tangent_stage() {
  StageEntry<Extractor> entry = stage_entry<Extractor, Tangent>(
      {"tangent", "tangent vectors at the Riemannian mean of the training trials"});
  entry.make = [](const Settings& settings) -> std::unique_ptr<Extractor> {
    return settings.is("transfer", "tsa") ? make_aligned_tangents() : std::make_unique<Tangent>();
  };
  return entry;
}

StageEntry<Extractor> log_variance_and_tangent_stage() {
  return stage_entry<Extractor, LogVarianceAndTangent>({"logvar+tangent", "both, the log-variances first"});
}

}  // namespace eegsweep::host
