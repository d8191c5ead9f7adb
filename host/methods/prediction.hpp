#pragma once

// What classifiers make of test trials.

#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// A class for each of some trials, or why there is none.
struct Prediction {
  const Fault* fault = nullptr;
  std::vector<int> labels = {};
  /// `reports::decision_width` values for each trial.
  std::vector<double> decisions = {};
  Tuned tuned = {};
};

/// The same, where someone else holds the numbers.
struct PredictionView {
  const Fault* fault = nullptr;
  std::span<const int> labels = {};
  std::span<const double> decisions = {};
  Tuned tuned = {};

  Prediction copy() const {
    return {fault, {labels.begin(), labels.end()}, {decisions.begin(), decisions.end()}, tuned};
  }
};

/// From log-posteriors, which may be off by a term for each trial. A single column is that of the
/// second class against the first.
Prediction predict_from_scores(kernels::Table scores);

/// From an output for each pair of classes, positive for the second.
/// As in LIBSVM a tied vote goes to the earlier class, and as in scikit-learn the decision values
/// are the votes plus the confidence squeezed into (-1/3, 1/3).
Prediction predict_from_votes(kernels::Table outputs, int classes);

/// Those of a batch of folds, in a few blocks of memory.
class Predictions {
 public:
  /// Makes room for that many folds and test trials.
  Predictions(Index folds = 0, Index trials = 0);

  void add(const Prediction& prediction);
  /// As `predict_from_scores` and `predict_from_votes` would.
  void add_scores(kernels::Table scores);
  void add_votes(kernels::Table outputs, int classes);

  /// It lasts until the next is added.
  PredictionView operator[](Index fold) const;

 private:
  /// Where a fold's entries end in each array.
  struct Ends {
    const Fault* fault = nullptr;
    std::size_t labels = 0;
    std::size_t decisions = 0;
    std::size_t tuned = 0;
  };

  void end_fold(const Fault* fault) {
    ends_.push_back({fault, labels_.size(), decisions_.size(), tuned_.size()});
  }

  std::vector<Ends> ends_;
  std::vector<int> labels_;
  std::vector<double> decisions_;
  Tuned tuned_;
};

}  // namespace eegsweep::host
