#pragma once

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

constexpr int kMaxJacobiSweeps = 40;

/// The rotation that zeroes b in [[a, b], [b, c]], of a matrix whose largest entry is one.
template <class T>
struct JacobiRotation {
  EEGSWEEP_DEVICE JacobiRotation(T a, T b, T c)
      : is_needed(std::abs(b) > kEpsilon<T> * (std::sqrt(std::abs(a * c)) / 2 + kEpsilon<T>)) {
    const T half_gap = (c - a) / 2;
    tangent =
        is_needed ? b / (half_gap + std::copysign(std::sqrt(half_gap * half_gap + b * b), half_gap)) : 0;
    cos = 1 / std::sqrt(1 + tangent * tangent);
    sin = tangent * cos;
  }

  bool is_needed;
  T tangent, cos, sin;
};

}  // namespace eegsweep::kernels::cuda
