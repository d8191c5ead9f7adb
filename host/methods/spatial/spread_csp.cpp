// Variants that heed how a filter's variance spreads over the trials, and not only its mean on each side.

#include <algorithm>
#include <cmath>

#include "host/learning/joint_information.hpp"
#include "host/learning/variance_objectives.hpp"
#include "host/methods/spatial/spectral_csp.hpp"
#include "kernels/numerics.hpp"

namespace eegsweep::host {
namespace {

/// Climbs a merit of the mean and the variance of wᵀCᵢw on each side.
class MomentCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), max_steps_parameter()}; }

  MomentCsp(const Settings& settings, MomentMerit merit, Index components = 0)
      : CspVariant(settings), merit_(std::move(merit)), components_(components) {}

 protected:
  using Spreads = std::array<SideSpread, 2>;

  Spreads spreads_of(const Contrast& contrast, const Matrix& plain) const {
    // The principal axes are those of the channels' matrices, so these stay as they are.
    const Matrix same = Matrix::Identity(plain.cols(), plain.cols());
    return {SideSpread(contrast.filtered_matrices(0, same), components_),
            SideSpread(contrast.filtered_matrices(1, same), components_)};
  }

  /// The rows are in the coordinates of `plain`.
  Ascent climb(const Spreads& spreads, int side, const Matrix& plain, const Matrix& start,
               const Matrix& earlier) const {
    const Objective objective = [&](const Matrix& x) {
      const Slope slope = slope_of(merit_, spreads[side], spreads[1 - side], product(x, plain));
      return Slope{slope.value, inner_products_of_rows(slope.gradient, plain)};
    };
    return ascend(objective, start, max_steps(), earlier);
  }

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const Spreads spreads = spreads_of(contrast, plain);
    const Matrix rows =
        find_in_turn(outer_units(plain), [&](int side, const Matrix& start, const Matrix& earlier) {
          return contrast.end_of(climb(spreads, side, plain, start, earlier));
        });
    return {{product(rows, plain)}};
  }

  MomentMerit merit_;
  Index components_;
};

struct FisherCsp : MomentCsp {
  explicit FisherCsp(const Settings& settings) : MomentCsp(settings, fisher_merit) {}
};

struct WorstCaseAlongAxes final : MomentCsp {
  explicit WorstCaseAlongAxes(const Settings& settings)
      : MomentCsp(settings, std::bind_front(worst_case_merit, settings.number("tolerance")),
                  settings.integer("components")) {}
};

struct BayesErrorCsp final : MomentCsp {
  explicit BayesErrorCsp(const Settings& settings)
      : MomentCsp(settings,
                  std::bind_front(gamma_merit,
                                  settings.is("gamma_shape", "fit") ? 0 : settings.number("gamma_shape"))) {}
};

/// Of the rows, shrunk as by Ledoit & Wolf (2004).
Matrix shrunk_covariance_of(const Matrix& rows) {
  const Matrix centred = rows.rowwise() - rows.colwise().mean();
  Matrix covariance = gram_of_rows(centred.transpose()) / rows.rows();
  const double trace = covariance.trace();
  const kernels::Shrinkage rule{kernels::Shrinkage::Rule::ledoit_wolf, 0, rows.rows()};
  // The rule gives two trials no shrinkage at all.
  const double weight = std::max(0.01, rule.weight(rows.cols(), trace, covariance.squaredNorm(),
                                                   centred.rowwise().squaredNorm().cwiseAbs2().mean()));
  covariance *= 1 - weight;
  covariance.diagonal().array() += weight * trace / rows.cols();
  return covariance;
}

class FisherSpectra final : public FisherCsp {
 public:
  explicit FisherSpectra(const Settings& settings)
      : FisherCsp(settings), rounds_(settings.integer("rounds")) {}

  bool needs_spectra() const override { return true; }

