#include "kernels/reference/reference_learner.hpp"

#include "kernels/learning/elastic_net.hpp"
#include "kernels/learning/lasso.hpp"
#include "kernels/learning/lda.hpp"
#include "kernels/learning/logistic.hpp"
#include "kernels/learning/mutual_information.hpp"
#include "kernels/learning/scores.hpp"
#include "kernels/learning/shrunk_lda.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::kernels {
namespace {

using learning::copy_into;
using learning::matrix_of;

std::optional<learning::LinearModel> fit_model(const TrainingSet& set, LinearOptions options) {
  const learning::Matrix features = matrix_of(set.features);
  const learning::WeightedLabels targets{
      set.labels, learning::class_weights(set.labels, set.classes, options.is_balanced)};
  if (options.kind == LinearOptions::Kind::svm)
    return learning::fit_linear_machines(features, targets, options.c, set.products);
  if (options.kind == LinearOptions::Kind::logistic) {
    return options.l1_ratio == 0 ? learning::fit_logistic(features, targets, options.c, set.products)
                                 : learning::fit_elastic_net(features, targets, options.c, options.l1_ratio);
  }

  std::optional<learning::LinearModel> model =
      options.kind == LinearOptions::Kind::shrunk_lda
          ? learning::fit_shrunk_lda(features, set.labels, set.classes)
          : learning::fit_lda(features, set.labels, set.classes);
  if (!model) return model;
  model->bias += targets.weights.array().log().matrix().transpose();
  return options.kind == LinearOptions::Kind::lda_scores ? learning::against_first_class(*model) : model;
}

}  // namespace

void ReferenceLearner::write_scalings(std::span<const Table> features, Scalings& out) const {
  for (Index k = 0; k < std::ssize(features); ++k) {
    const learning::Standardizer standardize(matrix_of(features[k]));
    copy_into(standardize.mean(), out.means.writable(k));
    copy_into(standardize.scale(), out.scales.writable(k));
  }
}

void ReferenceLearner::write_scaled(std::span<const Table> features, std::span<const Table> means,
                                    std::span<const Table> scales, Tables& out) const {
  for (Index k = 0; k < out.size(); ++k) {
    copy_into(learning::shifted_and_scaled(matrix_of(features[k]), matrix_of(means[k]).data(),
                                           matrix_of(scales[k]).data()),
              out.writable(k));
  }
}

Status ReferenceLearner::write_model(const TrainingSet& set, LinearOptions options, WritableTable weights,
                                     WritableTable bias) {
  const std::optional<learning::LinearModel> model = fit_model(set, options);
  copy_into(model ? model->weights : learning::Matrix::Zero(weights.rows, weights.cols), weights);
  copy_into(model ? model->bias : learning::RowVector::Zero(bias.cols), bias);
  if (model) return Status::ok;
  return options.kind == LinearOptions::Kind::shrunk_lda ? Status::not_finite : Status::not_converged;
}

void ReferenceLearner::write_models(std::span<const TrainingSet> sets, LinearOptions options,
                                    LinearModels& out) const {
  for (Index k = 0; k < std::ssize(sets); ++k)
    out.statuses[k] = write_model(sets[k], options, out.weights.writable(k), out.biases.writable(k));
}

void ReferenceLearner::write_outputs(std::span<const Table> features, std::span<const Table> weights,
                                     std::span<const Table> biases, Tables& out) const {
  for (Index k = 0; k < out.size(); ++k) {
    const learning::LinearModel model{matrix_of(weights[k]), matrix_of(biases[k])};
    copy_into(model(matrix_of(features[k])), out.writable(k));
  }
}

void ReferenceLearner::write_lassos(std::span<const TrainingSet> sets, int positive,
                                    std::span<const double> lambdas, Tables& out) const {
  for (Index k = 0; k < out.size(); ++k) {
    copy_into(learning::lasso_path(matrix_of(sets[k].features), learning::signs_of(sets[k].labels, positive),
                                   lambdas),
              out.writable(k));
  }
}

double ReferenceLearner::information_of(const TrainingSet& set, Index column, int bins) {
  const learning::Vector feature = learning::Vector::Map(set.features.col(column), set.features.rows);
  return bins > 0 ? learning::discrete_information(learning::binned(feature, bins), set.labels)
                  : learning::parzen_information(feature, set.labels, set.classes);
}

void ReferenceLearner::write_information(std::span<const TrainingSet> sets, int bins, Tables& out) const {
  for (Index k = 0; k < out.size(); ++k) {
    for (Index j = 0; j < sets[k].features.cols; ++j)
      out.writable(k)(j, 0) = information_of(sets[k], j, bins);
  }
}

void ReferenceLearner::write_scores(std::span<const TestedSet> sets, std::span<Scores> out) const {
  std::ranges::transform(sets, out.begin(), learning::scores_of);
}

}  // namespace eegsweep::kernels
