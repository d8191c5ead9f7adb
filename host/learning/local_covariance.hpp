#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Σ W_lm (x_l - x_m)(x_l - x_m)ᵀ / (2 Σ W_lm) over samples at most `reach` apart, with
/// W_lm = exp(-|x_l - x_m|² / σ), and σ `width` times the deviation of |x|² (Wang & Zheng 2008).
Matrix local_covariance(const RowMatrix& signals, Index reach, double width);

}  // namespace eegsweep::host
