#pragma once

#include <array>
#include <string_view>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

inline constexpr std::array<std::string_view, 38> kSignalFeatureNames{"mean",
                                                                      "median",
                                                                      "deviation",
                                                                      "skewness",
                                                                      "kurtosis",
                                                                      "maximum",
                                                                      "minimum",
                                                                      "activity",
                                                                      "mobility",
                                                                      "complexity",
                                                                      "difference_mean",
                                                                      "difference_max",
                                                                      "difference2_mean",
                                                                      "difference2_max",
                                                                      "slope_mean",
                                                                      "slope_variance",
                                                                      "amplitude_mean",
                                                                      "amplitude_variance",
                                                                      "zero_crossings",
                                                                      "variation",
                                                                      "alpha_power",
                                                                      "alpha_peak",
                                                                      "beta_power",
                                                                      "beta_peak",
                                                                      "approximation_mean",
                                                                      "approximation_deviation",
                                                                      "approximation_energy",
                                                                      "approximation_entropy",
                                                                      "detail_mean",
                                                                      "detail_deviation",
                                                                      "detail_energy",
                                                                      "detail_entropy",
                                                                      "ar1",
                                                                      "ar2",
                                                                      "ar3",
                                                                      "ar4",
                                                                      "ar5",
                                                                      "ar6"};

double median_of(Eigen::ArrayXd x);

/// Burg's estimate of the a in x[t] = a₁ x[t-1] + a₂ x[t-2] + … + noise, for a signal longer than the order.
Eigen::ArrayXd burg_coefficients(const Eigen::ArrayXd& x, int order);

/// The features of Sreeja et al. (2017), as docs/methods.md defines them, for signals of one length and rate.
class SignalFeatures {
 public:
  static constexpr Index kLeastSamples = 8;

  SignalFeatures(Index samples, double sfreq);

  /// One row for each row of `signals`, in the order of `kSignalFeatureNames`.
  Matrix operator()(const Matrix& signals) const;

 private:
  double sfreq_;
  /// The cosine and then the sine of each Fourier frequency from 7 to 30 Hz, scaled to give densities.
  Matrix waves_;
  Index alpha_bins_ = 0;
};

}  // namespace eegsweep::host
