#pragma once

#include "host/evaluation/schemes.hpp"
#include "host/methods/classifier.hpp"

namespace eegsweep::host {

/// The name of each of the evaluation's folds in the files of `eegsweep folds`. It changes with the samples,
/// the labels, the window and the split.
std::vector<std::string> fold_names(const Evaluation& evaluation);

/// What a model that ran elsewhere predicts for each test trial.
class OutsidePredictions {
 public:
  /// Refuses a file that does not have each test trial of those evaluations exactly once, and nothing else.
  OutsidePredictions(const std::filesystem::path& file, std::span<const Evaluation* const> evaluations);

  /// One for each split of one of them.
  std::vector<Prediction> of(const Evaluation& evaluation) const;
  /// Of the predictions.
  const std::string& digest() const { return digest_; }
  /// Those whose column speaks for another class where that class is predicted, as when two columns are
  /// swapped.
  const std::vector<std::string>& contradicted_classes() const { return contradicted_; }

 private:
  std::vector<std::string> contradicted_;
  /// By the folds' names.
  std::map<std::string, Prediction> predictions_;
  std::string digest_;
};

}  // namespace eegsweep::host
