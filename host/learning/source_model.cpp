#include "host/learning/source_model.hpp"

#include <algorithm>
#include <numbers>
#include <vector>

#include "host/learning/ascent.hpp"
#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

/// Of a channel's variance. It keeps the likelihood finite.
constexpr double kLeastNoise = 1e-10;

/// What one side's samples say of the sources, as means over the samples.
struct Posterior {
  /// E[x zᵀ] and E[z zᵀ].
  Matrix with_samples, with_sources;
  /// The log-likelihood, or under uncertain patterns its variational bound.
  Level level;
};

/// `uncertainty` is what the patterns' own variance adds to the precision of each source.
Posterior posterior_of(const SourceModel& model, const Matrix& covariance, int side,
                       const Vector& uncertainty) {
  const Vector precisions = model.noise[side].cwiseInverse();
  const Matrix weighted = precisions.asDiagonal() * model.patterns;
  Matrix precision = inner_products_of_columns(model.patterns, weighted);
  precision.diagonal() += model.variances[side].cwiseInverse() + uncertainty;
  const Inverse spread(precision);
  const Matrix gain = product(weighted, spread.matrix), with_samples = product(covariance, gain);
  const double determinant = model.noise[side].array().log().sum() +
                             model.variances[side].array().log().sum() + spread.log_determinant,
               distance = covariance.diagonal().dot(precisions) - weighted.cwiseProduct(with_samples).sum(),
               constant = covariance.rows() * std::log(2 * std::numbers::pi);
  return {with_samples,
          spread.matrix + inner_products_of_columns(gain, with_samples),
          {-(determinant + distance + constant) / 2,
           (std::abs(determinant) + std::abs(distance) + constant) / 2}};
}

/// Each channel's mean squared residual.
Vector residual_variances(const Matrix& patterns, const Matrix& covariance, const Posterior& posterior) {
  const Vector residuals =
      covariance.diagonal() + (product(patterns, posterior.with_sources) - 2 * posterior.with_samples)
                                  .cwiseProduct(patterns)
                                  .rowwise()
                                  .sum();
  return residuals.cwiseMax(kLeastNoise * covariance.diagonal());
}

/// Gives the model the same covariances with uncorrelated sources. After an update of P, that is the
/// parameter expansion of Liu et al. (1998), without which the sources would turn very slowly.
void decorrelate(SourceModel& model, const Matrix& first, const Matrix& second) {
  const Pencil pencil = solve_pencil(first, second);
  model.patterns = inner_products_of_rows(product(model.patterns, first + second), pencil.filters);
  model.variances = {pencil.values.cwiseMax(kLeastNoise), (1 - pencil.values.array()).max(kLeastNoise)};
}

/// The sources' covariances on each side if `filters` found them without error.
void decorrelate(SourceModel& model, const Matrix& filters, const SideData& data) {
  decorrelate(model, transformed_by(filters, data.covariances[0]),
              transformed_by(filters, data.covariances[1]));
}

/// EM takes a variance toward zero ever more slowly. This lengthens the steps of each for as long as they
/// keep their direction.
class Hastener {
 public:
  void operator()(Vector& variances, double least) {
    constexpr double kGrowth = 1.1, kLongestStep = 0.3;
    if (earlier_.size() != variances.size()) {
      factors_ = Eigen::ArrayXd::Ones(variances.size());
      steps_ = 0 * factors_;
    } else {
      const Eigen::ArrayXd steps = (variances.array() / earlier_).log();
      factors_ = (steps * steps_ > 0).select(kGrowth * factors_, 1).min(1e6);
      steps_ = steps;
      variances = (variances.array() * ((factors_ - 1) * steps).min(kLongestStep).max(-kLongestStep).exp())
                      .max(least);
    }
    earlier_ = variances;
  }

 private:
  Eigen::ArrayXd earlier_, steps_, factors_;
};

/// Within the span of the patterns, the sources' covariances of greatest likelihood have a closed form
/// (Tipping & Bishop 1999): what each side has there above the noise.
void refit_within_span(SourceModel& model, const SideData& data) {
  constexpr double kLeastShareOfNoise = 1e-3;
  const double noise = model.noise[0][0];
  const Matrix basis = orthonormal_rows(model.patterns.transpose());
  std::array<Matrix, 2> covariances;
  for (const int side : {0, 1}) {
    const Eigenpairs pairs = all_eigenpairs(transformed_by(basis, data.covariances[side]));
    covariances[side] = gram_of_rows(
        pairs.vectors *
        (pairs.values.array() - noise).max(kLeastShareOfNoise * noise).sqrt().matrix().asDiagonal());
  }
  model.patterns = basis.transpose();
  decorrelate(model, covariances[0], covariances[1]);
}

