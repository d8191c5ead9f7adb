#include "host/methods/extractors/covariance_features.hpp"

#include <cmath>
#include <numbers>

#include "host/methods/class_groups.hpp"
#include "host/methods/extractors/transfer.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace eegsweep::host {
namespace {

using PartKind = kernels::FeaturePart::Kind;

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

/// Uninitialised, with a row for each member of a group.
std::vector<FeatureBlock> blocks_for(const kernels::Groups& trials, Index features) {
  std::vector<FeatureBlock> blocks(trials.size());
  for (Index p = 0; p < trials.size(); ++p) blocks[p].values.resize(trials.size_of(p), features);
  return blocks;
}

std::vector<kernels::WritableTable> columns_of(std::span<FeatureBlock> blocks, kernels::Range columns) {
  std::vector<kernels::WritableTable> tables;
  tables.reserve(blocks.size());
  for (FeatureBlock& block : blocks)
    tables.push_back({block.values.col(columns.first).data(), block.values.rows(), columns.count});
  return tables;
}

/// Fills the blocks' first columns. `trials` are the problems' `all_trials`.
void write_log_variances(const Problems& problems, const kernels::Groups& trials, ExtractorFits& fits,
                         std::span<FeatureBlock> blocks) {
  const Index n = problems.matrices.rows();
  problems.backend.tabulate(problems.matrices, trials, diagonal_elements(n), columns_of(blocks, {0, n}));
  for (Index p = 0; p < std::ssize(blocks); ++p) {
    Matrix& values = blocks[p].values;
    const double floor = fits.number(p, "variance_floor", [&] {
      const Index trained = std::ssize(problems.list[p].split->train);
      return kernels::kVarianceFloor * values.topLeftCorner(trained, n).colwise().sum().sum() /
             static_cast<double>(trained * n);
    });
    const std::span variances(values.data(), values.rows() * n);
    for (double& variance : variances) variance = variance < floor ? floor : variance;
    kernels::take_logarithms(variances);
  }
}

/// The back end maps the training trials with the decompositions of the mean's last pass, and gives no mean.
void write_fused_tangents(const Problems& problems, const kernels::Groups& trials,
                          std::span<FeatureBlock> blocks) {
  const Index size = kernels::tangent_size(problems.matrices.rows());
  kernels::Groups outputs;
  for (Index p = 0; p < trials.size(); ++p) outputs.add_range({trials.offsets()[p], trials.size_of(p)});
  kernels::Batch vectors = problems.backend.allocate({trials.total(), 1, size});
  const auto statuses = problems.backend.tangent_space(
      problems.matrices, trials, training_sizes(problems.list), vectors, {.starts = mean_starts(problems)});
  problems.backend.tabulate(vectors, outputs, kernels::sequence(size),
                            columns_of(blocks, {blocks.front().values.cols() - size, size}));
  for (Index p = 0; p < trials.size(); ++p) blocks[p].fault = fault_of(statuses.get()[p]);
}

class LogVariance final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const override {
    const kernels::Groups trials = all_trials(problems.list);
    std::vector<FeatureBlock> blocks = blocks_for(trials, problems.matrices.rows());
    write_log_variances(problems, trials, fits, blocks);
    return blocks;
  }
  std::vector<PartKind> device_parts() const override { return {PartKind::log_variances}; }
  bool needs_only_variances() const override { return true; }
  bool reads_labels() const override { return false; }
  Index feature_count(Index signals, int /*classes*/) const override { return signals; }
  int signal_of(Index feature, Index /*signals*/) const override { return static_cast<int>(feature); }
  int kind_of(Index /*feature*/, Index /*signals*/) const override { return 0; }
};

class Tangent final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const override {
    return tangent_vectors(problems, fits);
  }
  std::vector<PartKind> device_parts() const override { return {PartKind::vectors}; }
  Index feature_count(Index signals, int /*classes*/) const override {
    return kernels::tangent_size(signals);
  }
  bool needs_full_rank() const override { return true; }
  bool reads_labels() const override { return false; }
};

class LogVarianceAndTangent final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const override {
    const kernels::Groups trials = all_trials(problems.list);
    std::vector<FeatureBlock> blocks = blocks_for(trials, feature_count(problems.matrices.rows(), 0));
    write_log_variances(problems, trials, fits, blocks);
    if (fits.are_transient()) {
      write_fused_tangents(problems, trials, blocks);
      return blocks;
    }
    const std::vector<FeatureBlock> tangents = tangent_vectors(problems, fits);
    for (std::size_t p = 0; p < blocks.size(); ++p) {
      blocks[p].values.rightCols(tangents[p].values.cols()) = tangents[p].values;
      blocks[p].fault = tangents[p].fault;
    }
    return blocks;
  }
  std::vector<PartKind> device_parts() const override { return {PartKind::log_variances, PartKind::vectors}; }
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

std::vector<FeatureBlock> tangent_vectors(const Problems& problems, ExtractorFits& fits) {
  if (fits.are_transient()) {
    const kernels::Groups trials = all_trials(problems.list);
    std::vector<FeatureBlock> blocks = blocks_for(trials, kernels::tangent_size(problems.matrices.rows()));
    write_fused_tangents(problems, trials, blocks);
    return blocks;
  }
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
  return blocks;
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
