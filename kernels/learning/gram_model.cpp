#include "kernels/learning/gram_model.hpp"

#include "kernels/learning/trial_products.hpp"

namespace eegsweep::learning {

GramModel::GramModel(const kernels::TrainingSet& set)
    : own_(set.products == nullptr ? std::make_shared<TrialProducts>(set.features) : nullptr),
      products_(set.products == nullptr ? own_.get() : set.products) {}

kernels::Table GramModel::gram() const { return table_of(products_->gram()); }

void GramModel::write(const double* coefficients, double offset, kernels::WritableTable weights,
                      kernels::WritableTable bias) const {
  const LinearModel model =
      products_->model_of(Vector::Map(coefficients, gram().rows), RowVector::Constant(1, offset));
  copy_into(model.weights, weights);
  bias(0, 0) = model.bias[0];
}

}  // namespace eegsweep::learning
