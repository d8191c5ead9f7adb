#include "kernels/learning/scores.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::learning {
namespace {

double area_by_all_pairs(std::span<const int> labels, std::span<const double> decisions, int width,
                         int positive) {
  int half_wins = 0, pairs = 0;
  for (std::size_t a = 0; a < labels.size(); ++a) {
    for (std::size_t b = 0; labels[a] == positive && b < labels.size(); ++b) {
      const int counts = static_cast<int>(labels[b] != positive);
      pairs += counts;
      half_wins += counts * (static_cast<int>(decisions[a * width] > decisions[b * width]) +
                             static_cast<int>(decisions[a * width] >= decisions[b * width]));
    }
  }
  return half_wins / (2.0 * pairs);
}

/// The chance that a trial of class `positive` outranks one of another class, with ties counting half.
double area_under_roc(std::span<const int> labels, std::span<const double> decisions, int width,
                      int positive) {
  constexpr std::size_t kMostWithoutSorting = 48;
  if (labels.size() <= kMostWithoutSorting)
    return area_by_all_pairs(labels, decisions.subspan(width == 1 ? 0 : positive), width, positive);
  std::vector<std::pair<double, bool>> ranked(labels.size());
  for (std::size_t k = 0; k < labels.size(); ++k) {
    ranked[k] = {decisions[k * width + (width == 1 ? 0 : positive)], labels[k] == positive};
  }
  std::ranges::sort(ranked);
  double wins = 0, positives = 0, negatives = 0;
  for (std::size_t first = 0, last = 0; first < ranked.size(); first = last) {
    double tied_positives = 0, tied_negatives = 0;
    for (; last < ranked.size() && !(ranked[first].first < ranked[last].first); ++last)
      ++(ranked[last].second ? tied_positives : tied_negatives);
    wins += tied_positives * (negatives + tied_negatives / 2);
    positives += tied_positives;
    negatives += tied_negatives;
  }
  return wins / (positives * negatives);
}

/// Of the values that are defined.
class DefinedMean {
 public:
  void add(double value) {
    if (std::isnan(value)) return;
    sum_ += value;
    ++count_;
  }
  double get() const { return sum_ / count_; }

 private:
  double sum_ = 0, count_ = 0;
};

}  // namespace

std::vector<int> confusion_matrix(std::span<const int> labels, std::span<const int> predictions,
                                  int classes) {
  std::vector<int> counts(classes * classes);
  for (std::size_t k = 0; k < labels.size(); ++k) ++counts[labels[k] * classes + predictions[k]];
  return counts;
}

kernels::Scores scores_of(const kernels::TestedSet& tested) {
  const auto& [labels, predictions, decisions, classes] = tested;
  const auto total = static_cast<double>(labels.size());
  double correct = 0, matching_pairs = 0;
  DefinedMean recall, area;
  for (int c = 0; c < classes; ++c) {
    int actual = 0, predicted = 0, both = 0;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      const int is = static_cast<int>(labels[k] == c), is_said = static_cast<int>(predictions[k] == c);
      actual += is;
      predicted += is_said;
      both += is & is_said;
    }
    correct += both;
    matching_pairs += static_cast<double>(actual) * predicted;
    recall.add(static_cast<double>(both) / actual);
    if (!decisions.empty() && (classes > 2 || c == 1))
      area.add(area_under_roc(labels, decisions, kernels::decision_width(classes), c));
  }
  const double by_chance = matching_pairs / total;
  return {correct / total, recall.get(), (correct - by_chance) / (total - by_chance), area.get()};
}

}  // namespace eegsweep::learning
