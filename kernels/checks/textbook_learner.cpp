#include "kernels/checks/textbook_learner.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "kernels/learning/matrix.hpp"
#include "kernels/reference/reference_learner.hpp"

namespace eegsweep::kernels {
namespace textbook {
namespace {

using learning::LinearModel;
using learning::Matrix;
using learning::RowVector;
using learning::Vector;

/// Each iteration goes on until its optimality conditions hold to this.
constexpr double kTolerance = 1e-11;
constexpr int kMostSteps = 1'000'000;

/// With the pseudo-inverse of the correlations within the classes.
LinearModel discriminant(const Matrix& x, const TrainingSet& set, const Vector& class_weights) {
  const Matrix means = learning::class_means(x, set.labels, set.classes);
  const Vector priors = learning::class_priors(set.labels, set.classes);
  const RowVector centre = x.colwise().mean();
  Matrix within = x;
  for (Index i = 0; i < x.rows(); ++i) within.row(i) -= means.row(set.labels[i]);

  const Matrix scatter = within.transpose().lazyProduct(within) / x.rows();
  const Vector scales = (scatter.diagonal().array() > 0).select(scatter.diagonal().array().rsqrt(), 0);
  const learning::Eigenpairs pairs =
      learning::eigenpairs_above(scales.asDiagonal() * scatter * scales.asDiagonal(), kLeastLdaVariance);
  const Matrix whitener =
      scales.asDiagonal() * pairs.vectors * pairs.values.cwiseSqrt().cwiseInverse().asDiagonal();

  LinearModel model{Matrix(x.cols(), set.classes), RowVector(set.classes)};
  for (int c = 0; c < set.classes; ++c) {
    const RowVector whitened = (means.row(c) - centre).lazyProduct(whitener);
    model.weights.col(c) = whitener.lazyProduct(whitened.transpose());
    model.bias[c] =
        std::log(priors[c] * class_weights[c]) - (means.row(c) + centre).dot(model.weights.col(c)) / 2;
  }
  return model;
}

/// Each class's correlations are shrunk by the formula of Ledoit & Wolf (2004).
LinearModel shrunk_discriminant(const Matrix& x, const TrainingSet& set, const Vector& class_weights) {
  const Matrix means = learning::class_means(x, set.labels, set.classes);
  const Vector priors = learning::class_priors(set.labels, set.classes);
  const Matrix identity = Matrix::Identity(x.cols(), x.cols());
  Matrix within = 0 * identity;
  for (int c = 0; c < set.classes; ++c) {
    const Matrix centred = x(learning::trials_of_pair(set.labels, c, c), Eigen::all).rowwise() - means.row(c);
    const auto count = static_cast<double>(centred.rows());
    const Vector deviations = centred.colwise().norm() / std::sqrt(count);
    const Matrix standard =
        centred * (deviations.array() > 0).select(deviations.cwiseInverse(), 0).matrix().asDiagonal();
    const Matrix sample = standard.transpose().lazyProduct(standard) / count;
    const Matrix target = sample.diagonal().mean() * identity;

    double noise = 0;
    for (const auto& trial : standard.rowwise())
      noise += (trial.transpose().lazyProduct(trial) - sample).squaredNorm();
    const double weight = std::min(1.0, noise / (count * count) / (sample - target).squaredNorm());
    within += priors[c] * deviations.asDiagonal() * ((1 - weight) * sample + weight * target) *
              deviations.asDiagonal();
  }

  const RowVector centre = x.colwise().mean();
  const learning::Eigenpairs pairs = learning::eigenpairs_above(within, 1e-14 * within.trace());
  const Matrix inverse =
      (pairs.vectors * pairs.values.cwiseInverse().asDiagonal()).lazyProduct(pairs.vectors.transpose());
  LinearModel model{inverse.lazyProduct((means.rowwise() - centre).transpose()), RowVector(set.classes)};
  for (int c = 0; c < set.classes; ++c)
    model.bias[c] =
        std::log(priors[c] * class_weights[c]) - (means.row(c) + centre).dot(model.weights.col(c)) / 2;
  return model;
}

/// By coordinate descent, with steps that a bound on the curvature makes safe. The features are centred
/// first, which parts the bias from the weights.
LinearModel logistic_regression(const Matrix& x, const TrainingSet& set, const Vector& costs,
                                double l1_ratio) {
  const RowVector centre = x.colwise().mean();
  Matrix design = Matrix::Ones(x.rows(), x.cols() + 1);
  design.leftCols(x.cols()) = x.rowwise() - centre;
  Vector trial_costs(x.rows());
  for (Index i = 0; i < x.rows(); ++i) trial_costs[i] = costs[set.labels[i]];

  // With two classes the first keeps a score of zero.
  const int outputs = decision_width(set.classes);
  Matrix coefficients = Matrix::Zero(design.cols(), set.classes);
  Matrix scores = Matrix::Zero(x.rows(), set.classes);
  double steepest = HUGE_VAL;
  for (int sweep = 0; sweep < kMostSteps && steepest > kTolerance; ++sweep) {
    steepest = 0;
    for (int c = set.classes - outputs; c < set.classes; ++c) {
      const Vector targets = (learning::signs_of(set.labels, c).array() + 1) / 2;
      for (Index j = 0; j < design.cols(); ++j) {
        const Matrix odds = scores.array().exp();
        const Vector errors = odds.col(c).cwiseQuotient(odds.rowwise().sum()) - targets;
        const double penalty = j < x.cols() ? 1 - l1_ratio : 0;
        const double slope =
            design.col(j).dot(trial_costs.cwiseProduct(errors)) + penalty * coefficients(j, c);
        const double curvature = design.col(j).cwiseAbs2().dot(trial_costs) / 4 + penalty;
        const double moved = coefficients(j, c) - slope / curvature;
        const double threshold = j < x.cols() ? l1_ratio / curvature : 0;
        const double step = slope / curvature + std::clamp(moved, -threshold, threshold);
        coefficients(j, c) -= step;
        scores.col(c) -= step * design.col(j);
        steepest = std::max(steepest, std::abs(step) * curvature);
      }
    }
  }

  const Matrix weights = coefficients.topRightCorner(x.cols(), outputs);
  return {weights, coefficients.bottomRightCorner(1, outputs) - centre.lazyProduct(weights)};
}

/// By sequential minimal optimisation of the maximal violating pair (Keerthi et al. 2001). A trial's signed
/// coefficient lies between zero and its entry of `bounds`, whose sign is its class. The bias comes last.
Vector margin_plane(const Matrix& x, const Vector& bounds) {
  Vector coefficients = Vector::Zero(x.rows());
  Vector weights = Vector::Zero(x.cols());
  double bias = NAN;
  for (int step = 0; step < kMostSteps; ++step) {
    const Vector residuals = bounds.cwiseSign() - x.lazyProduct(weights);
    const Vector room_above = bounds.cwiseMax(0) - coefficients;
    const Vector room_below = coefficients - bounds.cwiseMin(0);
    Index rising = 0;
    Index falling = 0;
    const double floor = (room_above.array() > 0).select(residuals, -HUGE_VAL).maxCoeff(&rising);
    const double ceiling = (room_below.array() > 0).select(residuals, HUGE_VAL).minCoeff(&falling);
    bias = (floor + ceiling) / 2;
    if (floor - ceiling <= kTolerance) break;

    const Vector direction = x.row(rising) - x.row(falling);
    const double length =
        std::min({(floor - ceiling) / direction.squaredNorm(), room_above[rising], room_below[falling]});
    coefficients[rising] += length;
    coefficients[falling] -= length;
    weights += length * direction;
  }

  Vector plane(x.cols() + 1);
  plane << weights, bias;
  return plane;
}

LinearModel margin_machines(const Matrix& x, const TrainingSet& set, const Vector& costs) {
  Matrix planes(x.cols() + 1, set.classes * (set.classes - 1) / 2);
  Index pair = 0;
  for (int first = 0; first < set.classes; ++first) {
    for (int second = first + 1; second < set.classes; ++second) {
      // The trials of other classes have no room to move.
      Vector bounds = Vector::Zero(x.rows());
      for (Index i = 0; i < x.rows(); ++i) {
        if (set.labels[i] == first) bounds[i] = -costs[first];
        if (set.labels[i] == second) bounds[i] = costs[second];
      }
      planes.col(pair++) = margin_plane(x, bounds);
    }
  }
  return {planes.topRows(x.cols()), planes.bottomRows(1)};
}

LinearModel model_of(const TrainingSet& set, LinearOptions options) {
  const Matrix x = learning::matrix_of(set.features);
  const Vector weights = learning::class_weights(set.labels, set.classes, options.is_balanced);
  if (options.kind == LinearOptions::Kind::svm) return margin_machines(x, set, options.c * weights);
  if (options.kind == LinearOptions::Kind::logistic)
    return logistic_regression(x, set, options.c * weights, options.l1_ratio);
  if (options.kind == LinearOptions::Kind::shrunk_lda) return shrunk_discriminant(x, set, weights);

  LinearModel model = discriminant(x, set, weights);
  if (options.kind == LinearOptions::Kind::lda) return model;
  return {model.weights.rightCols(set.classes - 1).colwise() - model.weights.col(0),
          model.bias.tail(set.classes - 1).array() - model.bias[0]};
}

/// By coordinate descent (Friedman et al. 2007).
Vector lasso_weights(const Matrix& x, Vector residuals, double lambda) {
  Vector weights = Vector::Zero(x.cols());
  double largest = HUGE_VAL;
  for (int sweep = 0; sweep < kMostSteps && largest > kTolerance; ++sweep) {
    largest = 0;
    for (Index j = 0; j < x.cols(); ++j) {
      const double squares = x.col(j).squaredNorm();
      if (squares == 0) continue;
      const double unpenalised = weights[j] + x.col(j).dot(residuals) / squares;
      const double shrunk = std::max(0.0, std::abs(unpenalised) - lambda * x.rows() / squares);
      const double step = std::copysign(shrunk, unpenalised) - weights[j];
      weights[j] += step;
      residuals -= step * x.col(j);
      largest = std::max(largest, std::abs(step));
    }
  }
  return weights;
}

/// With each trial's Gaussian summed at each trial.
double parzen_bits(const Vector& feature, const TrainingSet& set) {
  const auto entropy = [](const Vector& masses) {
    const Eigen::ArrayXd shares = masses / masses.sum();
    return -(shares > 0).select(shares * shares.log2(), 0).sum();
  };
  const double range = feature.maxCoeff() - feature.minCoeff();
  if (range == 0) return 0;

  Matrix densities = Matrix::Zero(feature.size(), set.classes);
  for (int c = 0; c < set.classes; ++c) {
    const Eigen::ArrayXd members = feature(learning::trials_of_pair(set.labels, c, c));
    const auto count = static_cast<double>(members.size());
    const double deviation = std::sqrt((members - members.mean()).square().sum() / std::max(1.0, count - 1));
    const double bandwidth = std::max(std::pow(4 / (3 * count), 0.2) * deviation, 1e-6 * range);
    for (const double member : members)
      densities.col(c).array() += (-((feature.array() - member) / bandwidth).square() / 2).exp() / bandwidth;
  }

  double bits = entropy(learning::class_priors(set.labels, set.classes));
  for (Index i = 0; i < feature.size(); ++i) bits -= entropy(densities.row(i)) / feature.size();
  return bits;
}

class TextbookLearner final : public ReferenceLearner {
  void write_models(std::span<const TrainingSet> sets, LinearOptions options,
                    LinearModels& out) const override {
    for (Index k = 0; k < std::ssize(sets); ++k) {
      const LinearModel model = model_of(sets[k], options);
      learning::copy_into(model.weights, out.weights.writable(k));
      learning::copy_into(model.bias, out.biases.writable(k));
    }
  }

  void write_lassos(std::span<const TrainingSet> sets, int positive, std::span<const double> lambdas,
                    Tables& out) const override {
    for (Index k = 0; k < out.size(); ++k) {
      const Matrix x = learning::matrix_of(sets[k].features);
      for (Index l = 0; l < std::ssize(lambdas); ++l)
        Vector::Map(out.writable(k).col(l), x.cols()) =
            lasso_weights(x, learning::signs_of(sets[k].labels, positive), lambdas[l]);
    }
  }

  void write_information(std::span<const TrainingSet> sets, int bins, Tables& out) const override {
    if (bins != 0) throw std::invalid_argument("the textbook learner has no histograms");
    for (Index k = 0; k < out.size(); ++k) {
      const Matrix x = learning::matrix_of(sets[k].features);
      for (Index j = 0; j < x.cols(); ++j) out.writable(k)(j, 0) = parzen_bits(x.col(j), sets[k]);
    }
  }
};

}  // namespace
}  // namespace textbook

const Learner& textbook_learner() {
  static const textbook::TextbookLearner shared;
  return shared;
}

}  // namespace eegsweep::kernels
