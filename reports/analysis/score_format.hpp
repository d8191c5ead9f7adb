#pragma once

#include <string>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {

/// With that many decimals, and empty for NaN.
std::string fixed(double value, int decimals);
inline std::string percent(double fraction) { return fixed(100 * fraction, 1); }
/// To three significant digits, and empty for NaN.
std::string p_text(double p);

/// How a kind of score is shown: accuracies in percent, and the others as they are.
struct ScoreFormat {
  ScoreKind kind;

  /// From a score to the number that is shown.
  double factor() const { return kind == ScoreKind::auc || kind == ScoreKind::kappa ? 1 : 100; }
  int decimals() const { return factor() == 1 ? 3 : 1; }

  /// "balanced accuracy", "balanced accuracy %" and "balanced accuracy (%)".
  std::string name() const;
  std::string heading() const { return name() + (factor() == 1 ? "" : " %"); }
  std::string axis() const { return name() + (factor() == 1 ? "" : " (%)"); }
  /// Of a difference: "lead, points".
  std::string gap_heading(const std::string& what) const { return what + (factor() == 1 ? "" : ", points"); }

  /// "71.0", "71.0%" and "2.5 points".
  std::string number(double score) const { return fixed(factor() * score, decimals()); }
  std::string value(double score) const { return number(score) + (factor() == 1 ? "" : "%"); }
  std::string gap(double difference) const { return number(difference) + (factor() == 1 ? "" : " points"); }
};

}  // namespace eegsweep::reports
