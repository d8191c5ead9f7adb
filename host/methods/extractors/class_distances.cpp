#include "host/methods/extractors/class_distances.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

std::vector<FeatureBlock> riemannian_distances(const Problems& problems, bool test_only) {
  kernels::Backend& backend = problems.backend;
  const kernels::Groups classes = class_groups(problems.list);
  kernels::Batch means =
      backend.allocate({classes.size(), problems.matrices.rows(), problems.matrices.cols()});
  const kernels::Statuses mean_statuses = backend.riemannian_mean(problems.matrices, classes, means, {});

  kernels::Groups measured;
  for (const Problem& problem : problems.list) {
    for (int c = 0; c < problem.split->classes; ++c) {
      measured.add(test_only ? std::span<const int>() : problem.split->train, problem.matrices.first);
      measured.extend(problem.split->test, problem.matrices.first);
    }
  }
  kernels::Batch batch = backend.allocate({std::ssize(measured.members()), 1, 1});
  const kernels::Statuses statuses = backend.riemannian_distance(problems.matrices, measured, means, batch);
  const std::vector<double> distances = backend.downloaded(batch);

  std::vector<FeatureBlock> blocks;
  Index group = 0;
  for (const Problem& problem : problems.list) {
    const Split& split = *problem.split;
    Matrix values = Matrix::Zero(std::ssize(split.train) + std::ssize(split.test), split.classes);
    kernels::Status of_means = kernels::Status::ok, of_distances = kernels::Status::ok;
    for (int c = 0; c < split.classes; ++c, ++group) {
      const Index first = measured.offsets()[group], count = std::ssize(measured[group]);
      values.col(c).tail(count) = Vector::Map(&distances[first], count).cwiseAbs2();
      of_means = worse(of_means, mean_statuses[group]);
      for (Index k = first; k < first + count; ++k) of_distances = worse(of_distances, statuses[k]);
    }
    blocks.push_back(
        {fault_of(of_means == kernels::Status::ok ? of_distances : of_means), std::move(values)});
  }
  return blocks;
}

/// Euclidean distances between the matrices, or between their logarithms.
std::vector<FeatureBlock> flat_distances(const Problems& problems, bool logarithms) {
  const Index size = problems.matrices.shape().matrix_size();
  std::vector<FeatureBlock> blocks;
  std::vector<double> values;
  kernels::Statuses statuses;
  kernels::Range loaded;
  for (const Problem& problem : problems.list) {
    if (problem.matrices != loaded) {
      loaded = problem.matrices;
      const kernels::ConstBatchView matrices = problems.matrices.slice(loaded.first, loaded.count);
      kernels::Batch logs = problems.backend.allocate(logarithms ? matrices.shape() : kernels::Shape{});
      statuses = logarithms ? problems.backend.matrix_function(kernels::MatrixFunction::log, matrices, logs)
                            : kernels::Statuses(loaded.count);
      values = problems.backend.downloaded(logarithms ? logs : matrices);
    }
    const auto trials = Matrix::Map(values.data(), size, loaded.count);
    kernels::Groups rows;
    add_all_trials(rows, {{}, problem.split});
    FeatureBlock& block =
        blocks.emplace_back(FeatureBlock{nullptr, Matrix(rows[0].size(), problem.split->classes)});
    for (int c = 0; c < problem.split->classes; ++c) {
      const Vector mean = trials(Eigen::all, trials_of_class(*problem.split, c)).rowwise().mean();
      for (Index k = 0; k < block.values.rows(); ++k)
        block.values(k, c) = (trials.col(rows[0][k]) - mean).squaredNorm();
    }
    for (const int trial : rows[0]) {
      if (statuses[trial] != kernels::Status::ok) block.fault = fault_of(statuses[trial]);
    }
  }
  return blocks;
}

}  // namespace

Parameter ClassDistances::metric_parameter() {
  return choice("metric", "the geometry of means and distances",
                {{"riemann", "affine-invariant"},
                 {"logeuclid", "Euclidean between logarithms"},
                 {"euclid", "Euclidean"}});
}

ClassDistances::ClassDistances(const Settings& settings)
    : metric_(settings.text("metric")), test_only_(settings.is("classifier", "nearest")) {}

std::vector<FeatureBlock> ClassDistances::extract(const Problems& problems) const {
  return metric_ == "riemann" ? riemannian_distances(problems, test_only_)
                              : flat_distances(problems, metric_ == "logeuclid");
}

StageEntry<Extractor> class_distance_stage() {
  return stage_entry<Extractor, ClassDistances>(
      {"distances", "the squared distance from each class's mean", {ClassDistances::metric_parameter()}});
}

}  // namespace eegsweep::host
