#include "host/methods/stage_list.hpp"
#include "kernels/learning/lda.hpp"

namespace eegsweep::host {
namespace {

/// The aggregation of Lu et al. (2010): each set of spatial filters measures the distance to each class's
/// nearest trial in its own LDA scores, and scales these from zero to one. The class of the least sum wins.
class SetVote final : public FoldwiseClassifier {
 public:
  const Fault* fit_one(const FeatureTable& table, FittedArrays& fit) const override {
    const Matrix train = matrix_of(table.train);
    int set = 0;
    for (const std::vector<int>& columns : table.columns_by_set()) {
      const Matrix features = train(Eigen::all, columns);
      const LinearModel scores = fit_lda_scores(features, table.labels(), table.classes());
      fit.add(name("columns", set), as_column(columns));
      fit.add(name("weights", set), scores.weights);
      fit.add(name("bias", set), scores.bias);
      fit.add(name("scores", set++), scores(features));
    }
    fit.add("labels", as_column(table.labels()));
    return nullptr;
  }

  Prediction apply_one(const FittedArrays& fit, const Matrix& features, int classes) const override {
    const std::vector<int> labels = as_integers(fit["labels"]);
    Matrix votes = Matrix::Zero(features.rows(), classes);
    for (int set = 0; fit.find(name("columns", set)) != nullptr; ++set) {
      const LinearModel to_scores{fit[name("weights", set)], fit[name("bias", set)]};
      const Matrix scores = to_scores(features(Eigen::all, as_integers(fit[name("columns", set)])));
      const Matrix& train = fit[name("scores", set)];
      for (Index k = 0; k < features.rows(); ++k) {
        const Vector distances = (train.rowwise() - scores.row(k)).rowwise().norm();
        Eigen::ArrayXd nearest = Eigen::ArrayXd::Constant(classes, HUGE_VAL);
        for (Index t = 0; t < distances.size(); ++t)
          nearest[labels[t]] = std::min(nearest[labels[t]], distances[t]);
        const double spread = nearest.maxCoeff() - nearest.minCoeff();
        if (spread > 0) votes.row(k).array() -= (nearest - nearest.minCoeff()) / spread;
      }
    }
    return predict_from_scores(table_of(votes));
  }

  bool gives_probabilities() const override { return false; }

 private:
  static std::string name(const std::string& array, int set) { return array + '_' + std::to_string(set); }
};

}  // namespace

StageEntry<Classifier> set_vote_stage() {
  return stage_entry<Classifier, SetVote>(
      {"set-vote", "a vote of nearest neighbours, in the LDA scores of each set of spatial filters"});
}

}  // namespace eegsweep::host
