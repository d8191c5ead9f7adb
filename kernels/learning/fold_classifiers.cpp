// The operations of `FoldTables` that scale features and fit models to them.

#include <algorithm>

#include "kernels/fold_tables.hpp"
#include "kernels/learning/svm.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {

bool FoldTables::repeats_features(Index problem) const {
  if (problem == 0) return false;
  const Table own = host()[problem];
  const Table previous = host()[problem - 1];
  return own.values == previous.values && own.rows == previous.rows && own.cols == previous.cols &&
         folds_->list[problem].trained() == folds_->list[problem - 1].trained();
}

learning::TrialProducts& FoldTables::products(Index problem) const {
  std::vector<std::shared_ptr<learning::TrialProducts>>& all = memo().products;
  for (Index p = std::ssize(all); p < size(); ++p) {
    const Index trained = folds_->list[p].trained();
    all.push_back(repeats_features(p) ? all.back()
                                      : std::make_shared<learning::TrialProducts>(host()[p].top(trained),
                                                                                  host()[p].below(trained)));
  }
  return *all[problem];
}

std::vector<TrainingSet> FoldTables::sets_for(LinearOptions options) const {
  // An SVM on fewer features has a solver that needs no products.
  constexpr Index kFewFeatures = 16;
  std::vector<TrainingSet> sets = training_sets();
  for (Index p = 0; p < size(); ++p) {
    if (options.kind == LinearOptions::Kind::logistic ||
        (options.kind == LinearOptions::Kind::svm && columns(p) > kFewFeatures))
      sets[p].products = &products(p);
  }
  return sets;
}

FoldTables FoldTables::standardized(Scalings* learnt) const {
  if (learnt != nullptr) {
    *learnt = learner_->fit_scaling(rows_of_training());
    return scaled(learnt->means, learnt->scales);
  }
  if (memo().standardized) return *memo().standardized;

  FoldTables standard;
  if (device_ != nullptr) {
    require_of_device(largest().suits_device(), "standardized");
    standard = derived(device_->standardized());
  } else {
    std::vector<Table> distinct;
    std::vector<Table> training;
    std::vector<std::size_t> places(size());
    for (Index p = 0; p < size(); ++p) {
      if (!repeats_features(p)) {
        distinct.push_back(host()[p]);
        training.push_back(host()[p].top(folds_->list[p].trained()));
      }
      places[p] = distinct.size() - 1;
    }

    const Scalings scalings = learner_->fit_scaling(training);
    HostTables tables = owning(learner_->apply_scaling(distinct, scalings.means, scalings.scales));
    distinct = std::exchange(tables.views, std::vector<Table>(size()));
    for (Index p = 0; p < size(); ++p) tables.views[p] = distinct[places[p]];
    standard = {*learner_, folds_, std::move(tables)};
  }

  standard.kept_ = kept_;
  memo().standardized = standard;
  return standard;
}

FoldTables FoldTables::scaled(std::span<const Table> means, std::span<const Table> scales) const {
  FoldTables standard = derived(learner_->apply_scaling(host().views, means, scales));
  standard.kept_ = kept_;
  return standard;
}

FoldTables FoldTables::lda_scores(LinearModels* learnt) const {
  constexpr LinearOptions kOptions{LinearOptions::Kind::lda_scores};
  if (learnt != nullptr) {
    *learnt = learner_->fit_linear(training_sets(), kOptions);
    return mapped(learnt->weights, learnt->biases);
  }
  if (memo().lda_scores) return *memo().lda_scores;

  LinearModels models;
  require_of_device(device_ == nullptr || largest().suits_model_on_device(kOptions), "lda_scores");
  return memo().lda_scores.emplace(device_ != nullptr ? derived(device_->linear_scores(kOptions))
                                                      : lda_scores(&models));
}

Deferred<HostTables> FoldTables::linear_test_scores(LinearOptions options, LinearModels* learnt) const {
  if (device_ != nullptr) {
    require_of_device(learnt == nullptr && largest().suits_model_on_device(options), "linear_test_scores");
    return download(*device_->linear_scores(options), Rows::tests);
  }

  LinearModels models = learner_->fit_linear(sets_for(options), options);
  HostTables scores = owning(learner_->apply_linear(rows_of_tests(), models.weights, models.biases));
  scores.statuses = models.statuses;
  if (learnt != nullptr) *learnt = std::move(models);
  return scores;
}

Deferred<HostTables> FoldTables::gaussian_svm_test_scores(LinearOptions options, double gamma,
                                                          KernelMachines* learnt) const {
  if (device_ != nullptr) {
    require_of_device(learnt == nullptr && largest().suits_gaussian_svm_on_device(),
                      "gaussian_svm_test_scores");
    return download(*device_->gaussian_svm_scores(options, gamma), Rows::tests);
  }

  const std::vector<TrainingSet> sets = training_sets();
  const Index pairs = options.outputs(folds_->classes);
  KernelMachines machines{{size(), [&](Index p) { return TableShape{sets[p].features.rows, pairs}; }},
                          {size(), [&](Index) { return TableShape{1, pairs}; }},
                          std::vector(size(), gamma)};
  Tables outputs(size(), [&](Index p) { return TableShape{std::ssize(folds_->list[p].test), pairs}; });
  Statuses statuses(size());
  std::vector<learning::TrialProducts*> shared(size());
  for (Index p = 0; p < size(); ++p) shared[p] = &products(p);

  parallel_for_each(sets.size(), [&](std::size_t place) {
    const auto p = static_cast<Index>(place);
    if (gamma == 0) machines.gammas[p] = learning::scale_gamma(learning::matrix_of(sets[p].features));
    const learning::WeightedLabels targets{
        sets[p].labels, learning::class_weights(sets[p].labels, sets[p].classes, options.is_balanced)};
    const std::optional<learning::GaussianMachines> found =
        learning::fit_gaussian_machines(*shared[p], machines.gammas[p], targets, options.c);
    statuses[p] = found ? Status::ok : Status::not_converged;

    const auto zeros = [pairs](Index rows) { return learning::Matrix::Zero(rows, pairs).eval(); };
    learning::copy_into(found ? found->model.weights : zeros(sets[p].features.rows),
                        machines.coefficients.writable(p));
    learning::copy_into(found ? learning::Matrix(found->model.bias) : zeros(1), machines.biases.writable(p));
    if (outputs[p].rows > 0)
      learning::copy_into(found ? found->test_outputs : zeros(outputs[p].rows), outputs.writable(p));
  });

  if (learnt != nullptr) *learnt = std::move(machines);
  HostTables scores = owning(std::move(outputs));
  scores.statuses = std::move(statuses);
  return scores;
}

FoldTables FoldTables::mapped(std::span<const Table> weights, std::span<const Table> biases) const {
  return derived(learner_->apply_linear(host().views, weights, biases));
}

Deferred<HostTables> FoldTables::negated_class_sums() const {
  if (device_ != nullptr) return download(*device_->negated_class_sums(), Rows::tests);

  const std::vector<Table> tests = rows_of_tests();
  Tables sums(size(), [&](Index p) { return TableShape{tests[p].rows, folds_->classes}; });
  for (Index p = 0; p < size(); ++p) {
    const WritableTable out = sums.writable(p);
    std::fill_n(out.values, out.rows * out.cols, 0.0);
    for (Index j = 0; j < tests[p].cols; ++j) {
      double* sum = out.col(j % out.cols);
      for (Index i = 0; i < out.rows; ++i) sum[i] -= tests[p](i, j);
    }
  }

  return owning(std::move(sums));
}

}  // namespace eegsweep::kernels
