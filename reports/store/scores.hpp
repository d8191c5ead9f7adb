#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace eegsweep::reports {

/// Decision values for each trial: one for two classes, larger for the second, and else one for each class.
constexpr int decision_width(int classes) { return classes == 2 ? 1 : classes; }

/// The score by which a sweep ranks and tests its configurations.
enum class ScoreKind : std::uint8_t { accuracy, balanced_accuracy, auc, kappa };

/// Its word in a sweep file, and its column in the results.
const char* name_of(ScoreKind kind);
/// Nothing for any other word, such as "auto".
std::optional<ScoreKind> score_named(std::string_view name);
/// Whether the classes that occur are more uneven than 60:40.
bool are_uneven(std::span<const int> labels);

/// Both skip NaN. The deviation is the population's, as NumPy's default is.
double mean_of(std::span<const double> values);
double deviation_of(std::span<const double> values);

}  // namespace eegsweep::reports
