#include "reports/store/scores.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

namespace eegsweep::reports {
namespace {

constexpr std::array kScoreNames{"accuracy", "balanced_accuracy", "auc", "kappa"};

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
