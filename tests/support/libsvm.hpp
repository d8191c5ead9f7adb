#pragma once

#include <svm.h>

#include "kernels/learning/matrix.hpp"

namespace eegsweep::testing {

/// The decision values of LIBSVM's linear machine on its own training trials.
inline learning::Vector libsvm_decisions(const learning::Matrix& features, learning::Vector signs, double c) {
  using learning::Index;
  std::vector<std::vector<svm_node>> rows(features.rows());
  std::vector<svm_node*> pointers;
  for (Index i = 0; i < features.rows(); ++i) {
    for (Index j = 0; j < features.cols(); ++j) rows[i].push_back({static_cast<int>(j) + 1, features(i, j)});
    rows[i].push_back({-1, 0});
    pointers.push_back(rows[i].data());
  }
  const svm_problem problem{static_cast<int>(features.rows()), signs.data(), pointers.data()};
  svm_parameter parameters{};
  parameters.svm_type = C_SVC;
  parameters.kernel_type = LINEAR;
  parameters.cache_size = 10;
  parameters.eps = 1e-7;
  parameters.C = c;
  svm_set_print_string_function([](const char*) {});
  svm_model* model = svm_train(&problem, &parameters);
  learning::Vector decisions(features.rows());
  for (Index i = 0; i < features.rows(); ++i) svm_predict_values(model, pointers[i], &decisions[i]);
  decisions *= model->label[0];
  svm_free_and_destroy_model(&model);
  return decisions;
}

}  // namespace eegsweep::testing
