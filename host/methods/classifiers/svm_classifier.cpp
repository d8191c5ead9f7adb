#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/trial_products.hpp"

namespace eegsweep::host {
namespace {

kernels::LinearOptions options_of(const Settings& settings) {
  return {.kind = kernels::LinearOptions::Kind::svm,
          .c = settings.number("c"),
          .is_balanced = ClassWeight(settings).is_balanced()};
}

class LinearSvm final : public Classifier {
 public:
  explicit LinearSvm(const Settings& settings)
      : options_(options_of(settings)), standardize_(settings.flag("standardize")) {}

  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const override {
    const FoldTables inputs = standardize_ ? standardized_features(features.tables, fits) : features.tables;
    return predictions_from(linear_outputs(inputs, options_, fits), Outputs::votes, features.classes());
  }

  bool suits_device(kernels::TableSize size) const override { return size.suits_model_on_device(options_); }
  bool forms_kernel() const override { return true; }
  bool gives_probabilities() const override { return false; }

 private:
  kernels::LinearOptions options_;
  bool standardize_;
};

class GaussianSvm final : public Classifier {
 public:
  explicit GaussianSvm(const Settings& settings)
      : options_(options_of(settings)),
        standardize_(settings.flag("standardize")),
        gamma_(settings.is("gamma", "scale") ? 0 : settings.number("gamma")) {}

  kernels::Deferred<Predictions> classify(const FoldFeatures& features, StageFits& fits) const override {
    const FoldTables inputs = standardize_ ? standardized_features(features.tables, fits) : features.tables;
    if (!fits.stored().empty()) return apply(inputs, fits.stored());

    kernels::KernelMachines machines;
    auto outputs =
        inputs.gaussian_svm_test_scores(options_, gamma_, fits.are_transient() ? nullptr : &machines);
    if (!fits.are_transient()) keep(inputs, machines, fits);
    return predictions_from(std::move(outputs), Outputs::votes, features.classes());
  }

  bool suits_device(kernels::TableSize size) const override { return size.suits_gaussian_svm_on_device(); }
  bool forms_kernel() const override { return true; }
  bool always_forms_kernel() const override { return true; }
  bool gives_probabilities() const override { return false; }

 private:
  /// Of the training trials, only the support vectors.
  static void keep(const FoldTables& inputs, const kernels::KernelMachines& machines, StageFits& fits) {
    for (Index p = 0; p < inputs.size(); ++p) {
      const Matrix coefficients = matrix_of(machines.coefficients[p]);
      std::vector<int> support;
      for (int k = 0; k < coefficients.rows(); ++k) {
        if (!coefficients.row(k).isZero(0)) support.push_back(k);
      }
      fits.array(p, "support_vectors",
                 [&] { return Matrix(matrix_of(inputs.host()[p])(support, Eigen::all)); });
      fits.number(p, "gamma", [&] { return machines.gammas[p]; });
      fits.array(p, "weights", [&] { return Matrix(coefficients(support, Eigen::all)); });
    }
    fits.keep("bias", machines.biases);
  }

  static Predictions apply(const FoldTables& inputs, std::span<const FittedArrays> stored) {
    Predictions predictions;
    for (Index p = 0; p < inputs.size(); ++p) {
      const FittedArrays& fit = stored[p];
      const Matrix kernel =
          gaussian_kernel(matrix_of(inputs.host()[p]), fit["support_vectors"], fit.number("gamma"));
      const Matrix outputs = LinearModel{fit["weights"], fit["bias"]}(kernel);
      predictions.add_votes(table_of(outputs), inputs.folds()->classes);
    }
    return predictions;
  }

  kernels::LinearOptions options_;
  bool standardize_;
  /// Zero to derive it from the features.
  double gamma_;
};

}  // namespace

StageEntry<Classifier> svm_stage() {
  StageEntry<Classifier> entry = stage_entry<Classifier, LinearSvm>(
      {"svm",
       "a support vector machine; one class against another if there are more than two",
       {cost_parameter(),
        choice("kernel", "the SVM's kernel",
               {{"linear", "linear"}, {"rbf", "Gaussian", {gamma_parameter()}}}),
        {"standardize", Parameter::Kind::flag, true,
         "give the SVM's features zero mean and unit variance on the training fold"}}});
  entry.make = [](const Settings& settings) -> std::unique_ptr<Classifier> {
    if (settings.is("kernel", "rbf")) return std::make_unique<GaussianSvm>(settings);
    return std::make_unique<LinearSvm>(settings);
  };
  return entry;
}

}  // namespace eegsweep::host
