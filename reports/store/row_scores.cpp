#include "reports/store/row_scores.hpp"

#include <algorithm>

#include "kernels/learning/scores.hpp"

namespace eegsweep::reports {
namespace {

/// In the order of `ScoreKind`.
std::array<double, 4> listed_scores(const kernels::Scores& scores) {
  return {scores.accuracy, scores.balanced_accuracy, scores.auc, scores.kappa};
}

void add_choices(const FoldResult& result, int place, int fold, RowArrays& arrays) {
  for (const FoldResult::Feature& feature : result.selected)
    arrays.selected.push_back(
        {.config = place, .fold = fold, .band = feature.band, .feature = feature.feature});

  for (const auto& [name, value] : result.tuned) {
    TunedValue tuned{.config = place, .fold = fold, .parameter = {}, .value = value};
    name.copy(tuned.parameter, sizeof(tuned.parameter) - 1);
    arrays.tuned.push_back(tuned);
  }
}

}  // namespace

RowScorer::RowScorer(const Outline& outline, int evaluation)
    : evaluation_(outline.evaluations[evaluation]),
      trials_(outline.trials_of(evaluation)),
      classes_(static_cast<int>(trials_.classes.size())) {
  for (const int trial : evaluation_.test_trials) labels_.push_back(trials_.labels[trial]);
}

void RowScorer::score(std::span<const FoldResult> folds, Row& row, RowArrays& arrays) {
  if (std::ranges::any_of(folds, &FoldResult::failed)) return add_failure(arrays);

  pool(folds, arrays);
  for (int fold = 0; fold < std::ssize(folds); ++fold)
    add_choices(folds[fold], static_cast<int>(row.place), fold, arrays);

  score_folds(folds, row, arrays);
  if (evaluation_.is_replay) score_replay(folds, row, arrays);
}

void RowScorer::pool(std::span<const FoldResult> folds, RowArrays& arrays) {
  predictions_.clear();
  for (std::size_t fold = 0; fold < folds.size(); ++fold) {
    const FoldResult& result = folds[fold];
    const std::size_t tests = evaluation_.test_offsets[fold + 1] - evaluation_.test_offsets[fold];
    check_stored(result.predictions.size() == tests * (1 + trials_.course_ends.size()) &&
                 result.decisions.size() == tests * decision_width(classes_) &&
                 std::ranges::max(result.predictions) < classes_);

    predictions_.insert(predictions_.end(), result.predictions.data(), result.predictions.data() + tests);
    arrays.decision_values.insert(arrays.decision_values.end(), result.decisions.begin(),
                                  result.decisions.end());
  }

  arrays.predictions.insert(arrays.predictions.end(), predictions_.begin(), predictions_.end());
  const std::vector<int> confusion = learning::confusion_matrix(labels_, predictions_, classes_);
  arrays.confusion.insert(arrays.confusion.end(), confusion.begin(), confusion.end());
}

void RowScorer::score_folds(std::span<const FoldResult> folds, Row& row, RowArrays& arrays) {
  for (std::vector<double>& values : fold_scores_) values.clear();
  for (std::size_t fold = 0; fold < folds.size(); ++fold) {
    const int first = evaluation_.test_offsets[fold];
    const int tests = evaluation_.test_offsets[fold + 1] - first;
    const std::array scores =
        listed_scores(learning::scores_of({.labels = std::span(labels_).subspan(first, tests),
                                           .predictions = std::span(predictions_).subspan(first, tests),
                                           .decisions = folds[fold].decisions,
                                           .classes = classes_}));
    for (std::size_t kind = 0; kind < scores.size(); ++kind) fold_scores_[kind].push_back(scores[kind]);
  }

  const std::vector<double>& accuracies = fold_scores_.front();
  arrays.fold_accuracy.insert(arrays.fold_accuracy.end(), accuracies.begin(), accuracies.end());
  for (std::size_t kind = 0; kind < fold_scores_.size(); ++kind)
    row.measures[kind] = mean_of(fold_scores_[kind]);
  if (folds.size() > 1) row[Measure::accuracy_sd] = deviation_of(accuracies);
}

/// All steps are scored together. Kappa is also found at each position of the sliding window, and `max_kappa`
/// is the highest of those and of the row's own window.
void RowScorer::score_replay(std::span<const FoldResult> folds, Row& row, RowArrays& arrays) {
  const std::span decisions =
      std::span(arrays.decision_values).last(labels_.size() * decision_width(classes_));
  std::ranges::copy(listed_scores(learning::scores_of({labels_, predictions_, decisions, classes_})),
                    row.measures.begin());
  row[Measure::accuracy_sd] = NAN;
  row[Measure::max_kappa] = row[Measure::kappa];
  row[Measure::max_kappa_time] = trials_.window_end;

  const std::size_t positions = trials_.course_ends.size();
  for (std::size_t position = 0; position < positions; ++position) {
    predictions_.clear();
    for (const FoldResult& result : folds) {
      const std::size_t tests = result.predictions.size() / (1 + positions);
      for (std::size_t k = 0; k < tests; ++k)
        predictions_.push_back(result.predictions[tests + k * positions + position]);
    }

    const double kappa = learning::scores_of({labels_, predictions_, {}, classes_}).kappa;
    arrays.course_kappa.push_back(kappa);
    if (kappa > row[Measure::max_kappa]) {
      row[Measure::max_kappa] = kappa;
      row[Measure::max_kappa_time] = trials_.course_ends[position];
    }
  }
}

void RowScorer::add_failure(RowArrays& arrays) const {
  arrays.predictions.insert(arrays.predictions.end(), labels_.size(), -1);
  arrays.decision_values.insert(arrays.decision_values.end(), labels_.size() * decision_width(classes_), NAN);
  arrays.fold_accuracy.insert(arrays.fold_accuracy.end(), evaluation_.folds(), NAN);
  arrays.confusion.insert(arrays.confusion.end(), classes_ * classes_, 0);
  arrays.course_kappa.insert(arrays.course_kappa.end(), trials_.course_ends.size(), NAN);
}

}  // namespace eegsweep::reports
