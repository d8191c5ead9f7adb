#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::host {
namespace {

/// Between the rows of two matrices, given their inner products.
Matrix gaussian_kernel(const Matrix& products, const Matrix& rows, const Matrix& columns, double gamma) {
  return (gamma * (((2 * products).colwise() - rows.rowwise().squaredNorm()).rowwise() -
                   columns.rowwise().squaredNorm().transpose()))
      .array()
      .exp();
}

/// As in LIBSVM a tied vote goes to the earlier class, and as in scikit-learn the decision values
/// are the votes plus the confidence squeezed into (-1/3, 1/3).
Prediction vote(Table outputs, int classes) {
  if (classes == 2) return predict_from_scores(outputs);
  const Matrix values = matrix_of(outputs);
  RowMatrix votes = RowMatrix::Zero(values.rows(), classes), confidence = votes;
  for (int first = 0, pair = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second, ++pair) {
      for (Index k = 0; k < values.rows(); ++k) ++votes(k, values(k, pair) > 0 ? second : first);
      confidence.col(first) -= values.col(pair);
      confidence.col(second) += values.col(pair);
    }
  }
  const RowMatrix decisions = votes.array() + confidence.array() / (3 * (confidence.array().abs() + 1));
  Prediction prediction{
      nullptr, std::vector<int>(values.rows()), {decisions.data(), decisions.data() + decisions.size()}};
  for (Index k = 0; k < values.rows(); ++k) votes.row(k).maxCoeff(&prediction.labels[k]);
  return prediction;
}

class LinearSvm final : public Classifier {
 public:
  explicit LinearSvm(const Settings& settings)
      : options_{kernels::LinearOptions::Kind::svm, settings.number("c"), 0,
                 ClassWeight(settings).is_balanced()},
        standardize_(settings.flag("standardize")) {}

  ClassifierFits fit(const Learner& learner, FeatureTables tables) const override {
    ClassifierFits fits;
    Tables scaled;
    if (standardize_) {
      const std::vector<Table> features = features_of(tables);
      kernels::Scalings scalings = learner.fit_scaling(features);
      scaled = learner.apply_scaling(features, scalings.means, scalings.scales);
      fits.add("mean", std::move(scalings.means));
      fits.add("scale", std::move(scalings.scales));
    }
    add_linear(learner.fit_linear(standardize_ ? sets_of(tables, scaled) : sets_of(tables), options_), fits);
    return fits;
  }

  std::vector<Prediction> apply(const Learner& learner, const ClassifierFits& fits,
                                std::span<const Table> features, int classes) const override {
    Tables scaled;
    if (standardize_) features = scaled = learner.apply_scaling(features, fits["mean"], fits["scale"]);
    const Tables outputs = learner.apply_linear(features, fits["weights"], fits["bias"]);
    std::vector<Prediction> predictions(features.size());
    for (Index k = 0; k < outputs.size(); ++k) predictions[k] = vote(outputs[k], classes);
    return predictions;
  }

  std::optional<kernels::ClassifierRule> device_rule() const override {
    return kernels::ClassifierRule{.linear = options_, .standardizes = standardize_};
  }
  Prediction predict(Table scores, int classes) const override { return vote(scores, classes); }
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
    double gamma = gamma_;
    if (gamma == 0) {
      const double variance = (train.array() - train.mean()).square().mean();
      gamma = variance > 0 ? 1 / (train.cols() * variance) : 1;
    }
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
    return vote(table_of(outputs), classes);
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
  const Parameter gamma{"gamma",
                        Parameter::Kind::number,
                        std::string("scale"),
                        "the RBF kernel's inverse width",
                        1e-12,
                        1e6,
                        {{"scale", "one over the number of features times their variance"}}};
  StageEntry<Classifier> entry = stage_entry<Classifier, LinearSvm>(
      {"svm",
       "a support vector machine; one class against another if there are more than two",
       {cost_parameter(),
        choice("kernel", "the SVM's kernel", {{"linear", "linear"}, {"rbf", "Gaussian", {gamma}}}),
        {"standardize", Parameter::Kind::flag, true,
         "give the SVM's features zero mean and unit variance on the training fold"}}});
  entry.make = [](const Settings& settings) -> std::unique_ptr<Classifier> {
    if (settings.is("kernel", "rbf")) return std::make_unique<GaussianSvm>(settings);
    return std::make_unique<LinearSvm>(settings);
  };
  return entry;
}

}  // namespace eegsweep::host
