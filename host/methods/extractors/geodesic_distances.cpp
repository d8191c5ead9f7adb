// Distances from the class means after geodesic filtering (Barachant et al. 2010), which keeps only the
// discriminant directions of each trial's tangent vector.

#include <numbers>

#include "host/learning/shrunk_lda.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/extractors/distances.hpp"
#include "host/methods/extractors/covariance_features.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Writes the symmetric matrix of each row of tangent vectors.
void unfold_tangent_vectors(const Matrix& vectors, Index n, double* out) {
  for (Index k = 0; k < vectors.rows(); ++k, out += n * n) {
    for (Index i = 0, entry = 0; i < n; ++i) {
      for (Index j = i; j < n; ++j)
        out[i * n + j] = out[j * n + i] = vectors(k, entry++) / (i == j ? 1 : std::numbers::sqrt2);
    }
  }
}

class GeodesicDistances final : public ClassDistances {
 public:
  using ClassDistances::ClassDistances;

  Index working_features(Index signals) const override { return 2 * signals * signals; }

  std::vector<FeatureBlock> extract(const Problems& problems) const override {
    std::vector<FeatureBlock> blocks =
        metric() == "riemann" ? tangent_vectors(problems) : flat_vectors(problems, metric() == "logeuclid");
    // Two classes leave one direction. The filtered matrices then commute, and their geometry is flat.
    const bool curved = metric() == "riemann" && problems.list.front().split->classes > 2;
    kernels::parallel_for(
        std::ssize(blocks), 100 * blocks.front().values.size(), [&](Index first, Index last) {
          for (Index p = first; p < last; ++p) {
            Matrix& vectors = blocks[p].values;
            if (blocks[p].fault != nullptr) {
              vectors.setZero();
              continue;
            }
            const Split& split = *problems.list[p].split;
            const Matrix axes =
                shrunk_lda_axes(vectors.topRows(std::ssize(split.train)), split.train_labels, split.classes);
            const Matrix coordinates = product(vectors, axes);
            vectors = curved ? inner_products_of_rows(coordinates, axes)
                             : distances_from_class_means(coordinates, split);
          }
        });
    return curved ? on_the_manifold(problems, blocks) : blocks;
  }

  TrialFeatures trained(const Problems& problems) const override {
    const Split& split = *problems.list.front().split;
    const bool riemann = metric() == "riemann", logarithms = metric() == "logeuclid";
    const Index n = problems.matrices.rows(), count = std::ssize(split.train);
    const Matrix vectors = (riemann ? tangent_vectors(problems) : flat_vectors(problems, logarithms))
                               .front()
                               .values.topRows(count);
    const Matrix axes = shrunk_lda_axes(vectors, split.train_labels, split.classes);
    const TrialFeatures coordinates_of =
        [axes, vector_of =
                   riemann ? trained_tangent_vectors(problems) : trained_flat_vectors(problems, logarithms)](
            const NewTrial& trial) -> RowVector { return product(vector_of(trial), axes); };
    if (!riemann || split.classes == 2)
      return trained_flat_distances(product(vectors, axes), split, coordinates_of);

    const auto matrices_of = [n, axes, &backend = problems.backend](const Matrix& coordinates) {
      std::vector<double> values(coordinates.rows() * n * n);
      unfold_tangent_vectors(inner_products_of_rows(coordinates, axes), n, values.data());
      kernels::Batch matrices = backend.allocate({coordinates.rows(), n, n});
      backend.matrix_function(kernels::MatrixFunction::exp,
                              backend.uploaded(values, {coordinates.rows(), n, n}), matrices);
      return matrices;
    };
    const Split filtered{kernels::sequence(count), {}, split.train_labels, split.classes};
    const Problem problem{{0, count}, &filtered};
    return [=, distances_of = ClassDistances::trained(
                   {problems.backend, matrices_of(product(vectors, axes)), {&problem, 1}})](
               const NewTrial& trial) {
      return distances_of({matrices_of(coordinates_of(trial)), trial.signals, trial.sfreq});
    };
  }

 private:
  /// The distances are invariant to congruence, so the vectors can be mapped back at the identity.
  std::vector<FeatureBlock> on_the_manifold(const Problems& source,
                                            const std::vector<FeatureBlock>& filtered) const {
    const Index n = source.matrices.rows();
    std::vector<Split> splits(filtered.size());
    std::vector<Problem> problems;
    std::vector<double> values;
    Index total = 0;
    for (std::size_t p = 0; p < filtered.size(); ++p) {
      const Split& split = *source.list[p].split;
      const Index count = filtered[p].values.rows();
      splits[p] = {kernels::sequence(std::ssize(split.train)),
                   kernels::sequence(std::ssize(split.test), std::ssize(split.train)), split.train_labels,
                   split.classes};
      problems.push_back({{total, count}, &splits[p]});
      values.resize((total + count) * n * n);
      unfold_tangent_vectors(filtered[p].values, n, &values[total * n * n]);
      total += count;
    }
    kernels::Batch matrices = source.backend.allocate({total, n, n});
    const kernels::Statuses statuses = source.backend.matrix_function(
        kernels::MatrixFunction::exp, source.backend.uploaded(values, {total, n, n}), matrices);
    std::vector<FeatureBlock> blocks = ClassDistances::extract({source.backend, matrices, problems});
    for (std::size_t p = 0; p < blocks.size(); ++p) {
      const Fault* earlier =
          filtered[p].fault != nullptr ? filtered[p].fault : fault_among(statuses, problems[p].matrices);
      if (earlier != nullptr) blocks[p].fault = earlier;
    }
    return blocks;
  }
};

}  // namespace

StageEntry<Extractor> geodesic_distance_stage() {
  return stage_entry<Extractor, GeodesicDistances>(
      {"geodesic", "the same distances after geodesic filtering", {ClassDistances::metric_parameter()}});
}

}  // namespace eegsweep::host
