#include "host/methods/selectors/merit.hpp"

#include <algorithm>

#include "host/learning/lasso.hpp"
#include "host/learning/mutual_information.hpp"

namespace eegsweep::host {
namespace {

/// With two classes, one against the rest is the same problem twice.
int first_contrast(const FeatureTable& table) { return table.classes == 2 ? 1 : 0; }

/// Of 0.99, 0.98, …, 0.01, the largest with the least squared error on the inner test folds.
double cross_validated_lambda(const FeatureTable& table) {
  std::vector<double> lambdas(99);
  for (int k = 0; k < 99; ++k) lambdas[k] = (99 - k) / 100.0;
  Vector errors = Vector::Zero(std::ssize(lambdas));
  for (const Split& split : table.inner.of(table.labels, table.classes)) {
    const Matrix unscaled = table.train(split.train, Eigen::all);
    const Standardizer standardize(unscaled);
    const Matrix train = standardize(unscaled), test = standardize(table.train(split.test, Eigen::all));
    for (int c = first_contrast(table); c < table.classes; ++c) {
      const Vector signs = signs_of(table.labels, c), targets = signs(split.train);
      const Vector expected = signs(split.test).array() - targets.mean();
      const Matrix residuals = product(test, lasso_path(train, targets, lambdas)).colwise() - expected;
      errors += residuals.colwise().squaredNorm().transpose() / test.rows();
    }
  }
  return lambdas[ranked_by(-errors).front()];
}

}  // namespace

Parameter features_parameter() {
  return count_kept("features", 10, "features kept, at most as many as there are");
}

Parameter Information::parameter() {
  return choice("mi_estimate", "the estimate of mutual information",
                {{"parzen", "Parzen windows with Silverman's bandwidth"},
                 {"binned",
                  "a histogram",
                  {{"bins", Parameter::Kind::integer, 10.0, "bins of equal width", 2, 1000}}}});
}

Vector Information::operator()(const FeatureTable& table) const {
  Vector bits(table.train.cols());
  for (Index j = 0; j < bits.size(); ++j) {
    bits[j] = bins_ > 0 ? discrete_information(binned(table.train.col(j), bins_), table.labels)
                        : parzen_information(table.train.col(j), table.labels, table.classes);
  }
  return bits;
}

Parameter LassoWeights::parameter() {
  return {"lambda",
          Parameter::Kind::number,
          0.15,
          "the Lasso's penalty",
          1e-6,
          1e3,
          {{kTuned, "0.01 to 0.99, by inner squared error"}}};
}

Vector LassoWeights::operator()(const FeatureTable& table, Tuned& tuned) const {
  const double lambda = lambda_ > 0 ? lambda_ : cross_validated_lambda(table);
  if (lambda_ == 0) tuned.emplace_back("lambda", lambda);
  return largest_over_contrasts(table, [&](const Matrix& features, const Vector& signs) {
    return lasso_path(features, signs, {&lambda, 1});
  });
}

Vector largest_over_contrasts(const FeatureTable& table, const Regression& regression) {
  const Matrix features = Standardizer(table.train)(table.train);
  Vector magnitudes = Vector::Zero(features.cols());
  for (int c = first_contrast(table); c < table.classes; ++c)
    magnitudes = magnitudes.cwiseMax(regression(features, signs_of(table.labels, c)).cwiseAbs());
  return magnitudes;
}

std::vector<int> best_of(const std::vector<int>& ranking, int count) {
  std::vector<int> best(ranking.begin(), ranking.begin() + std::min<Index>(count, std::ssize(ranking)));
  std::ranges::sort(best);
  return best;
}

}  // namespace eegsweep::host
