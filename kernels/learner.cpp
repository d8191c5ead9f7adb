#include "kernels/learner.hpp"

#include <algorithm>
#include <string>

namespace eegsweep::kernels {
namespace {

void require(bool holds, const char* operation, const char* what) {
  if (!holds) throw std::invalid_argument(std::string(operation) + ": " + what);
}

bool are_classes(std::span<const int> labels, int classes) {
  // The sign bit shows a label below the first class or above the last, in a loop that any processor's vector
  // instructions can run.
  unsigned bits = 0;
  for (const int label : labels) bits |= static_cast<unsigned>(label) | (classes - 1U - label);
  return classes >= 2 && static_cast<int>(bits) >= 0;
}

void check_sets(std::span<const TrainingSet> sets, const char* operation) {
  for (const auto& [features, labels, classes, products] : sets) {
    require(features.rows > 0 && features.cols > 0, operation, "a table is empty");
    require(features.rows == std::ssize(labels), operation, "each trial needs one label");
    require(are_classes(labels, classes), operation, "a label is no class");
  }
}

bool is_row(Table table, Index cols) { return table.rows == 1 && table.cols == cols; }

}  // namespace

Scalings Learner::fit_scaling(std::span<const Table> features) const {
  for (const Table& table : features) require(table.rows > 0, "fit_scaling", "a table is empty");
  const auto row = [&](Index k) { return TableShape{1, features[k].cols}; };
  Scalings out{{std::ssize(features), row}, {std::ssize(features), row}};
  write_scalings(features, out);
  return out;
}

Tables Learner::apply_scaling(std::span<const Table> features, std::span<const Table> means,
                              std::span<const Table> scales) const {
  require(means.size() == features.size() && scales.size() == features.size(), "apply_scaling",
          "each table needs one scaling");
  Tables out(std::ssize(features), [&](Index k) {
    require(is_row(means[k], features[k].cols) && is_row(scales[k], features[k].cols), "apply_scaling",
            "a scaling does not fit its features");
    return TableShape{features[k].rows, features[k].cols};
  });
  write_scaled(features, means, scales, out);
  return out;
}

LinearModels Learner::fit_linear(std::span<const TrainingSet> sets, LinearOptions options) const {
  check_sets(sets, "fit_linear");
  const auto weights = [&](Index k) {
    return TableShape{sets[k].features.cols, options.outputs(sets[k].classes)};
  };
  const auto bias = [&](Index k) { return TableShape{1, weights(k).cols}; };
  LinearModels out{{std::ssize(sets), weights}, {std::ssize(sets), bias}, Statuses(sets.size())};
  write_models(sets, options, out);
  return out;
}

Tables Learner::apply_linear(std::span<const Table> features, std::span<const Table> weights,
                             std::span<const Table> biases) const {
  require(weights.size() == features.size() && biases.size() == features.size(), "apply_linear",
          "each table needs one model");
  Tables out(std::ssize(features), [&](Index k) {
    require(weights[k].rows == features[k].cols && is_row(biases[k], weights[k].cols), "apply_linear",
            "a model does not fit its features");
    return TableShape{features[k].rows, weights[k].cols};
  });
  write_outputs(features, weights, biases, out);
  return out;
}

Tables Learner::lasso(std::span<const TrainingSet> sets, int positive,
                      std::span<const double> lambdas) const {
  check_sets(sets, "lasso");
  require(!lambdas.empty() && lambdas.back() > 0 && std::ranges::is_sorted(lambdas, std::greater()), "lasso",
          "the lambdas must be positive and descend");
  Tables out(std::ssize(sets),
             [&](Index k) { return TableShape{sets[k].features.cols, std::ssize(lambdas)}; });
  write_lassos(sets, positive, lambdas, out);
  return out;
}

Tables Learner::information(std::span<const TrainingSet> sets, int bins) const {
  check_sets(sets, "information");
  Tables out(std::ssize(sets), [&](Index k) { return TableShape{sets[k].features.cols, 1}; });
  write_information(sets, bins, out);
  return out;
}

std::vector<Scores> Learner::score(std::span<const TestedSet> sets) const {
  for (const auto& [labels, predictions, decisions, classes] : sets) {
    require(predictions.size() == labels.size() &&
                (decisions.empty() || decisions.size() == labels.size() * decision_width(classes)),
            "score", "each trial needs one prediction");
    require(are_classes(labels, classes) && are_classes(predictions, classes), "score",
            "a label is no class");
  }
  std::vector<Scores> out(sets.size());
  write_scores(sets, out);
  return out;
}

}  // namespace eegsweep::kernels
