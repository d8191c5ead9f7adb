#include "host/methods/selectors/merit.hpp"

#include <algorithm>

#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// With two classes, one against the rest is the same problem twice.
int first_contrast(const FeatureTable& table) { return table.classes() == 2 ? 1 : 0; }

/// One inner fold's training and test trials, scaled as the former are.
struct InnerFold {
  Split split;
  Matrix train, test;
};

/// The mean squared error on the fold's test trials of each of a Lasso's `solutions`.
RowVector errors_of(const FeatureTable& table, const InnerFold& fold, int positive, Table solutions) {
  const Vector signs = signs_of(table.labels(), positive);
  const Vector expected = signs(fold.split.test).array() - signs(fold.split.train).mean();
  const Matrix residuals = product(fold.test, matrix_of(solutions)).colwise() - expected;
  return residuals.colwise().squaredNorm() / fold.test.rows();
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

Parameter LassoWeights::parameter() {
  return {"lambda",
          Parameter::Kind::number,
          0.15,
          "the Lasso's penalty",
          1e-6,
          1e3,
          {{kTuned, "0.01 to 0.99, by inner squared error"}}};
}

FeatureMerits LassoWeights::of(const FoldFeatures& features) const {
  if (lambda_ > 0) return {features.tables.lasso_merits(lambda_)};

  const HostFeatures folds(features);
  const Learner& learner = features.tables.learner();
  Tables weights(features.size(),
                 [&](Index k) { return kernels::TableShape{folds.training()[k].train.cols, 1}; });
  kernels::Statuses statuses(features.size());
  std::vector<Tuned> tuned(features.size());
  kernels::parallel_for_each(tuned.size(), [&](std::size_t place) {
    const auto k = static_cast<Index>(place);
    const LassoCurve curve(learner, folds.training()[k]);
    const bool is_sound = curve.errors.allFinite();
    const double lambda = is_sound ? curve.best() : curve.lambdas.front();
    tuned[k].emplace_back("lambda", lambda);

    const FoldTables alone(learner, folds_of(features.splits.subspan(k, 1)), {{folds.tables().host()[k]}});
    const kernels::HostTables found = alone.lasso_merits(lambda).values.take();
    std::copy_n(found[0].values, found[0].rows, weights.writable(k).values);
    statuses[k] = is_sound ? found.status(0) : kernels::Status::not_converged;
  });

  kernels::HostTables merits = kernels::HostTables::owning(std::move(weights));
  merits.statuses = std::move(statuses);
  return {{std::move(merits)}, std::move(tuned)};
}

LassoCurve::LassoCurve(const Learner& learner, const FeatureTable& table) : lambdas(99) {
  for (int k = 0; k < 99; ++k) lambdas[k] = (99 - k) / 100.0;
  const Matrix features = matrix_of(table.train);
  std::vector<InnerFold> folds;
  for (Split& split : table.inner->within(*table.split).of(table.labels(), table.classes())) {
    const Matrix unscaled = features(split.train, Eigen::all), test = features(split.test, Eigen::all);
    const Standardizer standardize(unscaled);
    folds.push_back({std::move(split), standardize(unscaled), standardize(test)});
  }
  std::vector<kernels::TrainingSet> sets;
  sets.reserve(folds.size());
  for (const InnerFold& fold : folds)
    sets.push_back({table_of(fold.train), fold.split.train_labels, table.classes()});
  errors.setZero(std::ssize(folds), std::ssize(lambdas));
  for (int c = first_contrast(table); c < table.classes(); ++c) {
    const Tables paths = learner.lasso(sets, c, lambdas);
    for (Index k = 0; k < paths.size(); ++k) errors.row(k) += errors_of(table, folds[k], c, paths[k]);
  }
}

double LassoCurve::best() const { return lambdas[ranked_by(-errors.colwise().sum().transpose()).front()]; }

Vector largest_over_contrasts(const FeatureTable& table, const Regression& regression) {
  const Matrix features = standardized(matrix_of(table.train));
  Vector magnitudes = Vector::Zero(features.cols());
  for (int c = first_contrast(table); c < table.classes(); ++c)
    magnitudes = magnitudes.cwiseMax(regression(features, signs_of(table.labels(), c)).cwiseAbs());
  return magnitudes;
}

std::vector<int> best_of(const std::vector<int>& ranking, int count) {
  std::vector<int> best(ranking.begin(), ranking.begin() + std::min<Index>(count, std::ssize(ranking)));
  std::ranges::sort(best);
  return best;
}

}  // namespace eegsweep::host
