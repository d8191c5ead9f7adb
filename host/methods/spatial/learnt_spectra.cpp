// Variants that learn spectral weights together with the spatial filters.

#include <algorithm>
#include <numbers>

#include "host/methods/spatial/spectral_csp.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::host {
namespace {

/// The filters at one side's end of a pencil, under those weights.
void take_end(const Pencil& pencil, int side, const Vector& weights, Filters& filters) {
  const Index count = filters.rows.rows() / 2, first = side * count;
  if (pencil.filters.rows() < 2 * count) return;
  filters.rows.middleRows(first, count) = outer_rows(pencil.filters, count).middleRows(first, count);
  filters.spectral_weights.middleRows(first, count).rowwise() = weights.transpose();
}

/// The share of one side in the variance of its best filter.
double best_share(const Pencil& pencil, int side) {
  if (pencil.values.size() == 0) return 0;
  return side == 0 ? pencil.values[0] : 1 - pencil.values[pencil.values.size() - 1];
}

Filters unweighted_pairs(const ContrastSpectra& spectra, Index pairs) {
  const Matrix rows = outer_rows(spectra.csp(Vector::Ones(spectra.bins())).filters, pairs);
  return {rows, Matrix::Ones(rows.rows(), spectra.bins())};
}

Parameter spectral_power_parameter() {
  return tunable("spectral_power", 1, "the exponent of the spectral weights; zero leaves them flat", 4,
                 {0, 0.5, 1, 2});
}

class SparseFir final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(),
            {"taps", Parameter::Kind::integer, 16.0, "the length of the learnt FIR filter", 1, 256},
            tunable("tap_penalty", 0.1, "the L1 penalty on the FIR filter, divided by its length", 1e6,
                    {0.01, 0.1, 0.5, 2})};
  }

  explicit SparseFir(const Settings& settings)
      : SpectralCsp(settings),
        taps_(settings.integer("taps")),
        cost_(settings.number("tap_penalty") / taps_) {}

 private:
  /// Proximal gradient steps on bᵀAb / bᵀSb less the penalty, with the first tap held at one.
  Vector improved_taps(const Matrix& a, const Matrix& s, Vector b) const {
    constexpr int kSteps = 400;
    const auto objective = [&](const Vector& x) {
      return x.dot(product(a, x).col(0)) / x.dot(product(s, x).col(0)) - cost_ * x.lpNorm<1>();
    };
    double length = 1, value = objective(b);
    for (int step = 0; step < kSteps && length > 1e-9; ++step) {
      const Vector above = product(a, b), below = product(s, b);
      Vector next = b + 2 * length * (above - above.dot(b) / below.dot(b) * below) / below.dot(b);
      next = next.array().sign() * (next.array().abs() - length * cost_).max(0);
      next[0] = 1;
      const double reached = objective(next);
      const double move = (next - b).squaredNorm();
      if (move < 1e-16) break;
      // Steps that overshoot would still gain, but would magnify rounding.
      if (reached >= value + move / (2 * length)) {
        std::tie(b, value) = std::pair(next, reached);
      } else {
        length /= 2;
      }
    }
    return b;
  }

  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& /*contrast*/) const override {
    constexpr int kRounds = 4;
    const Matrix angles = product(2 * std::numbers::pi / spectra.sfreq() * spectra.frequencies(),
                                  RowVector::LinSpaced(taps_, 0, taps_ - 1));
    const Matrix cosines = angles.array().cos(), sines = angles.array().sin();
    const auto autocovariances = [&](const Vector& power) {
      const Vector lags = inner_products_of_columns(cosines, power);
      Matrix toeplitz(taps_, taps_);
      for (Index e = 0; e < toeplitz.size(); ++e) toeplitz(e) = lags[std::abs(e / taps_ - e % taps_)];
      return toeplitz;
    };
    Filters filters = unweighted_pairs(spectra, pairs());
    for (int side = 0; side < 2 && filters.rows.rows() > 0; ++side) {
      Vector b = Vector::Unit(taps_, 0);
      for (int round = 0; round < kRounds; ++round) {
        const RowVector best = filters.rows.row(side * (filters.rows.rows() - 1));
        const Matrix own = autocovariances(spectra.mean_power(side, best));
        b = improved_taps(own, own + autocovariances(spectra.mean_power(1 - side, best)), b);
        const Vector weights = product(cosines, b).cwiseAbs2() + product(sines, b).cwiseAbs2();
        take_end(spectra.csp(weights), side, weights, filters);
      }
    }
    return {filters};
  }

  int taps_;
  double cost_;
};

