#include "host/learning/svm.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Above this many features, one kernel matrix is cheaper than working from the features.
constexpr Index kMostFeaturesWithoutKernel = 16;

/// Between the rows of two matrices, given their inner products.
Matrix gaussian_kernel(const Matrix& products, const Matrix& rows, const Matrix& columns, double gamma) {
  return (gamma * (((2 * products).colwise() - rows.rowwise().squaredNorm()).rowwise() -
                   columns.rowwise().squaredNorm().transpose()))
      .array()
      .exp();
}

/// One output for each pair of classes, positive for the second; nothing if a fit did not converge. With a
/// `gamma` its inputs are kernel values against the training trials, and else features.
std::optional<LinearModel> fit_machines(const Matrix& train, const WeightedLabels& targets, double c,
                                        double gamma) {
  const auto& [labels, weights] = targets;
  const auto classes = static_cast<int>(weights.size());
  const bool has_kernel = gamma > 0 || train.cols() > kMostFeaturesWithoutKernel;
  Matrix kernel = has_kernel ? gram_of_rows(train) : Matrix();
  if (gamma > 0) kernel = gaussian_kernel(kernel, train, train, gamma);
  if (classes == 2 && !has_kernel) {
    const SvmSolution solution = solve_linear_svm(train, signs_of(labels, 1), c, {weights[0], weights[1]});
    if (!solution.converged) return std::nullopt;
    return LinearModel{inner_products_of_columns(train, solution.coefficients),
                       RowVector::Constant(1, solution.bias)};
  }
  const int pairs = classes * (classes - 1) / 2;
  LinearModel model{Matrix::Zero(train.rows(), pairs), RowVector(pairs)};
  for (int first = 0, pair = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second, ++pair) {
      const std::vector<Index> trials = trials_of_pair(labels, first, second);
      const Vector signs = signs_of(labels, second)(trials);
      const SignWeights own{weights[first], weights[second]};
      const SvmSolution solution = has_kernel ? solve_svm(kernel(trials, trials), signs, c, own)
                                              : solve_linear_svm(train(trials, Eigen::all), signs, c, own);
      if (!solution.converged) return std::nullopt;
      model.weights.col(pair)(trials) = solution.coefficients;
      model.bias[pair] = solution.bias;
    }
  }
  if (gamma == 0) model.weights = inner_products_of_columns(train, model.weights);
  return model;
}

/// As in LIBSVM a tied vote goes to the earlier class, and as in scikit-learn the decision values
/// are the votes plus the confidence squeezed into (-1/3, 1/3).
Prediction vote(const Matrix& values, int classes) {
  if (classes == 2) return predict_from_scores(values);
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

class Svm final : public Classifier {
 public:
  explicit Svm(const Settings& settings)
      : c_(settings.number("c")),
        standardize_(settings.flag("standardize")),
        rbf_(settings.is("kernel", "rbf")),
        gamma_(rbf_ && !settings.is("gamma", "scale") ? settings.number("gamma") : 0),
        class_weight_(settings) {}

  const Fault* fit(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = standardize_ ? fit_scaling(table.train, fit) : table.train;
    double gamma = gamma_;
    if (rbf_ && gamma == 0) {
      const double variance = (train.array() - train.mean()).square().mean();
      gamma = variance > 0 ? 1 / (train.cols() * variance) : 1;
    }
    std::optional<LinearModel> model =
        fit_machines(train, {table.labels, class_weight_.of(table)}, c_, gamma);
    if (!model) return &kNotConverged;
    if (rbf_) {
      std::vector<int> support;
      for (int k = 0; k < train.rows(); ++k) {
        if (!model->weights.row(k).isZero(0)) support.push_back(k);
      }
      model->weights = Matrix(model->weights(support, Eigen::all));
      fit.add("support_vectors", train(support, Eigen::all));
      fit.add_number("gamma", gamma);
    }
    add_linear(std::move(*model), fit);
    return nullptr;
  }

  Prediction apply(const FittedArrays& fit, const Matrix& features, int classes) const override {
    Matrix inputs = standardize_ ? apply_scaling(fit, features) : features;
    if (rbf_) {
      const Matrix& support = fit["support_vectors"];
      inputs = gaussian_kernel(inner_products_of_rows(inputs, support), inputs, support, fit.number("gamma"));
    }
    return vote(apply_linear(fit, inputs), classes);
  }

  bool gives_probabilities() const override { return false; }

 private:
  double c_;
  bool standardize_, rbf_;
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
  return stage_entry<Classifier, Svm>(
      {"svm",
       "a support vector machine; one class against another if there are more than two",
       {cost_parameter(),
        choice("kernel", "the SVM's kernel", {{"linear", "linear"}, {"rbf", "Gaussian", {gamma}}}),
        {"standardize", Parameter::Kind::flag, true,
         "give the SVM's features zero mean and unit variance on the training fold"}}});
}

}  // namespace eegsweep::host
