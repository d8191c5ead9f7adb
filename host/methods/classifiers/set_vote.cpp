#include "host/learning/lda.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The features of one set of spatial filters, as LDA scores.
struct Voter {
  std::vector<int> columns;
  LinearModel scores = {};
  Matrix train = {};
};

/// The aggregation of Lu et al. (2010): each set measures the distance to each class's nearest trial, and
/// scales these from zero to one. The class of the least sum wins.
class SetVote final : public Classifier {
 public:
  Decider train(const FeatureTable& table) const override {
    std::map<std::pair<int, int>, Voter> voters;
    for (int column = 0; column < table.train.cols(); ++column) {
      const FeatureOrigin origin = table.origins.empty() ? FeatureOrigin() : table.origins[column];
      voters[{origin.band, origin.set}].columns.push_back(column);
    }
    for (auto& [set, voter] : voters) {
      const Matrix features = table.train(Eigen::all, voter.columns);
      voter.scores = fit_lda_scores(features, table.labels, table.classes);
      voter.train = voter.scores(features);
    }
    return [voters, labels = std::vector(table.labels.begin(), table.labels.end()),
            classes = table.classes](const Matrix& test) {
      Matrix votes = Matrix::Zero(test.rows(), classes);
      for (const auto& [set, voter] : voters) {
        const Matrix scores = voter.scores(test(Eigen::all, voter.columns));
        for (Index k = 0; k < test.rows(); ++k) {
          const Vector distances = (voter.train.rowwise() - scores.row(k)).rowwise().norm();
          Eigen::ArrayXd nearest = Eigen::ArrayXd::Constant(classes, HUGE_VAL);
          for (Index t = 0; t < distances.size(); ++t)
            nearest[labels[t]] = std::min(nearest[labels[t]], distances[t]);
          const double spread = nearest.maxCoeff() - nearest.minCoeff();
          if (spread > 0) votes.row(k).array() -= (nearest - nearest.minCoeff()) / spread;
        }
      }
      return predict_from_scores(votes);
    };
  }
};

}  // namespace

StageEntry<Classifier> set_vote_stage() {
  return stage_entry<Classifier, SetVote>(
      {"set-vote", "a vote of nearest neighbours, in the LDA scores of each set of spatial filters"});
}

}  // namespace eegsweep::host
