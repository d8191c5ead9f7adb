#include "host/methods/extractors/covariance_features.hpp"

#include <cmath>
#include <numbers>

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

kernels::Groups all_trials(const Problems& problems) {
  kernels::Groups groups;
  for (const Problem& problem : problems.list) add_all_trials(groups, problem);
  return groups;
}

/// A flat channel becomes a constant feature, where its logarithm would be infinite or noise.
constexpr double kVarianceFloor = 1e-14;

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

/// Downloads `rows`, which holds a row of features for each member of each group, as one block a group.
std::vector<FeatureBlock> downloaded_blocks(kernels::Backend& backend, kernels::ConstBatchView rows,
                                            const kernels::Groups& groups) {
  Vector values(rows.shape().size());
  backend.download(rows, {values.data(), static_cast<std::size_t>(values.size())});
  std::vector<FeatureBlock> blocks(groups.size());
  const Index width = rows.cols();
  kernels::parallel_for(groups.size(), values.size() / std::max<Index>(1, groups.size()),
                        [&](Index first, Index last) {
                          for (Index g = first; g < last; ++g) {
                            const Index count = groups.size_of(g);
                            blocks[g].values.resize(count, width);
                            const double* source = &values[groups.offsets()[g] * width];
                            double* target = blocks[g].values.data();
                            for (Index j = 0; j < width; ++j) {
                              for (Index k = 0; k < count; ++k) *target++ = source[k * width + j];
                            }
                          }
                        });
  return blocks;
}

std::vector<FeatureBlock> log_variances(const Problems& problems, ExtractorFits& fits) {
  const Index n = problems.matrices.rows();
  const kernels::Groups groups = all_trials(problems);
  kernels::Batch variances = problems.backend.allocate({groups.total(), 1, n});
  problems.backend.gather(problems.matrices, groups.members(), diagonal_elements(n), variances);
  std::vector<FeatureBlock> blocks = downloaded_blocks(problems.backend, variances, groups);
  for (Index p = 0; p < std::ssize(blocks); ++p) {
    Matrix& values = blocks[p].values;
    const double floor = fits.number(p, "variance_floor", [&] {
      return kVarianceFloor * values.topRows(std::ssize(problems.list[p].split->train)).mean();
    });
    values = values.array().max(floor);
    kernels::take_logarithms({values.data(), static_cast<std::size_t>(values.size())});
  }
  return blocks;
}

/// The back end maps the training trials with the decompositions of the mean's last pass, and gives no mean.
std::vector<FeatureBlock> fused_tangent_vectors(const Problems& problems) {
  const kernels::Groups groups = all_trials(problems);
  std::vector<int> fitted;
  for (const Problem& problem : problems.list)
    fitted.push_back(static_cast<int>(problem.split->train.size()));
  kernels::Batch vectors =
      problems.backend.allocate({groups.total(), 1, kernels::tangent_size(problems.matrices.rows())});
  const kernels::Statuses statuses =
      problems.backend.tangent_space(problems.matrices, groups, fitted, vectors, {}).get();
  std::vector<FeatureBlock> blocks = downloaded_blocks(problems.backend, vectors, groups);
  for (Index g = 0; g < groups.size(); ++g) blocks[g].fault = fault_of(statuses[g]);
  return blocks;
}

class LogVariance final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const override {
    return log_variances(problems, fits);
  }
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
  Index feature_count(Index signals, int /*classes*/) const override {
    return kernels::tangent_size(signals);
  }
  bool needs_full_rank() const override { return true; }
  bool reads_labels() const override { return false; }
};

class LogVarianceAndTangent final : public Extractor {
 public:
  std::vector<FeatureBlock> extract(const Problems& problems, ExtractorFits& fits) const override {
    const std::vector<FeatureBlock> variances = log_variances(problems, fits);
    std::vector<FeatureBlock> blocks = tangent_vectors(problems, fits);
    for (std::size_t p = 0; p < blocks.size(); ++p) {
      Matrix joined(blocks[p].values.rows(), variances[p].values.cols() + blocks[p].values.cols());
      joined << variances[p].values, blocks[p].values;
      blocks[p].values = std::move(joined);
    }
    return blocks;
  }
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
  if (fits.are_transient()) return fused_tangent_vectors(problems);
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
    kernels::Groups rows;
    add_all_trials(rows, {{}, problem.split});
    FeatureBlock& block = blocks.emplace_back(FeatureBlock{nullptr, vectors(rows.positions(0), Eigen::all)});
    for (const int trial : rows.positions(0)) {
      if (statuses[trial] != kernels::Status::ok) block.fault = fault_of(statuses[trial]);
    }
  }
  return blocks;
}

StageEntry<Extractor> log_variance_stage() {
  return stage_entry<Extractor, LogVariance>({"logvar", "the logarithm of each signal's variance"});
}

StageEntry<Extractor> tangent_stage() {
  return stage_entry<Extractor, Tangent>(
      {"tangent", "tangent vectors at the Riemannian mean of the training trials"});
}

StageEntry<Extractor> log_variance_and_tangent_stage() {
  return stage_entry<Extractor, LogVarianceAndTangent>({"logvar+tangent", "both, the log-variances first"});
}

}  // namespace eegsweep::host
