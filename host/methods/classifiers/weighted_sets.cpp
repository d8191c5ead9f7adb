// Linear SVMs that give each set of spatial filters a weight.

#include <cmath>

#include "host/learning/joint_information.hpp"
#include "host/methods/classifiers/shared_parameters.hpp"
#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/learning/svm.hpp"

namespace eegsweep::host {
namespace {

/// The sets' weights and machines fold into one linear map of the standardised features.
class WeightedSets : public FoldwiseClassifier {
 public:
  explicit WeightedSets(const Settings& settings) : c_(settings.number("c")), class_weight_(settings) {}

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const final {
    const Matrix outputs = LinearModel{fit["weights"], fit["bias"]}(apply_scaling(fit, features));
    Prediction prediction = predict_from_votes(table_of(outputs), classes);
    const Matrix& shares = fit["set_weights"];
    for (Index set = 0; set < shares.size(); ++set) prediction.tuned.emplace_back("set_weight", shares(set));
    return prediction;
  }

  bool forms_kernel() const final { return true; }
  bool gives_probabilities() const final { return false; }

 protected:
  std::optional<LinearModel> machines_for(const Matrix& features, const FeatureTable& table) const {
    return fit_linear_machines(features, {table.labels(), class_weight_.of(table)}, c_);
  }

  static void store(const LinearModel& model, const Vector& shares, FittedArrays& fit) {
    fit.add("weights", model.weights);
    fit.add("bias", model.bias);
    fit.add("set_weights", shares);
  }

 private:
  double c_;
  ClassWeight class_weight_;
};

/// Suk & Lee (2013): each set has an SVM of its own, whose output counts in proportion to exp(its
/// information).
class InformativeSets final : public WeightedSets {
 public:
  using WeightedSets::WeightedSets;

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = fit_scaling(matrix_of(table.train), fit);
    const std::vector<std::vector<int>> sets = table.columns_by_set();
    const Index outputs = table.classes() * (table.classes() - 1) / 2;
    LinearModel sum{Matrix::Zero(train.cols(), outputs), RowVector::Zero(outputs)};
    Vector shares(sets.size());
    for (Index set = 0; set < shares.size(); ++set) {
      const Matrix features = train(Eigen::all, sets[set]);
      const std::optional<LinearModel> own = machines_for(features, table);
      if (!own) return &kNotConverged;
      shares[set] = std::exp(std::fmax(0, joint_information(features, table.labels())));
      sum.weights(sets[set], Eigen::all) = shares[set] * own->weights;
      sum.bias += shares[set] * own->bias;
    }
    store({sum.weights / shares.sum(), sum.bias / shares.sum()}, shares / shares.sum(), fit);
    return nullptr;
  }
};

/// Lp-norm multiple kernel learning (Kloft et al. 2011), with a linear kernel of mean diagonal one for each
/// set.
class MultipleKernels final : public WeightedSets {
 public:
  explicit MultipleKernels(const Settings& settings)
      : WeightedSets(settings), p_(settings.number("mkl_norm")), max_steps_(settings.integer("max_steps")) {}

  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = fit_scaling(matrix_of(table.train), fit);
    const std::vector<std::vector<int>> sets = table.columns_by_set();
    const auto with_unit_norm = [&](const Eigen::ArrayXd& values) -> Vector {
      return values / std::pow(values.pow(p_).sum(), 1 / p_);
    };
    Vector shares = with_unit_norm(Eigen::ArrayXd::Ones(std::ssize(sets))), scales(train.cols());
    std::optional<LinearModel> model;
    const Status status = iterate(max_steps_, kFlatGradient, [&]() -> double {
      for (Index set = 0; set < shares.size(); ++set)
        scales(sets[set]).setConstant(std::sqrt(shares[set] / std::ssize(sets[set])));
      model = machines_for(train * scales.asDiagonal(), table);
      if (!model) return 0;
      Eigen::ArrayXd norms(shares.size());
      for (Index set = 0; set < shares.size(); ++set)
        norms[set] = std::sqrt(shares[set]) * model->weights(sets[set], Eigen::all).norm();
      // A machine with no weight at all leaves nothing to share out.
      if (!(norms.sum() > 1e-6)) return 0;
      const Vector earlier = std::exchange(shares, with_unit_norm(norms.pow(2 / (p_ + 1))));
      return (shares - earlier).cwiseAbs().maxCoeff();
    });
    if (!model) return &kNotConverged;
    store({scales.asDiagonal() * model->weights, model->bias}, shares, fit);
    return fault_of_iteration(status);
  }

 private:
  double p_;
  int max_steps_;
};

}  // namespace

StageEntry<Classifier> set_svm_stage() {
  return stage_entry<Classifier, InformativeSets>(
      {"set-svm",
       "an SVM for each set of spatial filters, weighted by the set's information",
       {cost_parameter()}});
}

StageEntry<Classifier> multiple_kernel_stage() {
  return stage_entry<Classifier, MultipleKernels>(
      {"mkl",
       "one SVM that learns a weight for each set of spatial filters",
       {cost_parameter(),
        tunable("mkl_norm", 2, "the norm of the sets' weights; 1 makes them sparse", 100, {1, 1.333, 2, 4},
                1),
        max_steps_parameter()}});
}

}  // namespace eegsweep::host