/// All that the other channels cannot predict starts as noise. Then a direction that holds noise alone starts
/// as a weak source, and is soon pruned. The strong ones start as CSP's within their span.
SourceModel start_of_sparse_sources(const SideData& data) {
  constexpr double kWeak = 1e-3;
  const Matrix pooled = data.share(0) * data.covariances[0] + data.share(1) * data.covariances[1];
  const Index n = pooled.rows();
  const Vector noise = Inverse(pooled).matrix.diagonal().cwiseInverse(), deviations = noise.cwiseSqrt();
  const Eigenpairs axes = all_eigenpairs(transformed_by(deviations.cwiseInverse().asDiagonal(), pooled));
  const Vector sizes = (axes.values.array() - 1).max(kWeak).sqrt();
  SourceModel model{deviations.asDiagonal() * axes.vectors * sizes.asDiagonal(),
                    {Vector::Ones(n), Vector::Ones(n)},
                    {noise, noise}};
  const Index strong = (sizes.array() > 1).count();
  if (strong < 2) return model;
  SourceModel part{model.patterns.rightCols(strong)};
  const Matrix filters = axes.values.tail(strong).cwiseSqrt().cwiseInverse().asDiagonal() *
                         axes.vectors.rightCols(strong).transpose() * deviations.cwiseInverse().asDiagonal();
  decorrelate(part, filters, data);
  if (part.patterns.cols() != strong) return model;
  model.patterns.rightCols(strong) = part.patterns;
  for (const int side : {0, 1}) model.variances[side].tail(strong) = part.variances[side];
  return model;
}

/// The variational posterior of the patterns: each weight has a Gaussian of its own about the model's.
class UncertainPatterns {
 public:
  explicit UncertainPatterns(const SideData& data)
      : model(start_of_sparse_sources(data)),
        data_(data),
        spreads_(0 * model.patterns),
        precisions_(precisions()) {}

  /// One update of every factor. Returns the bound on the evidence before it.
  Level step() {
    std::array<Posterior, 2> posteriors;
    Level bound{0, 0};
    for (const int side : {0, 1}) {
      posteriors[side] = posterior_of(model, data_.covariances[side], side,
                                      inner_products_of_columns(spreads_, model.noise[side].cwiseInverse()));
      bound.value += data_.samples[side] * posteriors[side].level.value;
      bound.scale += data_.samples[side] * posteriors[side].level.scale;
    }
    // The divergence from the prior, given that the precisions are at their best.
    bound.value += ((spreads_ * precisions_.asDiagonal()).array() + 1e-300).log().sum() / 2;

    update_patterns(posteriors);
    precisions_ = precisions();
    for (const int side : {0, 1}) {
      model.variances[side] = posteriors[side].with_sources.diagonal();
      model.noise[side] = residual_variances(model.patterns, data_.covariances[side], posteriors[side]) +
                          product(spreads_, model.variances[side]);
    }
    // Mixing the sources anew would hide the weak ones from their precisions, so those are pruned first.
    if (++steps_ > kStepsToPrune) turn_sources(posteriors);
    prune();
    return bound;
  }

  SourceModel model;

 private:
  static constexpr int kStepsToPrune = 200;

  /// Under a Gamma(10⁻⁶, 10⁻⁶) prior.
  Vector precisions() const {
    constexpr double kVague = 1e-6;
    return (kVague + model.patterns.rows() / 2.0) /
           (kVague + (model.patterns.cwiseAbs2() + spreads_).colwise().sum().transpose().array() / 2);
  }

  void update_patterns(const std::array<Posterior, 2>& posteriors) {
    for (Index j = 0; j < model.patterns.cols(); ++j) {
      Vector precision = Vector::Constant(model.patterns.rows(), precisions_[j]),
             slope = -precisions_[j] * model.patterns.col(j);
      for (const int side : {0, 1}) {
        const Vector weights = data_.samples[side] * model.noise[side].cwiseInverse();
        const Posterior& own = posteriors[side];
        precision += own.with_sources(j, j) * weights;
        slope +=
            weights.cwiseProduct(own.with_samples.col(j) - product(model.patterns, own.with_sources.col(j)));
      }
      spreads_.col(j) = precision.cwiseInverse();
      model.patterns.col(j) += slope.cwiseQuotient(precision);
    }
  }

