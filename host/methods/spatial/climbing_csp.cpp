// Variants that start from CSP's filters and climb another objective.

#include "host/learning/filter_objectives.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

class NormRatio final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter()}; }
  static Parameter norm_parameter() {
    return {"norm", Parameter::Kind::number, 1.5, "the p of the Lp norm; 2 is plain CSP", 0.5, 2};
  }

  explicit NormRatio(const Settings& settings)
      : CspVariant(settings), p_(settings.is("spatial", "csp-lp") ? settings.number("norm") : 1) {}
  bool needs_signals() const override { return true; }

 private:
  /// In CSP's own coordinates its filters are the unit vectors.
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const std::array samples{inner_products_of_rows(contrast.samples(0), plain),
                             inner_products_of_rows(contrast.samples(1), plain)};
    Matrix rows = outer_rows(Matrix::Identity(plain.rows(), plain.rows()), pairs()), found(0, plain.rows());
    for (Index k = 0; k < rows.rows(); ++k) {
      const Index side = k % 2, row = side == 0 ? k / 2 : rows.rows() - 1 - k / 2;
      rows.row(row) =
          ascend([&](const Matrix& w) { return log_norm_ratio(p_, samples[side], samples[1 - side], w); },
                 rows.row(row), found);
      found.conservativeResize(k + 1, Eigen::NoChange);
      found.row(k) = rows.row(row);
    }
    return {{product(rows, plain)}};
  }

  double p_;
};

class DivergenceCsp : public CspVariant {
 public:
  DivergenceCsp(const Settings& settings, Divergence divergence)
      : CspVariant(settings), divergence_(divergence) {}

 private:
  /// Of the matrices of side 0's trials, those of side 1, and then the two means.
  virtual std::vector<DivergenceTerm> terms(Index own, Index rest) const = 0;

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const final {
    std::vector<Matrix> matrices;
    for (const std::vector<int>& trials : contrast.trials) {
      for (const int trial : trials) matrices.push_back(transformed_by(plain, (*contrast.matrices)[trial]));
    }
    for (const Matrix& mean : contrast.means) matrices.push_back(transformed_by(plain, mean));
    const std::vector<DivergenceTerm> sum =
        terms(std::ssize(contrast.trials[0]), std::ssize(contrast.trials[1]));
    const Objective objective = [&](const Matrix& v) {
      return divergence_sum(divergence_, matrices, sum, v);
    };
    const Matrix start = outer_rows(Matrix::Identity(plain.rows(), plain.rows()), pairs());
    if (!std::isfinite(objective(start).value)) contrast.fault = &kSingular;
    return {
        {solve_pencil_within(product(ascend(objective, start), plain), contrast.means[0], contrast.means[1])
             .filters}};
  }

  Divergence divergence_;
};

class PenalizedKl final : public DivergenceCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(),
            tunable("within_weight", 0.5,
                    "the weight of the divergence within classes, against that between them", 1,
                    {0, 0.25, 0.5, 0.75})};
  }

  explicit PenalizedKl(const Settings& settings)
      : DivergenceCsp(settings, {}), weight_(settings.number("within_weight")) {}

 private:
  std::vector<DivergenceTerm> terms(Index own, Index rest) const override {
    const Index total = own + rest;
    std::vector<DivergenceTerm> all{{total, total + 1, 1 - weight_}, {total + 1, total, 1 - weight_}};
    for (Index k = 0; k < total && weight_ > 0; ++k)
      all.push_back({k, k < own ? total : total + 1, -weight_ / total});
    return all;
  }

  double weight_;
};

template <Divergence::Kind Kind>
class BetweenTrials final : public DivergenceCsp {
 public:
  static std::vector<Parameter> parameters() {
    if (Kind == Divergence::Kind::bhattacharyya) return {fitted_pairs_parameter()};
    return {fitted_pairs_parameter(),
            {"robustness", Parameter::Kind::number, 0.5,
             "the divergence's β or γ; toward zero it becomes the symmetric KL", 1e-6, 10}};
  }

  explicit BetweenTrials(const Settings& settings)
      : DivergenceCsp(settings,
                      {Kind, Kind == Divergence::Kind::bhattacharyya ? 0 : settings.number("robustness")}) {}

 private:
  /// The kth trial of one side meets the kth of the other; the smaller side starts over.
  std::vector<DivergenceTerm> terms(Index own, Index rest) const override {
    std::vector<DivergenceTerm> all(std::max(own, rest));
    for (Index k = 0; k < std::ssize(all); ++k) all[k] = {k % own, own + k % rest, 1.0 / std::ssize(all)};
    return all;
  }
};

class SparseCsp final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(),
            tunable("sparsity", 0.1, "the L1 penalty, as a share of the one that leaves no weight", 0.9,
                    {0, 0.01, 0.03, 0.1, 0.3})};
  }

  explicit SparseCsp(const Settings& settings)
      : CspVariant(settings), sparsity_(settings.number("sparsity")) {}
  bool needs_channels() const override { return true; }

 private:
  bool reads_matrices() const override { return false; }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const Matrix total = contrast.means[0] + contrast.means[1];
    const Vector deviations = total.diagonal().cwiseMax(1e-12 * total.trace()).cwiseSqrt();
    Matrix rows = outer_rows(plain, pairs());
    for (const int side : {0, 1}) {
      Matrix unexplained = contrast.means[side];
      for (Index k = 0; k < rows.rows() / 2; ++k) {
        auto row = rows.row(side == 0 ? k : rows.rows() - 1 - k);
        const auto pattern_of = [&](const Vector& w) -> Vector {
          const Vector pull = product(unexplained, w);
          return pull / std::sqrt(std::max(pull.dot(w), 1e-300));
        };
        const Vector pattern = pattern_of(row.transpose());
        const double cost = sparsity_ * pattern.cwiseQuotient(deviations).cwiseAbs().maxCoeff();
        const Vector w =
            sparse_filter(unexplained, total, cost * deviations, row.dot(pattern) * row.transpose());
        row = w.transpose() / std::sqrt(variances_of(w.transpose(), total)[0]);
        unexplained -= gram_of_rows(pattern_of(w));
      }
    }
    contrast.choices.emplace_back("channels_used", (rows.cwiseAbs().colwise().sum().array() > 0).count());
    return {{rows}};
  }

  double sparsity_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> climbing_csp_stages() {
  using Kind = Divergence::Kind;
  StageEntry<SpatialFilter> any_norm =
      variant_entry<NormRatio>("csp-lp", "the ratio of Lp norms in place of that of variances");
  any_norm.option.parameters.push_back(NormRatio::norm_parameter());
  return {variant_entry<NormRatio>("csp-l1", "the ratio of L1 norms in place of that of variances"),
          any_norm,
          variant_entry<SparseCsp>("sparse-csp", "CSP filters with an L1 penalty on their weights"),
          variant_entry<PenalizedKl>("div-csp-kl",
                                     "the KL divergence between the classes, less that within them"),
          variant_entry<BetweenTrials<Kind::beta>>("div-csp-beta",
                                                   "the beta divergence between the classes' trials"),
          variant_entry<BetweenTrials<Kind::bhattacharyya>>(
              "div-csp-bhattacharyya", "the Bhattacharyya distance between the classes' trials"),
          variant_entry<BetweenTrials<Kind::gamma>>("div-csp-gamma",
                                                    "the gamma divergence between the classes' trials")};
}

}  // namespace eegsweep::host
