// Features that are the squared distance of a trial from each class's mean.

#include <numbers>

#include "host/methods/class_groups.hpp"
#include "host/methods/extractors/covariance_features.hpp"
#include "host/methods/extractors/transfer.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/shrunk_lda.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

Parameter metric_parameter() {
  return choice("metric", "the geometry of means and distances",
                {{"riemann", "affine-invariant"},
                 {"logeuclid", "Euclidean between logarithms"},
                 {"euclid", "Euclidean"}});
}

/// With a `target_weight`, the means are those of MDWM.
Extracted riemannian_distances(const Problems& problems, bool test_only, std::optional<double> target_weight,
                               StageFits& fits) {
  kernels::Backend& backend = problems.backend;
  const Index n = problems.matrices.rows();
  const Index count = std::ssize(problems.list);
  const int classes = problems.list.front().split->classes;

  BatchFaults faults(count);
  const kernels::Batch means =
      fits.batch(backend, "class_means", {count * classes, n, n}, [&](kernels::BatchView out) {
        if (target_weight) return faults.add_later(write_weighted_means(problems, *target_weight, out));

        std::vector<int> ends(count);
        for (int p = 0; p < count; ++p) ends[p] = (p + 1) * classes;
        faults.add_later(backend.riemannian_mean(problems.matrices, class_groups(problems.list), out,
                                                 mean_options(problems, mean_starts(problems, classes))),
                         std::move(ends));
      });

  const kernels::Groups measured = trials_to_measure(problems.list, test_only);
  const std::vector<int> offsets = offsets_by_problem(measured, classes);
  kernels::Batch distances = backend.allocate({measured.total(), 1, 1});
  faults.add_later(backend.riemannian_distance(problems.matrices, measured, means, distances),
                   {offsets.begin() + 1, offsets.end()});

  using Kind = kernels::FeatureColumns::Kind;
  const kernels::FeatureColumns squares{
      test_only ? Kind::test_distances : Kind::distances, distances, {offsets.begin(), offsets.end() - 1}};
  return {tabulated(problems, {&squares, 1}), std::move(faults)};
}

/// `vectors` has a row for each of the problem's training trials, and then for each test trial.
Matrix euclidean_distances(const Matrix& vectors, const Split& split, Index problem, StageFits& fits) {
  const Matrix means = fits.array(problem, "class_means", [&] {
    return class_means(vectors.topRows(std::ssize(split.train)), split.train_labels, split.classes);
  });
  Matrix distances(vectors.rows(), split.classes);
  for (int c = 0; c < split.classes; ++c)
    distances.col(c) = (vectors.rowwise() - means.row(c)).rowwise().squaredNorm();
  return distances;
}

/// The features of the minimum distance to the mean (Barachant et al. 2012).
class ClassDistances : public Extractor {
 public:
  explicit ClassDistances(const Settings& settings)
      : metric_(settings.text("metric")), test_only_(settings.is("classifier", "nearest")) {
    if (settings.is("transfer", "mdwm")) target_weight_ = settings.number("target_weight");
  }

  Extracted extract(const Problems& problems, StageFits& fits) const override {
    if (metric_ == "riemann") return riemannian_distances(problems, test_only_, target_weight_, fits);
    std::vector<FeatureBlock> blocks = flat_vectors(problems, metric_ == "logeuclid");
    for (Index p = 0; p < std::ssize(blocks); ++p)
      blocks[p].values = euclidean_distances(blocks[p].values, *problems.list[p].split, p, fits);
    return extracted_from(problems, std::move(blocks));
  }
  bool is_batched() const override { return metric_ == "riemann" && !target_weight_; }
  Index feature_count(Index /*signals*/, int classes) const override { return classes; }
  bool needs_full_rank() const override { return metric_ != "euclid"; }
  Index working_features(Index signals) const override {
    return metric_ == "riemann" ? 0 : kernels::tangent_size(signals);
  }

 protected:
  const std::string& metric() const { return metric_; }

 private:
  std::string metric_;
  /// The nearest-mean rule fits nothing, so the training trials' distances would go unread.
  bool test_only_;
  std::optional<double> target_weight_;
};

/// Writes the symmetric matrix of each row of tangent vectors.
void unfold_tangent_vectors(const Matrix& vectors, Index n, double* out) {
  for (Index k = 0; k < vectors.rows(); ++k, out += n * n) {
    for (Index i = 0, entry = 0; i < n; ++i) {
      for (Index j = i; j < n; ++j)
        out[i * n + j] = out[j * n + i] = vectors(k, entry++) / (i == j ? 1 : std::numbers::sqrt2);
    }
  }
}

/// The same after geodesic filtering (Barachant et al. 2010), which keeps only the discriminant directions of
/// each trial's tangent vector.
class GeodesicDistances final : public ClassDistances {
 public:
  using ClassDistances::ClassDistances;

  bool is_batched() const override { return false; }
  Index working_features(Index signals) const override { return 2 * signals * signals; }

  Extracted extract(const Problems& problems, StageFits& fits) const override {
    std::vector<FeatureBlock> blocks = metric() == "riemann"
                                           ? blocks_of(tangent_vectors(problems, fits))
                                           : flat_vectors(problems, metric() == "logeuclid");
    // Two classes leave one direction. The filtered matrices then commute, and their geometry is flat.
    const bool curved = metric() == "riemann" && problems.list.front().split->classes > 2;
    kernels::parallel_for(std::ssize(blocks), 100 * blocks.front().values.size(),
                          [&](Index first, Index last) {
                            for (Index p = first; p < last; ++p) {
                              Matrix& vectors = blocks[p].values;
                              if (blocks[p].fault != nullptr) {
                                vectors.setZero();
                                continue;
                              }
                              const Split& split = *problems.list[p].split;
                              const Matrix axes = fits.array(p, "axes", [&] {
                                return shrunk_lda_axes(vectors.topRows(std::ssize(split.train)),
                                                       split.train_labels, split.classes);
                              });
                              const Matrix coordinates = product(vectors, axes);
                              vectors = curved ? inner_products_of_rows(coordinates, axes)
                                               : euclidean_distances(coordinates, split, p, fits);
                            }
                          });
    return extracted_from(problems, curved ? on_the_manifold(problems, blocks, fits) : std::move(blocks));
  }

 private:
  /// The distances are invariant to congruence, so the vectors can be mapped back at the identity.
  std::vector<FeatureBlock> on_the_manifold(const Problems& source, const std::vector<FeatureBlock>& filtered,
                                            StageFits& fits) const {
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
    const kernels::Statuses statuses =
        source.backend
            .matrix_function(kernels::MatrixFunction::exp, source.backend.uploaded(values, {total, n, n}),
                             matrices)
            .get();
    std::vector<FeatureBlock> blocks =
        blocks_of(ClassDistances::extract({source.backend, matrices, problems}, fits));
    for (std::size_t p = 0; p < blocks.size(); ++p) {
      const Fault* earlier =
          filtered[p].fault != nullptr ? filtered[p].fault : fault_among(statuses, problems[p].matrices);
      if (earlier != nullptr) blocks[p].fault = earlier;
    }
    return blocks;
  }
};

}  // namespace

StageEntry<Extractor> class_distance_stage() {
  return stage_entry<Extractor, ClassDistances>(
      {"distances", "the squared distance from each class's mean", {metric_parameter()}});
}

StageEntry<Extractor> geodesic_distance_stage() {
  return stage_entry<Extractor, GeodesicDistances>(
      {"geodesic", "the same distances after geodesic filtering", {metric_parameter()}});
}

}  // namespace eegsweep::host