  void turn_sources(const std::array<Posterior, 2>& posteriors) {
    decorrelate(model, posteriors[0].with_sources, posteriors[1].with_sources);
    for (const int side : {0, 1}) {
      hasten_variances_[side](model.variances[side], kLeastNoise);
      hasten_noise_[side](model.noise[side], kLeastNoise);
    }
    Matrix certainty = 0 * model.patterns;
    for (const int side : {0, 1})
      certainty += data_.samples[side] *
                   inner_products_of_rows(model.noise[side].cwiseInverse(), model.variances[side]);
    spreads_ = certainty.cwiseInverse();
    precisions_ = precisions();
    spreads_ = (certainty.rowwise() + precisions_.transpose()).cwiseInverse();
  }

  void prune() {
    constexpr double kLeastPower = 1e-6;
    const Vector powers = model.patterns.colwise().squaredNorm().transpose().cwiseProduct(model.variances[0] +
                                                                                          model.variances[1]);
    // The two that always stay must not vanish, even if the data support no source.
    for (auto pattern : model.patterns.colwise()) pattern *= std::max(1.0, 1e-9 / pattern.norm());
    std::vector<int> kept;
    for (int j = 0; j < powers.size(); ++j) {
      if (powers[j] >= kLeastPower * powers.maxCoeff() || (powers.array() > powers[j]).count() < 2)
        kept.push_back(j);
    }
    if (std::ssize(kept) == powers.size()) return;
    for (Matrix* matrix : {&model.patterns, &spreads_}) *matrix = Matrix((*matrix)(Eigen::all, kept));
    for (Vector* vector : {&model.variances[0], &model.variances[1], &precisions_})
      *vector = Vector((*vector)(kept));
  }

  const SideData& data_;
  Matrix spreads_;
  Vector precisions_;
  std::array<Hastener, 2> hasten_variances_, hasten_noise_;
  int steps_ = 0;
};

}  // namespace

Matrix SourceModel::filters() const {
  const Matrix weighted = (noise[0] + noise[1]).cwiseInverse().asDiagonal() * patterns;
  Matrix precision = inner_products_of_columns(patterns, weighted);
  precision.diagonal() += (variances[0] + variances[1]).cwiseInverse();
  return inner_products_of_rows(Inverse(precision).matrix, weighted);
}

SourceModel fit_sources(const SideData& data, const Matrix& start, SourceOptions options) {
  const Index n = start.rows(), count = start.cols();
  const double level = (data.covariances[0] + data.covariances[1]).trace() / (2 * n);
  SourceModel model{start};
  const Matrix unmixing = inner_products_of_rows(Inverse(gram_of_rows(start.transpose())).matrix, start);
  for (const int side : {0, 1}) {
    model.variances[side] = variances_of(unmixing, data.covariances[side]);
    model.noise[side] =
        Vector::Constant(n, std::max(kLeastNoise * level, options.noise < 0 ? level / 100 : options.noise));
  }
  std::array<Hastener, 2> hasten;
  model.status = iterate_until_level(options.max_steps, [&] {
    std::array<Posterior, 2> posteriors;
    Level likelihood{0, 0};
    const Index sources = model.patterns.cols();
    Matrix with_samples = Matrix::Zero(n, sources), with_sources = Matrix::Zero(sources, sources);
    for (const int side : {0, 1}) {
      posteriors[side] = posterior_of(model, data.covariances[side], side, Vector::Zero(sources));
      likelihood.value += data.share(side) * posteriors[side].level.value;
      likelihood.scale += data.share(side) * posteriors[side].level.scale;
      with_samples += data.share(side) * posteriors[side].with_samples;
      with_sources += data.share(side) * posteriors[side].with_sources;
    }
    if (!std::isfinite(likelihood.value) || sources != count) return Level{NAN};
    model.patterns = options.prior_share * start +
                     (1 - options.prior_share) * product(with_samples, Inverse(with_sources).matrix);
    double noise = 0;
    for (const int side : {0, 1}) {
      model.variances[side] = posteriors[side].with_sources.diagonal();
      noise += data.share(side) *
               residual_variances(model.patterns, data.covariances[side], posteriors[side]).mean();
    }
    if (options.noise < 0) model.noise = {Vector::Constant(n, noise), Vector::Constant(n, noise)};
    // A prior ties each source to its own pattern, so they may not be mixed anew.
    if (options.prior_share == 0) refit_within_span(model, data);
    for (int side = 0; side < 2 && options.prior_share > 0; ++side)
      hasten[side](model.variances[side], kLeastNoise);
    return likelihood;
  });
  return model;
}

SourceModel fit_sparse_sources(const SideData& data, int max_steps) {
  if (!cholesky(data.covariances[0] + data.covariances[1]))
    return {.patterns = {}, .status = Status::singular};
  UncertainPatterns fit(data);
  const Status status = iterate_until_level(max_steps, [&] { return fit.step(); });
  fit.model.status = status;
  return fit.model;
}

}  // namespace eegsweep::host