 private:
  /// The g ≥ 0 of the greatest gᵀd / √(gᵀΣg) is the one of the greatest gᵀd - gᵀΣg / 2, which coordinate
  /// steps find. They are scaled to keep the filter's variance. Nothing if no bin favours the side.
  Vector best_weights(const ContrastSpectra& spectra, int side, const Matrix& filter,
                      Contrast& contrast) const {
    const std::vector<int> bins = spectra.passed_bins();
    if (bins.empty()) return {};
    const Matrix own = spectra.trial_powers(side, filter)(Eigen::all, bins),
                 other = spectra.trial_powers(1 - side, filter)(Eigen::all, bins);
    const Matrix spread = shrunk_covariance_of(own) + shrunk_covariance_of(other);
    const Vector gap = own.colwise().mean() - other.colwise().mean();
    if (!(spread.trace() > 0)) return {};
    Vector g = Vector::Zero(gap.size());
    contrast.note(iterate_until_level(max_steps(), [&] {
      for (Index j = 0; j < g.size(); ++j)
        g[j] = std::max(0.0, g[j] + (gap[j] - spread.col(j).dot(g)) / spread(j, j));
      const double gain = g.dot(gap), loss = variances_of(g.transpose(), spread)[0] / 2;
      return Level{gain - loss, gain + loss};
    }));
    if (!(g.sum() > 0)) return {};
    Vector weights = Vector::Zero(spectra.bins());
    weights(bins) = g / (own.colwise().mean() + other.colwise().mean()).dot(g);
    return weights;
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const ContrastSpectra spectra(contrast);
    const Spreads unweighted = spreads_of(contrast, plain);
    Matrix all_weights = Matrix::Ones(outer_units(plain).rows(), spectra.bins());
    const Matrix rows =
        find_in_turn(outer_units(plain), [&](int side, const Matrix& start, const Matrix& earlier) {
          Matrix x = contrast.end_of(climb(unweighted, side, plain, start, earlier));
          for (int round = 0; round < rounds_ && contrast.fault == nullptr; ++round) {
            const Vector weights = best_weights(spectra, side, product(x, plain), contrast);
            if (weights.size() == 0) break;
            all_weights.row(side == 0 ? earlier.rows() / 2 : all_weights.rows() - 1 - earlier.rows() / 2) =
                weights;
            const Spreads spreads{SideSpread(spectra.trial_matrices(0, weights)),
                                  SideSpread(spectra.trial_matrices(1, weights))};
            x = contrast.end_of(climb(spreads, side, plain, x, earlier));
          }
          return x;
        });
    return {{product(rows, plain), all_weights}};
  }

  int rounds_;
};

class MostInformativeFilters final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), max_steps_parameter()}; }

  using CspVariant::CspVariant;

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    std::vector<Matrix> matrices = contrast.filtered_matrices(0, plain);
    std::ranges::move(contrast.filtered_matrices(1, plain), std::back_inserter(matrices));
    const TrialStack trials(matrices);
    const std::vector<int> sides = contrast.sides();
    const Objective information = [&](const Matrix& v) { return information_slope(trials, sides, v); };
    const Matrix rows = contrast.end_of(ascend(information, outer_units(plain), max_steps()));
    contrast.choices.emplace_back("information_before", information(outer_units(plain)).value);
    contrast.choices.emplace_back("information_after", information(rows).value);
    return {{product(rows, plain)}};
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> spread_csp_stages() {
  const Parameter components{"components",
                             Parameter::Kind::integer,
                             10.0,
                             "principal axes of a class's trial matrices that the worst case may follow",
                             1,
                             1e6};
  const Parameter shape{"gamma_shape",
                        Parameter::Kind::number,
                        std::string("fit"),
                        "the shape of the gamma law of a filter's variances",
                        0.01,
                        1e4,
                        {{"fit", "each side's own, from its moments"}}};
  return {variant_entry<FisherCsp>("fcsp", "filters by Fisher's criterion of the trials' variances"),
          variant_entry<FisherSpectra>("fcssp", "spatial and spectral filters by Fisher's criterion",
                                       {rounds_parameter()}),
          variant_entry<WorstCaseAlongAxes>("maxmin-csp-pca",
                                            "CSP for the worst case along each class's principal axes",
                                            {tolerance_parameter(), components}),
          variant_entry<BayesErrorCsp>(
              "bayes-csp", "filters that lower a bound on the Bayes error of gamma-distributed variances",
              {shape}),
          variant_entry<MostInformativeFilters>(
              "ossfn", "filters whose log-variances together tell most of the class")};
}

}  // namespace eegsweep::host
