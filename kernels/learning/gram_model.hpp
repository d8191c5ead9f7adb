#pragma once

#include <memory>

#include "kernels/learner.hpp"

namespace eegsweep::learning {

/// `TrialProducts` for a solver of one output that is compiled for several instruction sets, and so must not
/// see Eigen.
class GramModel {
 public:
  /// It uses the set's products, if that has any.
  explicit GramModel(const kernels::TrainingSet& set);

  kernels::Table gram() const;
  /// The model whose scores are the Gram matrix times the coefficients, plus `offset`.
  void write(const double* coefficients, double offset, kernels::WritableTable weights,
             kernels::WritableTable bias) const;

 private:
  std::shared_ptr<TrialProducts> own_;
  TrialProducts* products_;
};

}  // namespace eegsweep::learning
