#include "reports/store/scores.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

namespace eegsweep::reports {
namespace {

constexpr std::array kScoreNames{"accuracy", "balanced_accuracy", "auc", "kappa"};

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

}  // namespace

const char* name_of(ScoreKind kind) { return kScoreNames[static_cast<int>(kind)]; }

std::optional<ScoreKind> score_named(std::string_view name) {
  const auto* found = std::ranges::find(kScoreNames, name);
  if (found == kScoreNames.end()) return std::nullopt;
  return static_cast<ScoreKind>(found - kScoreNames.begin());
}

bool are_uneven(std::span<const int> labels) {
  std::map<int, int> counts;
  for (const int label : labels) ++counts[label];
  if (counts.empty()) return false;
  const auto [fewest, most] =
      std::ranges::minmax_element(counts, {}, [](auto entry) { return entry.second; });
  return 2 * most->second > 3 * fewest->second;
}

double Scores::of(ScoreKind kind) const {
  return std::array{accuracy, balanced_accuracy, auc, kappa}[static_cast<int>(kind)];
}

std::vector<int> confusion_matrix(std::span<const int> labels, std::span<const int> predictions,
                                  int classes) {
  std::vector<int> counts(classes * classes);
  for (std::size_t k = 0; k < labels.size(); ++k) ++counts[labels[k] * classes + predictions[k]];
  return counts;
}

double kappa_of(std::span<const int> confusion, int classes) {
  double total = 0, correct = 0, matching_pairs = 0;
  for (int c = 0; c < classes; ++c) {
    double actual = 0, predicted = 0;
    for (int other = 0; other < classes; ++other) {
      actual += confusion[c * classes + other];
      predicted += confusion[other * classes + c];
    }
    total += actual;
    correct += confusion[c * classes + c];
    matching_pairs += actual * predicted;
  }
  const double by_chance = matching_pairs / total;
  return (correct - by_chance) / (total - by_chance);
}

Scores score(std::span<const int> labels, std::span<const int> predictions, std::span<const double> decisions,
             int classes) {
  const std::vector<int> counts = confusion_matrix(labels, predictions, classes);
  const auto total = static_cast<double>(labels.size());
  double correct = 0;
  std::vector<double> recalls, areas;
  for (int c = 0; c < classes; ++c) {
    double actual = 0;
    for (int other = 0; other < classes; ++other) actual += counts[c * classes + other];
    correct += counts[c * classes + c];
    recalls.push_back(counts[c * classes + c] / actual);
    if (!decisions.empty() && (classes > 2 || c == 1))
      areas.push_back(area_under_roc(labels, decisions, decision_width(classes), c));
  }
  return {correct / total, mean_of(recalls), kappa_of(counts, classes), mean_of(areas)};
}

double score(ScoreKind kind, std::span<const int> labels, std::span<const int> predictions,
             std::span<const double> decisions, int classes) {
  if (kind != ScoreKind::accuracy)
    return score(labels, predictions, decisions.first(kind == ScoreKind::auc ? decisions.size() : 0), classes)
        .of(kind);
  double correct = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) correct += labels[k] == predictions[k] ? 1 : 0;
  return correct / static_cast<double>(labels.size());
}

double mean_of(std::span<const double> values) {
  double sum = 0, count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    ++count;
  }
  return sum / count;
}

double deviation_of(std::span<const double> values) {
  const double mean = mean_of(values);
  std::vector<double> squares(values.begin(), values.end());
  for (double& value : squares) value = (value - mean) * (value - mean);
  return std::sqrt(mean_of(squares));
}

}  // namespace eegsweep::reports
