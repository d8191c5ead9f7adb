#pragma once

// The steps of Riemannian means, tangent vectors and distances that follow an eigendecomposition.

#include <numbers>

#include "kernels/backend.hpp"
#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

/// One entry of a logarithm, into its place in the tangent vector.
template <class T>
struct PackTangent {
  const T* logs;
  Index n;
  T* vectors;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const Index i = e / n % n, j = e % n;
    if (j >= i)
      vectors[e / (n * n) * tangent_size(n) + i * n - i * (i + 1) / 2 + j] =
          i == j ? logs[e] : logs[e] * std::numbers::sqrt2_v<T>;
  }
};

/// The norm of the logarithms of one matrix's eigenvalues.
template <class T>
struct LogNorm {
  const T* values;
  Index n;
  T* norms;

  EEGSWEEP_DEVICE void operator()(Index k) const {
    T squares = 0;
    for (Index i = 0; i < n; ++i) squares += std::log(values[k * n + i]) * std::log(values[k * n + i]);
    norms[k] = std::sqrt(squares);
  }
};

/// Multiplies entry (a, b) by (δ/2) coth(δ/2), where δ = log λa - log λb: the Hessian of half the
/// squared distance to a matrix, in that matrix's eigenbasis.
template <class T>
struct ApplyCurvature {
  const T* values;
  Index n;
  T* matrices;

  EEGSWEEP_DEVICE void operator()(Index e) const {
    const T a = values[e / n], b = values[e / (n * n) * n + e % n];
    const T half = std::log(a / b) / 2;
    if (std::abs(half) > T(kFlatCurvature<T>)) matrices[e] *= half * (a + b) / (a - b);
  }
};

/// One group's conjugate gradients, in one block.
template <class T>
struct ConjugateGradients {
  enum class Phase : std::uint8_t {
    /// Writes the squared norm of the residual.
    measure,
    /// Begins from a step of zero.
    start,
    /// Takes one step, given the Hessian's `product` with the direction.
    advance
  };

  Phase phase;
  Index count, size;
  T *residual, *direction, *step;
  const T* product;
  /// A group rests while its `squares` are at or below its `goals`.
  T* squares;
  const T* goals;

  Geometry geometry() const { return {count, threads_for(size), bytes_for<T>(threads_for(size))}; }

  template <class Block>
  EEGSWEEP_DEVICE void operator()(Block block) const {
    const Index first = block.index() * size + block.rank(), last = (block.index() + 1) * size;
    const auto dot = [&](const T* a, const T* b) {
      T sum = 0;
      for (Index e = first; e < last; e += block.size()) sum += a[e] * b[e];
      return block_sum(block, sum, block.template shared<T>());
    };
    const T before = phase == Phase::measure ? 0 : squares[block.index()];
    if (phase != Phase::measure && !(before > goals[block.index()])) return;
    if (phase == Phase::start) {
      for (Index e = first; e < last; e += block.size()) {
        step[e] = 0;
        direction[e] = residual[e];
      }
      return;
    }
    if (phase == Phase::advance) {
      const T length = before / dot(direction, product);
      for (Index e = first; e < last; e += block.size()) {
        step[e] += length * direction[e];
        residual[e] -= length * product[e];
      }
    }
    const T after = dot(residual, residual);
    for (Index e = first; phase == Phase::advance && e < last; e += block.size())
      direction[e] = residual[e] + after / before * direction[e];
    if (block.rank() == 0) squares[block.index()] = after;
  }
};

}  // namespace eegsweep::kernels::cuda
