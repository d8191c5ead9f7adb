#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "kernels/learning/gaussian_kernel.hpp"

namespace eegsweep::learning {

/// What classifiers need of one fold's features, but which depends on no label and on no cost. Each part is
/// made when it is first asked for, so that all values of `c` and `gamma` and all shuffles of the labels
/// share it. Several threads may ask at once. All of it is of the features less their training mean.
class TrialProducts {
 public:
  /// Between the training trials, and from each test trial to those.
  struct Kernel {
    Matrix train;
    Matrix test;
  };

  /// It only views the tables.
  explicit TrialProducts(kernels::Table train, kernels::Table test = {}) : train_(train), test_(test) {}

  kernels::Table train() const { return train_; }
  kernels::Table test() const { return test_; }
  /// Either of those, less the training mean.
  Matrix centred(kernels::Table table);

  /// The inner products of the training trials.
  const Matrix& gram();
  /// Its eigenpairs that stand clear of rounding.
  const Eigenpairs& axes();
  /// Only the latest few are kept.
  std::shared_ptr<const Kernel> gaussian(double gamma);

  /// The model whose scores are `gram() * coefficients + bias`.
  LinearModel model_of(const Matrix& coefficients, const RowVector& bias);

 private:
  kernels::Table train_;
  kernels::Table test_;
  std::recursive_mutex mutex_;
  RowVector mean_;
  Matrix gram_;
  std::optional<Eigenpairs> axes_;
  /// Of the test trials with the training trials.
  Matrix test_products_;
  /// The trials' squared lengths.
  Vector squares_;
  Vector test_squares_;
  std::map<double, std::shared_ptr<const Kernel>> gaussians_;
};

}  // namespace eegsweep::learning
