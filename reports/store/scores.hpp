#pragma once

#include <span>
#include <vector>

namespace eegsweep::reports {

/// Decision values for each trial: one for two classes, larger for the second, and else one for each class.
constexpr int decision_width(int classes) { return classes == 2 ? 1 : classes; }

/// Each as scikit-learn defines it, or NaN where it is undefined.
struct Scores {
  double accuracy, balanced_accuracy, kappa;
  /// With more than two classes, the mean of each class against the rest.
  double auc;
};

/// Counts with the true class in rows and the predicted one in columns.
std::vector<int> confusion_matrix(std::span<const int> labels, std::span<const int> predictions, int classes);

double kappa_of(std::span<const int> confusion, int classes);

Scores score(std::span<const int> labels, std::span<const int> predictions, std::span<const double> decisions,
             int classes);

/// Both skip NaN. The deviation is the population's, as NumPy's default is.
double mean_of(std::span<const double> values);
double deviation_of(std::span<const double> values);

}  // namespace eegsweep::reports
