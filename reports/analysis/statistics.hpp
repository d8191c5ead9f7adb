#pragma once

// Each agrees with SciPy's function of the same purpose, except that no differences at all give p = 1.

#include <span>
#include <vector>

namespace eegsweep::reports {

struct Interval95 {
  double low, high;
};

/// Of the mean, by Student's t; NaN for a single value.
Interval95 confidence_interval(std::span<const double> values);

struct TestResult {
  /// Two-sided, and one-sided for a positive difference.
  double p, p_greater;
  /// Cohen's dz for the t-tests, and the rank-biserial correlation for Wilcoxon's. Its sign gives the side.
  double effect = 0;
};

TestResult paired_t_test(std::span<const double> differences);
/// Nadeau & Bengio (2003), for the folds of one cross-validation.
TestResult corrected_t_test(std::span<const double> differences, double test_to_train_ratio);
TestResult wilcoxon_test(std::span<const double> differences);
/// Flips signs: in every way for up to 20 differences, and else in 50,000 seeded ways.
TestResult permutation_test(std::span<const double> differences);

std::vector<double> holm_adjusted(std::span<const double> p);
/// Of one-sided p-values.
double stouffer_combined(std::span<const double> p, std::span<const double> weights);

struct Friedman {
  /// 1 is the best.
  std::vector<double> mean_ranks;
  double statistic, p;
};

/// One row of scores for each subject.
Friedman friedman_test(const std::vector<std::vector<double>>& scores);

/// The accuracy that guessing exceeds in no more than 5% of experiments (Müller-Putz et al. 2008).
double chance_threshold(int trials, double chance);

/// The exponent of the least-squares power law.
double fitted_exponent(std::span<const double> x, std::span<const double> y);

}  // namespace eegsweep::reports
