#include "host/methods/extractors/transfer.hpp"

#include <cmath>
#include "host/learning/pencil.hpp"
#include "host/learning/procrustes.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/domains.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

Matrix along_geodesic(const Matrix& from, const Matrix& to, double share) {
  const Matrix whitener = whitener_of(from), root = inner_products_of_rows(from, whitener);
  const Eigenpairs pairs = all_eigenpairs(transformed_by(whitener, to));
  return gram_of_rows(product(root, pairs.vectors) *
                      pairs.values.array().pow(share / 2).matrix().asDiagonal());
}

/// Each session's tangent vectors at the mean of its own training trials, which give them a mean norm of one.
/// Each source's are then rotated so that its anchors meet the calibration's: the class means, and the means
/// of each class's thirds along the source's principal axis.
class AlignedTangents final : public FoldwiseExtractor {
 public:
  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& /*fits*/) const override {
    std::vector<FeatureBlock> blocks;
    for (const Problem& problem : problems.list) blocks.push_back(block_of(problems, problem));
    return blocks;
  }
  Index feature_count(Index signals, int /*classes*/) const override {
    return kernels::tangent_size(signals);
  }
  bool needs_full_rank() const override { return true; }

 private:
  static constexpr Index kClusters = 3;
  static constexpr double kKeptShare = 0.999;

  static FeatureBlock block_of(const Problems& problems, const Problem& problem) {
    const std::vector<Domain> domains = domains_of(problem);
    Matrix vectors = Matrix::Zero(problem.matrices.count, kernels::tangent_size(problems.matrices.rows()));
    const Fault* fault = fault_of_calibration(domains);
    if (fault == nullptr) fault = write_scaled_vectors(problems, problem, domains, vectors);
    const Domain& target = *std::ranges::find(domains, true, &Domain::is_target);
    kernels::parallel_for(fault == nullptr ? std::ssize(domains) : 0, kernels::kCostOfOwnThread,
                          [&](Index first, Index last) {
                            for (const Domain& source : std::span(domains).subspan(first, last - first)) {
                              if (!source.is_target && !source.train.empty()) rotate(source, target, vectors);
                            }
                          });
    return {fault, vectors(all_trials_of(*problem.split), Eigen::all)};
  }

  /// A row for each trial in use.
  static const Fault* write_scaled_vectors(const Problems& problems, const Problem& problem,
                                           std::span<const Domain> domains, Matrix& vectors) {
    kernels::Groups groups;
    std::vector<int> fitted;
    for (const Domain& domain : domains) {
      if (domain.train.empty()) continue;
      groups.add(domain.train, problem.matrices.first);
      if (domain.is_target) groups.extend(problem.split->test);
      fitted.push_back(static_cast<int>(domain.train.size()));
    }
    kernels::Batch batch = problems.backend.allocate({groups.total(), 1, vectors.cols()});
    const auto statuses = problems.backend.tangent_space(problems.matrices, groups, fitted, batch, {});
    const std::vector<double> values = problems.backend.downloaded(batch);
    for (Index g = 0; g < groups.size(); ++g) {
      const auto own =
          RowMatrix::Map(&values[groups.offsets()[g] * vectors.cols()], groups.size_of(g), vectors.cols());
      const std::vector<int> rows(groups.positions(g).begin(), groups.positions(g).end());
      vectors(rows, Eigen::all) = own / (fitted[g] > 1 ? own.topRows(fitted[g]).rowwise().norm().mean() : 1);
    }
    return fault_among(statuses.get(), {0, groups.size()});
  }

  static void rotate(const Domain& source, const Domain& target, Matrix& vectors) {
    const auto is_small = [](const std::vector<int>& trials) {
      return !trials.empty() && std::ssize(trials) < kClusters;
    };
    const bool has_clusters =
        std::ranges::none_of(source.classes, is_small) && std::ranges::none_of(target.classes, is_small);
    Matrix of_source(0, vectors.cols()), of_target = of_source;
    for (std::size_t c = 0; c < source.classes.size(); ++c) {
      if (source.classes[c].empty()) continue;
      const Matrix own = vectors(source.classes[c], Eigen::all),
                   others = vectors(target.classes[c], Eigen::all);
      const Vector axis = has_clusters ? principal_axis(own) : Vector();
      add_anchors(own, axis, of_source);
      add_anchors(others, axis, of_target);
    }
    vectors(source.train, Eigen::all) =
        rotated_vectors(vectors(source.train, Eigen::all), of_source, of_target, kKeptShare);
  }

  /// With its largest entry positive, as in scikit-learn's PCA.
  static Vector principal_axis(const Matrix& rows) {
    const Matrix centred = rows.rowwise() - rows.colwise().mean();
    const Vector axis =
        centred.rows() < centred.cols()
            ? inner_products_of_columns(centred, all_eigenpairs(gram_of_rows(centred)).vectors.rightCols(1))
            : Matrix(all_eigenpairs(inner_products_of_columns(centred, centred)).vectors.rightCols(1));
    return axis.maxCoeff() < -axis.minCoeff() ? Vector(-axis) : axis;
  }

  /// Without an axis, only the mean.
  static void add_anchors(const Matrix& rows, const Vector& axis, Matrix& anchors) {
    const auto add = [&](const RowVector& anchor) {
      anchors.conservativeResize(anchors.rows() + 1, Eigen::NoChange);
      anchors.bottomRows(1) = anchor;
    };
    add(rows.colwise().mean());
    if (axis.size() == 0) return;
    const std::vector<int> order = ranked_by(-product(rows, axis));
    const auto start = [&](Index k) {
      return order.begin() + std::lround(static_cast<double>(k * rows.rows()) / kClusters);
    };
    for (Index k = 0; k < kClusters; ++k)
      add(rows(std::vector(start(k), start(k + 1)), Eigen::all).colwise().mean());
  }
};

}  // namespace

std::vector<const Fault*> write_weighted_means(const Problems& problems, double target_weight,
                                               kernels::BatchView means) {
  kernels::Groups groups;
  std::vector<const Fault*> faults;
  for (const Problem& problem : problems.list) {
    const std::vector<Domain> domains = domains_of(problem);
    faults.push_back(fault_of_calibration(domains));
    for (int c = 0; c < problem.split->classes; ++c) {
      for (const bool of_target : {false, true}) {
        groups.add(std::span(problem.split->train).first(faults.back() != nullptr ? 1 : 0),
                   problem.matrices.first);
        for (const Domain& domain : domains) {
          if (domain.is_target == of_target) groups.extend(domain.classes[c]);
        }
      }
    }
  }
  kernels::Batch batch = problems.backend.allocate({groups.size(), means.rows(), means.cols()});
  const auto statuses = problems.backend.riemannian_mean(problems.matrices, groups, batch, {});
  const std::vector<Matrix> ends = downloaded_matrices(problems.backend, batch);
  const Index classes = problems.list.front().split->classes;
  std::vector<Matrix> weighted(means.count(), Matrix::Identity(means.rows(), means.cols()));
  for (Index k = 0; k < means.count(); ++k) {
    const Fault*& fault = faults[k / classes];
    if (fault == nullptr) fault = fault_among(statuses.get(), {2 * k, 2});
    if (fault == nullptr) weighted[k] = along_geodesic(ends[2 * k], ends[2 * k + 1], target_weight);
  }
  copy_matrices(problems.backend, uploaded_matrices(problems.backend, weighted), means);
  return faults;
}

std::unique_ptr<Extractor> make_aligned_tangents() { return std::make_unique<AlignedTangents>(); }

}  // namespace eegsweep::host
