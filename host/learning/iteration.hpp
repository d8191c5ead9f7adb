#pragma once

// When an iteration has converged. None stops in silence: each returns a status.

#include <cmath>
#include <functional>

#include "kernels/status.hpp"

namespace eegsweep::host {

using kernels::Status;

/// As shares of an objective's scale: a gradient that counts as flat, and a gain that counts as none.
constexpr double kFlatGradient = 1e-4, kLeastGain = 1e-8;

/// An objective's value. Its scale is the sum of its terms' magnitudes, or 1 for a logarithm of a ratio.
struct Level {
  double value;
  double scale = 1;
};

/// Repeats `step`, which returns how much it changed, until that is at most `tolerance`.
inline Status iterate(int max_steps, double tolerance, const std::function<double()>& step) {
  for (int count = 0; count < max_steps; ++count) {
    const double change = step();
    if (std::isnan(change)) return Status::not_finite;
    if (change <= tolerance) return Status::ok;
  }
  return Status::not_converged;
}

/// Repeats `step`, which returns the objective that it reached, until it gains no more.
inline Status iterate_until_level(int max_steps, const std::function<Level()>& step) {
  double earlier = HUGE_VAL;
  return iterate(max_steps, kLeastGain, [&]() -> double {
    const auto [value, scale] = step();
    if (!std::isfinite(value)) return NAN;
    const double gain = std::abs(value - earlier);
    earlier = value;
    return gain == 0 ? 0 : gain / scale;
  });
}

}  // namespace eegsweep::host
