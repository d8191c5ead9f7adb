#include "host/learning/svm.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Above this many features, one kernel matrix is cheaper than working from the features.
constexpr Index kMostFeaturesWithoutKernel = 16;

/// Two-class machines on any subset of one fold's training trials.
class Machines {
 public:
  /// `gamma` is that of the RBF kernel, or zero for the linear one.
  Machines(Matrix train, Matrix test, double gamma) : train_(std::move(train)), test_(std::move(test)) {
    has_kernel_ = gamma > 0 || train_.cols() > kMostFeaturesWithoutKernel;
    if (!has_kernel_) return;
    const Vector train_squares = train_.rowwise().squaredNorm(), test_squares = test_.rowwise().squaredNorm();
    test_ = inner_products_of_rows(test_, train_);
    train_ = gram_of_rows(train_);
    if (gamma == 0) return;
    train_ = (gamma * (((2 * train_).colwise() - train_squares).rowwise() - train_squares.transpose()))
                 .array()
                 .exp();
    test_ = (gamma * (((2 * test_).colwise() - test_squares).rowwise() - train_squares.transpose()))
                .array()
                .exp();
  }

  /// The test trials' decision values, positive for class `second`; nothing if the fit did not converge.
  std::optional<Vector> decide(std::span<const int> labels, int first, int second, double c) const {
    const std::vector<Index> trials = trials_of_pair(labels, first, second);
    const Vector signs = signs_of(labels, second)(trials);
    const Matrix own = has_kernel_ ? Matrix(train_(trials, trials)) : Matrix(train_(trials, Eigen::all));
    const SvmSolution solution = has_kernel_ ? solve_svm(own, signs, c) : solve_linear_svm(own, signs, c);
    if (!solution.converged) return std::nullopt;
    const Matrix values = has_kernel_ ? product(test_(Eigen::all, trials), solution.coefficients)
                                      : product(test_, inner_products_of_columns(own, solution.coefficients));
    return values.array() + solution.bias;
  }

 private:
  /// Features, or with a kernel its values against the training trials.
  Matrix train_, test_;
  bool has_kernel_;
};

class Svm final : public Classifier {
 public:
  explicit Svm(const Settings& settings)
      : c_(settings.number("c")),
        standardize_(settings.flag("standardize")),
        rbf_(settings.is("kernel", "rbf")),
        gamma_(rbf_ && !settings.is("gamma", "scale") ? settings.number("gamma") : 0) {}

  Prediction classify(const FeatureTable& table) const override {
    const Machines machines = prepare(table);
    const Index trials = table.test.rows();
    RowMatrix votes = RowMatrix::Zero(trials, table.classes), confidence = votes;
    for (int first = 0; first < table.classes; ++first) {
      for (int second = first + 1; second < table.classes; ++second) {
        const auto values = machines.decide(table.labels, first, second, c_);
        if (!values) return {&kNotConverged};
        if (table.classes == 2) return predict_from_scores(*values);
        for (Index k = 0; k < trials; ++k) ++votes(k, (*values)[k] > 0 ? second : first);
        confidence.col(first) -= *values;
        confidence.col(second) += *values;
      }
    }
    // As in LIBSVM a tied vote goes to the earlier class, and as in scikit-learn the decision values
    // are the votes plus the confidence squeezed into (-1/3, 1/3).
    const RowMatrix decisions = votes.array() + confidence.array() / (3 * (confidence.array().abs() + 1));
    Prediction prediction{
        nullptr, std::vector<int>(trials), {decisions.data(), decisions.data() + decisions.size()}};
    for (Index k = 0; k < trials; ++k) votes.row(k).maxCoeff(&prediction.labels[k]);
    return prediction;
  }

 private:
  Machines prepare(const FeatureTable& table) const {
    Matrix train = table.train, test = table.test;
    if (standardize_) {
      const Standardizer standardize(train);
      train = standardize(train);
      test = standardize(test);
    }
    double gamma = gamma_;
    if (rbf_ && gamma == 0) {
      const double variance = (train.array() - train.mean()).square().mean();
      gamma = variance > 0 ? 1 / (train.cols() * variance) : 1;
    }
    return {std::move(train), std::move(test), gamma};
  }

  double c_;
  bool standardize_, rbf_;
  /// Zero to derive it from the features.
  double gamma_;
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
