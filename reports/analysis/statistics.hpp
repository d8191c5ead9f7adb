#pragma once

// Each agrees with SciPy's function of the same purpose, except that no differences at all give p = 1.

#include <span>
#include <vector>

namespace eegsweep::reports {

/// Of every test.
constexpr double kAlpha = 0.05;

struct Interval95 {
  double low, high;
};

/// Of the mean, by Student's t; NaN for a single value.
Interval95 confidence_interval(std::span<const double> values);

/// The same for scores whose training sets overlap (Nadeau & Bengio 2003), with at least that variance.
Interval95 corrected_interval(std::span<const double> values, double test_to_train_ratio,
                              double least_variance);
/// Wilson's (1927) interval for a share of `trials`, which need not be a whole number.
Interval95 wilson_interval(double share, double trials);

/// The chance that a standard normal variable exceeds `z`.
double normal_tail(double z);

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

/// The share of a statistic's draws under the null that reach the observed value, or are NaN.
double share_reaching(std::span<const double> draws, double observed);

/// The fewest subjects with which an exact test of signs or signed ranks can pass Holm's correction.
int subjects_needed(std::size_t comparisons);

/// Rows of ±1, the first all positive: every choice of signs if there are at most 2048, and else that many
/// seeded ones.
std::vector<std::vector<double>> sign_flips(std::size_t count);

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

/// The gap in mean rank beyond which two methods differ, by Nemenyi's test (Demšar 2006).
double critical_difference(std::size_t methods, std::size_t subjects);

/// The accuracy that guessing exceeds in no more than 5% of experiments (Müller-Putz et al. 2008).
double chance_threshold(int trials, double chance);

/// The exponent of the least-squares power law.
double fitted_exponent(std::span<const double> x, std::span<const double> y);

}  // namespace eegsweep::reports
