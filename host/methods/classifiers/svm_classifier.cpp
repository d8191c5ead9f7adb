#include "host/learning/gaussian_kernel.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::host {
namespace {

class LinearSvm final : public Classifier {
 public:
  explicit LinearSvm(const Settings& settings)
      : options_{kernels::LinearOptions::Kind::svm, settings.number("c"), 0,
                 ClassWeight(settings).is_balanced()},
        standardize_(settings.flag("standardize")) {}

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

class GaussianSvm final : public FoldwiseClassifier {
 public:
  explicit GaussianSvm(const Settings& settings)
      : c_(settings.number("c")),
        standardize_(settings.flag("standardize")),
        gamma_(settings.is("gamma", "scale") ? 0 : settings.number("gamma")),
        class_weight_(settings) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = standardize_ ? fit_scaling(matrix_of(table.train), fit) : matrix_of(table.train);
    const double gamma = gamma_ > 0 ? gamma_ : scale_gamma(train);
    const std::optional<LinearModel> model =
        fit_kernel_machines(gaussian_kernel(gram_of_rows(train), train, train, gamma),
                            {table.labels(), class_weight_.of(table)}, c_);
    if (!model) return &kNotConverged;
    std::vector<int> support;
    for (int k = 0; k < train.rows(); ++k) {
      if (!model->weights.row(k).isZero(0)) support.push_back(k);
    }
    fit.add("support_vectors", train(support, Eigen::all));
    fit.add_number("gamma", gamma);
    fit.add("weights", model->weights(support, Eigen::all));
    fit.add("bias", model->bias);
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const override {
    const Matrix inputs = standardize_ ? apply_scaling(fit, features) : features;
    const Matrix& support = fit["support_vectors"];
    const Matrix outputs = LinearModel{fit["weights"], fit["bias"]}(
        gaussian_kernel(inner_products_of_rows(inputs, support), inputs, support, fit.number("gamma")));
    return predict_from_votes(table_of(outputs), classes);
  }

  bool forms_kernel() const override { return true; }
  bool gives_probabilities() const override { return false; }

 private:
  double c_;
  bool standardize_;
  /// Zero to derive it from the features.
  double gamma_;
  ClassWeight class_weight_;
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
