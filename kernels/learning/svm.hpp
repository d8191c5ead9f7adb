#pragma once

#include "kernels/learning/trial_products.hpp"

namespace eegsweep::learning {

/// The two-class C-SVM with a free intercept (Cortes & Vapnik 1995). The decision value of x is
/// Σ coefficients[i] K(xᵢ, x) + bias.
struct SvmSolution {
  Vector coefficients;
  double bias = 0;
  bool converged = false;
};

/// What c is multiplied by for the trials of each sign.
struct SignWeights {
  double negative = 1, positive = 1;
};

/// `signs` holds the labels as ±1, and both occur.
SvmSolution solve_svm(const Matrix& kernel, const Vector& signs, double c, SignWeights weights = {});
/// The same for K = X Xᵀ, which it never forms: much faster when trials far outnumber features.
SvmSolution solve_linear_svm(const Matrix& features, const Vector& signs, double c, SignWeights weights = {});

/// One output for each pair of classes, positive for the second; nothing if a fit did not converge. The
/// model's inputs are kernel values against the training trials.
std::optional<LinearModel> fit_kernel_machines(const Matrix& kernel, const WeightedLabels& targets, double c);
/// The same for a linear kernel, where the inputs are features. Their number and that of the trials choose
/// the solver. Any `shared` products are those of the features.
std::optional<LinearModel> fit_linear_machines(const Matrix& features, const WeightedLabels& targets,
                                               double c, TrialProducts* shared = nullptr);

/// Those for a Gaussian kernel, and their outputs for the test trials.
struct GaussianMachines {
  LinearModel model;
  Matrix test_outputs;
};
/// The number of features and that of the trials choose the solver.
std::optional<GaussianMachines> fit_gaussian_machines(TrialProducts& trials, double gamma,
                                                      const WeightedLabels& targets, double c);

}  // namespace eegsweep::learning
