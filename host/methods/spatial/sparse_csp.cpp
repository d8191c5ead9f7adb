#include "host/methods/spatial/sparse_csp.hpp"

// Variants whose filters have an L1 penalty, and so use few channels.

#include <cmath>

#include "host/learning/filter_objectives.hpp"
#include "host/learning/sparse_ascent.hpp"

namespace eegsweep::host {
namespace {

/// Aw / √(wᵀAw), as a column. Taking its outer product from A deflates A by the filter.
Vector pattern_of(const Matrix& a, const Matrix& w) {
  const Vector pull = inner_products_of_rows(a, w);
  return pull / std::sqrt(std::max(pull.dot(w.row(0)), 1e-300));
}

class SparseCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), max_steps_parameter()}; }

  using CspVariant::CspVariant;

  bool needs_channels() const override { return true; }

 private:
  /// From CSP's outer filters.
  virtual Matrix sparse_filters(Contrast& contrast, const Matrix& outer) const = 0;

  bool reads_matrices() const override { return false; }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const final {
    const Matrix rows = sparse_filters(contrast, outer_rows(plain, pairs()));
    contrast.note_channels_used(rows);
    return {{rows}};
  }
};

/// Finds one filter at a time, and deflates its side's mean by it.
class DeflatingCsp : public SparseCsp {
 public:
  using SparseCsp::SparseCsp;

 private:
  /// The row has unit variance in `total`.
  virtual Ascent sparse_row(const Matrix& unexplained, const Matrix& total, const Matrix& start) const = 0;

  Matrix sparse_filters(Contrast& contrast, const Matrix& outer) const final {
    std::array<Matrix, 2> unexplained = contrast.means;
    return find_in_turn(outer, [&](int side, const Matrix& start, const Matrix& /*earlier*/) {
      Matrix w = contrast.end_of(sparse_row(unexplained[side], contrast.total(), start));
      unexplained[side] -= gram_of_rows(pattern_of(unexplained[side], w));
      return w;
    });
  }
};

class SparseDeviation final : public DeflatingCsp {
 public:
  explicit SparseDeviation(const Settings& settings)
      : DeflatingCsp(settings), sparsity_(settings.number("sparsity")) {}

 private:
  Ascent sparse_row(const Matrix& unexplained, const Matrix& total, const Matrix& start) const override {
    const Vector deviations = total.diagonal().cwiseMax(1e-12 * total.trace()).cwiseSqrt(),
                 pattern = pattern_of(unexplained, start);
    const double cost = sparsity_ * pattern.cwiseQuotient(deviations).cwiseAbs().maxCoeff();
    const Ascent column = sparse_filter(unexplained, total, cost * deviations,
                                        start.row(0).dot(pattern) * start.transpose(), max_steps());
    return {with_unit_variance(column.point.transpose(), total), column.status};
  }

  double sparsity_;
};

/// wᵀAw at wᵀSw = 1, less Yong's ‖w‖₁ or Farquhar's ‖w‖₁ / ‖w‖₂.
class SparseShare final : public DeflatingCsp {
 public:
  explicit SparseShare(const Settings& settings)
      : DeflatingCsp(settings),
        weight_(settings.number("l1_weight")),
        is_ratio_(settings.is("spatial", "sparse-csp-farquhar")) {}

 private:
  Ascent sparse_row(const Matrix& unexplained, const Matrix& total, const Matrix& start) const override {
    const Objective share = [&](const Matrix& w) { return variance_sum(unexplained, {}, w); };
    const double size = is_ratio_ ? std::sqrt(total.rows()) : start.cwiseAbs().sum();
    return ascend_sparsely({share, total, weight_ / size, is_ratio_}, start, max_steps());
  }

  double weight_;
  bool is_ratio_;
};

class JointlySparse final : public SparseCsp {
 public:
  explicit JointlySparse(const Settings& settings)
      : SparseCsp(settings), weight_(settings.number("l1_weight")) {}

 private:
  Matrix sparse_filters(Contrast& contrast, const Matrix& outer) const override {
    return jointly_sparse_filters(contrast, outer, weight_, max_steps());
  }

  double weight_;
};

}  // namespace

Matrix jointly_sparse_filters(Contrast& contrast, const Matrix& rows, double weight, int max_steps) {
  // At unit variance, what one side loses the other gains.
  const Objective shares = [&](const Matrix& w) {
    return variance_sum(contrast.means[0], contrast.means[1], w);
  };
  return contrast.end_of(ascend_sparsely({shares, contrast.total(), weight / (1 - weight)}, rows, max_steps));
}

std::vector<StageEntry<SpatialFilter>> sparse_csp_stages() {
  const Parameter sparsity =
      tunable("sparsity", 0.1, "the L1 penalty, as a share of the one that leaves no weight", 0.9,
              {0, 0.01, 0.03, 0.1, 0.3});
  return {variant_entry<SparseDeviation>("sparse-csp", "CSP filters with an L1 penalty on their weights",
                                         {sparsity}),
          variant_entry<SparseShare>("sparse-csp-yong", "CSP filters with an L1 penalty at unit variance",
                                     {l1_weight_parameter()}),
          variant_entry<SparseShare>("sparse-csp-farquhar",
                                     "CSP filters with a penalty on the ratio of their L1 and L2 norms",
                                     {l1_weight_parameter()}),
          variant_entry<JointlySparse>("sparse-csp-arvaneh",
                                       "uncorrelated CSP filters that are made sparse all at once",
                                       {l1_weight_parameter()})};
}

}  // namespace eegsweep::host
