#include "host/learning/filter_objectives.hpp"

#include <gtest/gtest.h>

#include <complex>
#include <numbers>

#include "host/learning/local_covariance.hpp"
#include "host/learning/pencil.hpp"
#include "host/learning/sparse_ascent.hpp"
#include "host/learning/spectra.hpp"
#include "host/learning/variance_objectives.hpp"
#include "kernels/iir.hpp"
#include "tests/support/labelled_features.hpp"

namespace eegsweep::host {
namespace {

using Kind = Divergence::Kind;
using testing::normal_matrix;

Matrix some_covariance(Index n, unsigned seed) {
  return gram_of_rows(normal_matrix(n, 3 * n, seed)) / (3.0 * n);
}

void expect_true_gradient_and_ascent(const Objective& objective, Index rows, Index n) {
  const Matrix start = Matrix::Identity(rows, n), direction = normal_matrix(rows, n, 9);
  const double step = 1e-7;
  const double slope =
      (objective(start + step * direction).value - objective(start - step * direction).value) / (2 * step);
  EXPECT_NEAR(objective(start).gradient.cwiseProduct(direction).sum(), slope, 1e-5 * std::abs(slope));
  const Matrix top = ascend(objective, start, 2000).point;
  EXPECT_EQ(ascend(objective, start, 1).status, Status::not_converged);
  EXPECT_GT(objective(top).value, objective(start).value);
  EXPECT_TRUE(gram_of_rows(top).isIdentity(1e-12));
}

TEST(Divergences, HaveTrueGradientsAndAreClimbed) {
  const std::vector matrices{some_covariance(5, 1), some_covariance(5, 2), some_covariance(5, 3)};
  const std::vector<DivergenceTerm> terms{{0, 1, 0.7}, {1, 2, 0.5}, {2, 0, -0.2}};
  for (const Kind kind : {Kind::kl, Kind::beta, Kind::bhattacharyya, Kind::gamma}) {
    for (const double exponent : {0.3, 1.0})
      expect_true_gradient_and_ascent(
          [&](const Matrix& v) { return divergence_sum({kind, exponent}, matrices, terms, v); }, 2, 5);
  }
}

TEST(Divergences, EqualTheirDefiningIntegrals) {
  const std::vector<Matrix> variances{Matrix::Constant(1, 1, 0.6), Matrix::Constant(1, 1, 2.5)};
  const auto integral = [](const std::function<double(double, double)>& of_densities) {
    const auto density = [](double x, double v) {
      return std::exp(-x * x / (2 * v)) / std::sqrt(2 * std::numbers::pi * v);
    };
    double sum = 0;
    for (int k = -2000; k <= 2000; ++k)
      sum += of_densities(density(k / 100.0, 0.6), density(k / 100.0, 2.5)) / 100;
    return sum;
  };
  const double e = 0.3;
  const auto overlap = [&](double a, double b) {
    return integral([=](double p, double q) { return std::pow(p, a) * std::pow(q, b); });
  };
  const auto ours = [&](Kind kind) {
    return divergence_sum({kind, e}, variances, std::vector<DivergenceTerm>{{0, 1, 1}}, Matrix::Ones(1, 1))
        .value;
  };
  EXPECT_NEAR(ours(Kind::kl), integral([](double p, double q) { return p * std::log(p / q); }), 1e-9);
  EXPECT_NEAR(ours(Kind::bhattacharyya), -std::log(overlap(0.5, 0.5)), 1e-9);
  EXPECT_NEAR(ours(Kind::beta),
              integral([=](double p, double q) { return (std::pow(p, e) - std::pow(q, e)) * (p - q) / e; }),
              1e-9);
  EXPECT_NEAR(ours(Kind::gamma),
              std::log(overlap(1 + e, 0) * overlap(0, 1 + e) / overlap(1, e) / overlap(e, 1)) / e, 1e-9);
}

TEST(NormRatio, HasATrueGradientAndIsClimbed) {
  const Matrix own = product(normal_matrix(300, 4, 1), some_covariance(4, 2)),
               rest = normal_matrix(200, 4, 3);
  for (const double p : {1.0, 1.2, 1.5, 2.0})
    expect_true_gradient_and_ascent([&](const Matrix& w) { return log_norm_ratio(p, own, rest, w); }, 1, 4);
  const double greatest =
      solve_pencil(gram_of_rows(own.transpose()) / 300, gram_of_rows(rest.transpose()) / 200).values[0];
  const Objective squares = [&](const Matrix& w) { return log_norm_ratio(2, own, rest, w); };
  EXPECT_NEAR(squares(ascend(squares, Matrix::Identity(1, 4), 2000).point).value,
              std::log(greatest / (1 - greatest)), 1e-3);
}

TEST(NormRatio, HasATrueGradientWithoutSmoothing) {
  const Matrix own = product(normal_matrix(300, 4, 1), some_covariance(4, 2)),
               rest = normal_matrix(200, 4, 3);
  expect_true_gradient_and_ascent(
      [&](const Matrix& w) { return log_ratio(mean_magnitude(own, w), mean_magnitude(rest, w)); }, 1, 4);
}

TEST(Ascent, ReportsAGradientThatIsNotFinite) {
  const Objective broken = [](const Matrix& w) { return Slope{1, w * NAN}; };
  EXPECT_EQ(ascend(broken, Matrix::Identity(1, 3), 10).status, Status::not_finite);
}

TEST(VarianceObjectives, HaveTrueGradientsAndAreClimbed) {
  std::vector<Matrix> matrices(24);
  std::vector<int> labels(24);
  for (int k = 0; k < 24; ++k) {
    matrices[k] = some_covariance(4, k + 1);
    labels[k] = k / 12;
  }
  const std::span<const Matrix> all = matrices;
  const SideSpread own(all.first(12), 3), other(all.last(12));
  const std::vector<MomentMerit> merits{fisher_merit, std::bind_front(worst_case_merit, 0.5),
                                        std::bind_front(gamma_merit, 0), std::bind_front(gamma_merit, 7)};
  for (const MomentMerit& merit : merits)
    expect_true_gradient_and_ascent([&](const Matrix& w) { return slope_of(merit, own, other, w); }, 1, 4);
  const TrialStack trials(matrices);
  expect_true_gradient_and_ascent([&](const Matrix& v) { return information_slope(trials, labels, v); }, 2,
                                  4);
}

TEST(VarianceObjectives, TheOverlapOfTwoExponentialLawsHasItsClosedForm) {
  EXPECT_NEAR(gamma_merit(0, {2, 4}, {8, 64}).value, 1 - 2 * std::sqrt(2.0 * 8) / (2 + 8), 1e-5);
}

TEST(BandPasses, HaveHalfPowerAtTheirEdges) {
  const auto power_at = [](const kernels::IirFilter& filter, double hertz) {
    const std::complex<double> z = std::polar(1.0, 2 * std::numbers::pi * hertz / 250);
    double power = 1;
    for (const kernels::Biquad& s : filter.sections)
      power *= std::norm(((s.b0 * z + s.b1) * z + s.b2) / ((z + s.a1) * z + s.a2));
    return power;
  };
  for (const auto& [low, high] :
       {std::pair{1.0, 5.0}, {4.0, 8.0}, {8.0, 30.0}, {60.5, 64.5}, {110.0, 124.0}}) {
    const kernels::IirFilter chebyshev = kernels::chebyshev2_between_edges(low, high, 250),
                             gabor = kernels::gabor_bandpass(low, high, 250);
    for (const double edge : {low, high}) {
      EXPECT_NEAR(10 * std::log10(power_at(chebyshev, edge)), -3, 1e-6);
      // One run's power is the gain of both runs.
      EXPECT_NEAR(power_at(gabor, edge), std::sqrt(0.5), 1e-6);
    }
  }
  for (int hertz = 1; hertz < 125; ++hertz)
    EXPECT_NEAR(power_at(kernels::gabor_bandpass(10, 14, 250), hertz),
                std::exp2(-std::pow((hertz - 12) / 2.0, 2) / 2), 0.04);
}

TEST(SparseFilter, MeetsTheConditionsForAMaximumWithExactZeros) {
  const Matrix a = some_covariance(12, 1), rest = some_covariance(12, 2), s = a + rest;
  const Vector w =
      sparse_filter(a, s, Vector::Constant(12, 0.2), solve_pencil(a, rest).filters.row(0).transpose(), 2000)
          .point;
  const Vector pull = product(a, w), gradient = pull / std::sqrt(pull.dot(w)) - product(s, w);
  EXPECT_GT((w.array() == 0).count(), 2);
  for (Index j = 0; j < 12; ++j) {
    if (w[j] == 0) {
      EXPECT_LE(std::abs(gradient[j]), 0.2 + 1e-3);
    } else {
      EXPECT_NEAR(gradient[j], std::copysign(0.2, w[j]), 1e-3);
    }
  }
}

TEST(Spectra, KeepTheCovarianceAndTheSignalsAtAnyLength) {
  for (const Index samples : {2, 6, 37, 64}) {
    const Matrix signals = normal_matrix(3, samples, 4),
                 centred = signals.colwise() - signals.rowwise().mean();
    const Matrix covariance = gram_of_rows(centred) / samples;
    EXPECT_TRUE(gram_of_rows(spectra_of(signals)).isApprox(covariance));
    EXPECT_TRUE(signals_of(spectra_of(signals), samples).isApprox(centred));
    // With every pair of samples a neighbour of full weight, the local estimate is the unbiased one.
    EXPECT_TRUE(
        samples == 2 ||
        local_covariance(signals, samples, 1e14).isApprox(covariance * samples / (samples - 1), 1e-9));
  }
}

}  // namespace
}  // namespace eegsweep::host