class WeightedSpectrum final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(), spectral_power_parameter()};
  }

  explicit WeightedSpectrum(const Settings& settings)
      : SpectralCsp(settings), exponent_(settings.number("spectral_power")) {}

 private:
  Vector weights_for(const ContrastSpectra& spectra, const RowVector& filter) const {
    std::array<Eigen::ArrayXd, 2> means;
    Eigen::ArrayXd variance = Eigen::ArrayXd::Zero(spectra.bins());
    for (const int side : {0, 1}) {
      const Matrix powers = spectra.trial_powers(side, filter);
      means[side] = powers.colwise().mean();
      variance += (powers.rowwise() - powers.colwise().mean()).colwise().squaredNorm().transpose().array() /
                  std::max<Index>(1, powers.rows() - 1);
    }
    const Eigen::ArrayXd merit = (means[0] - means[1]).abs() * (means[0] + means[1]) /
                                 (variance + 1e-24 * means[0].sum() * means[0].sum());
    const Vector inside = spectra.mask({spectra.band().low, spectra.band().high + 1e-9});
    const Vector weights = (merit * inside.array()).pow(exponent_);
    return weights.sum() > 0 ? Vector(weights / weights.sum()) : Vector::Ones(spectra.bins());
  }

  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& /*contrast*/) const override {
    constexpr int kRounds = 3;
    Filters filters = unweighted_pairs(spectra, pairs());
    for (int round = 1;; ++round) {
      Matrix weights(spectra.bins(), filters.rows.rows());
      for (Index k = 0; k < weights.cols(); ++k) weights.col(k) = weights_for(spectra, filters.rows.row(k));
      if (round == kRounds) return {{filters.rows, weights.transpose()}};
      std::array<double, 2> best{};
      for (Index k = 0; k < weights.cols(); ++k) {
        const Pencil pencil = spectra.csp(weights.col(k));
        for (const int side : {0, 1}) {
          if (best_share(pencil, side) <= best[side]) continue;
          best[side] = best_share(pencil, side);
          take_end(pencil, side, weights.col(k), filters);
        }
      }
    }
  }

  double exponent_;
};

class FrequencyWeighted final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), spectral_power_parameter()}; }

  explicit FrequencyWeighted(const Settings& settings)
      : SpectralCsp(settings), exponent_(settings.number("spectral_power")) {}

 private:
  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& /*contrast*/) const override {
    const std::vector<int> bins = spectra.passed_bins();
    Vector merits = Vector::Zero(spectra.bins());
    if (!bins.empty())
      merits(bins) =
          spectra.fisher_ratios(Matrix(Matrix::Identity(spectra.bins(), spectra.bins()))(Eigen::all, bins))
              .colwise()
              .mean();
    if (!(merits.sum() > 0)) merits.setOnes();
    return {spectra.filters_for((merits / merits.maxCoeff()).array().pow(exponent_))};
  }

  double exponent_;
};

class SpectraBySvm final : public SpectralCsp {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), rounds_parameter()}; }

  explicit SpectraBySvm(const Settings& settings)
      : SpectralCsp(settings), rounds_(settings.integer("rounds")) {}

 private:
  /// Bins × filters: how much each power speaks for side 1, in one SVM on all of them, standardised.
  static Matrix svm_weights(const ContrastSpectra& spectra, const Matrix& filters,
                            const std::vector<int>& bins, Contrast& contrast) {
    const std::vector<int> sides = contrast.sides();
    const Index count = std::ssize(bins);
    Matrix powers(sides.size(), filters.rows() * count);
    for (Index k = 0; k < filters.rows(); ++k)
      powers.middleCols(k * count, count) = stacked(
          spectra.trial_powers(0, filters.row(k)), spectra.trial_powers(1, filters.row(k)))(Eigen::all, bins);
    const Standardizer standardize(powers);
    const std::optional<LinearModel> machine =
        fit_linear_machines(standardize(powers), {sides, Vector::Ones(2)}, 1);
    if (!machine) {
      contrast.fault = &kNotConverged;
      return Matrix::Zero(count, filters.rows());
    }
    const Vector weights = machine->weights.cwiseProduct(standardize.scale().transpose());
    return Matrix::Map(weights.data(), count, filters.rows());
  }

  std::vector<Filters> shape(const ContrastSpectra& spectra, Contrast& contrast) const override {
    const std::vector<int> bins = spectra.passed_bins();
    Filters filters = unweighted_pairs(spectra, pairs());
    const Index count = filters.rows.rows();
    for (int round = 0; round < rounds_ && count > 0 && !bins.empty(); ++round) {
      const Matrix toward_rest = svm_weights(spectra, filters.rows, bins, contrast);
      for (Index k = 0; k < count; ++k) {
        Vector weights = Vector::Zero(spectra.bins());
        weights(bins) = ((2 * k < count ? -1 : 1) * toward_rest.col(k)).cwiseMax(0);
        if (!(weights.sum() > 0)) continue;
        weights /= weights.maxCoeff();
        const Matrix rows = outer_rows(spectra.csp(weights).filters, count / 2);
        if (rows.rows() < count) continue;
        filters.rows.row(k) = rows.row(k);
        filters.spectral_weights.row(k) = weights;
      }
    }
    return {filters};
  }

  int rounds_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> learnt_spectra_stages() {
  return {
      variant_entry<SparseFir>("csssp", "CSP with a sparse FIR filter for each side"),
      variant_entry<WeightedSpectrum>("spec-csp", "CSP with weights on each filter's Fourier bins"),
      variant_entry<FrequencyWeighted>("fwm-csp", "CSP after weighing each Fourier bin by its Fisher ratio"),
      variant_entry<SpectraBySvm>("isspl", "CSP with weights on the Fourier bins that an SVM learns")};
}

}  // namespace eegsweep::host
