#include "reports/analysis/score_format.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

namespace eegsweep::reports {

std::string fixed(double value, int decimals) {
  if (std::isnan(value)) return "";
  const std::string text = fmt::format("{:.{}f}", value, decimals);
  return text.find_first_not_of("-0.") == std::string::npos && text.front() == '-' ? text.substr(1) : text;
}

std::string p_text(double p) { return std::isnan(p) ? "" : fmt::format("{:.3g}", p); }

std::string ScoreFormat::name() const {
  return std::array{"accuracy", "balanced accuracy", "AUC", "kappa"}[static_cast<int>(kind)];
}

}  // namespace eegsweep::reports
