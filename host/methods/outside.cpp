#include "host/methods/outside.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Its features are the class that the model predicts, and then its value for each class. Training trials
/// have none.
class UserModel final : public FoldwiseExtractor {
 public:
  explicit UserModel(const Settings& settings)
      : name_(settings.text("model")), takes_trials_(settings.is("input", "trials")) {}

  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& /*fits*/) const override {
    std::vector<FeatureBlock> blocks(problems.list.size());
    kernels::parallel_for(std::ssize(blocks), kernels::kCostOfOwnThread, [&](Index first, Index last) {
      for (Index p = first; p < last; ++p) blocks[p] = block_of(problems, problems.list[p]);
    });
    return blocks;
  }
  Index feature_count(Index /*signals*/, int classes) const override { return 1 + classes; }
  bool needs_signals() const override { return takes_trials_; }
  bool is_outside() const override { return true; }

 private:
  FeatureBlock block_of(const Problems& problems, const Problem& problem) const {
    const Split& split = *problem.split;
    const std::vector<int> trials = all_trials_of(split);
    const Index n = problems.matrices.rows(), tested = std::ssize(split.test);
    const kernels::Shape shape{std::ssize(trials), n,
                               takes_trials_ ? problem.signals->lengths[trials.front()] : n};
    FeatureBlock block{nullptr, Matrix::Zero(shape.count, feature_count(n, split.classes))};
    std::vector<double> values;
    if (takes_trials_) {
      values.reserve(shape.size());
      for (const int trial : trials) {
        const RowMatrix& own = problem.signals->trials[trial];
        if (own.cols() != shape.cols) return {&kUnevenTrials, std::move(block.values)};
        values.insert(values.end(), own.data(), own.data() + own.size());
      }
    } else {
      kernels::Batch own = problems.backend.allocate(shape);
      problems.backend.gather(problems.matrices.slice(problem.matrices.first, problem.matrices.count), trials,
                              kernels::sequence(n * n), own);
      values = problems.backend.downloaded(own);
    }
    const OutsideAnswer answer = problems.models->at(name_)({shape, values, split.train_labels});
    if (!answer.error.empty()) return {fault_with(kModelFailed, answer.error), std::move(block.values)};
    if (std::ssize(answer.labels) != tested || std::ssize(answer.values) != tested * split.classes)
      throw std::logic_error("an outside model's answer does not fit its fold");
    block.values.bottomRows(tested) << as_column(answer.labels),
        RowMatrix::Map(answer.values.data(), tested, split.classes);
    return block;
  }

  static constexpr Fault kUnevenTrials{
      "lacks_data",
      "the sessions differ in their rates, so the trials make no array; give resample under [data]"};

  std::string name_;
  bool takes_trials_;
};

/// `compute` takes these predictions from the study, which has read and checked them.
class FromFile final : public FoldwiseExtractor {
 public:
  std::vector<FeatureBlock> extract_blocks(const Problems& /*problems*/, StageFits& /*fits*/) const override {
    throw std::logic_error("predictions from a file cannot be made for other folds");
  }
  Index feature_count(Index /*signals*/, int classes) const override { return 1 + classes; }
  bool is_outside() const override { return true; }
};

class Given final : public FoldwiseClassifier {
  const Fault* fit_one(const FeatureTable& /*table*/, FittedArrays& /*fit*/) const override {
    return nullptr;
  }
  Prediction apply_one(const FittedArrays& /*fit*/, const Matrix& features, int classes) const override {
    return given_prediction(as_integers(features.col(0)), features.rightCols(classes));
  }
};

}  // namespace

Prediction given_prediction(std::vector<int> labels, const Matrix& values) {
  const RowMatrix decisions = values.cols() == 2 ? Matrix(values.col(1) - values.col(0)) : values;
  return {nullptr, std::move(labels), {decisions.data(), decisions.data() + decisions.size()}};
}

StageEntry<Extractor> user_model_stage() {
  using namespace std::string_literals;
  return stage_entry<Extractor, UserModel>(
      {"model",
       "none: a scikit-learn estimator classifies the trials",
       {{"model", Parameter::Kind::name, ""s, "the estimator, which only Python can give"},
        choice(
            "input", "what the estimator gets",
            {{"trials", "trials × channels × samples"}, {"covariances", "trials × channels × channels"}})}});
}

StageEntry<Extractor> predictions_stage() {
  using namespace std::string_literals;
  return stage_entry<Extractor, FromFile>(
      {"predictions",
       "none: a model that ran elsewhere has classified the trials",
       {{"predictions", Parameter::Kind::name, ""s, "the CSV file that it wrote"}}});
}

StageEntry<Classifier> given_stage() {
  return stage_entry<Classifier, Given>({"given", "the class that such a model predicts"});
}

}  // namespace eegsweep::host
