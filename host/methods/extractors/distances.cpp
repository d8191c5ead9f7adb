#include "host/methods/extractors/distances.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/extractors/covariance_features.hpp"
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

}  // namespace

Matrix distances_from_class_means(const Matrix& vectors, const Split& split) {
  const Matrix means =
      class_means(vectors.topRows(std::ssize(split.train)), split.train_labels, split.classes);
  Matrix distances(vectors.rows(), split.classes);
  for (int c = 0; c < split.classes; ++c)
    distances.col(c) = (vectors.rowwise() - means.row(c)).rowwise().squaredNorm();
  return distances;
}

Parameter ClassDistances::metric_parameter() {
  return choice("metric", "the geometry of means and distances",
                {{"riemann", "affine-invariant"},
                 {"logeuclid", "Euclidean between logarithms"},
                 {"euclid", "Euclidean"}});
}

ClassDistances::ClassDistances(const Settings& settings)
    : metric_(settings.text("metric")), test_only_(settings.is("classifier", "nearest")) {}

std::vector<FeatureBlock> ClassDistances::extract(const Problems& problems) const {
  if (metric_ == "riemann") return riemannian_distances(problems, test_only_);
  std::vector<FeatureBlock> blocks = flat_vectors(problems, metric_ == "logeuclid");
  for (std::size_t p = 0; p < blocks.size(); ++p)
    blocks[p].values = distances_from_class_means(blocks[p].values, *problems.list[p].split);
  return blocks;
}

TrialFeatures trained_flat_distances(const Matrix& vectors, const Split& split,
                                     const TrialFeatures& vector_of) {
  return [vector_of, means = class_means(vectors.topRows(std::ssize(split.train)), split.train_labels,
                                         split.classes)](const NewTrial& trial) -> RowVector {
    return (means.rowwise() - vector_of(trial)).rowwise().squaredNorm().transpose();
  };
}

TrialFeatures ClassDistances::trained(const Problems& problems) const {
  const Split& split = *problems.list.front().split;
  if (metric_ != "riemann") {
    const bool logarithms = metric_ == "logeuclid";
    return trained_flat_distances(flat_vectors(problems, logarithms).front().values, split,
                                  trained_flat_vectors(problems, logarithms));
  }
  const auto means = std::make_shared<kernels::Batch>(
      problems.backend.allocate({split.classes, problems.matrices.rows(), problems.matrices.cols()}));
  problems.backend.riemannian_mean(problems.matrices, class_groups(problems.list), *means, {});
  kernels::Groups once_for_each_class;
  for (int c = 0; c < split.classes; ++c) once_for_each_class.add(std::vector{0}, 0);
  return [=, &backend = problems.backend](const NewTrial& trial) -> RowVector {
    kernels::Batch distances = backend.allocate({once_for_each_class.size(), 1, 1});
    const bool failed =
        backend.riemannian_distance(trial.matrix, once_for_each_class, *means, distances).front() !=
        kernels::Status::ok;
    return RowVector::Map(backend.downloaded(distances).data(), once_for_each_class.size()).cwiseAbs2() *
           (failed ? NAN : 1);
  };
}

StageEntry<Extractor> class_distance_stage() {
  return stage_entry<Extractor, ClassDistances>(
      {"distances", "the squared distance from each class's mean", {ClassDistances::metric_parameter()}});
}

}  // namespace eegsweep::host
