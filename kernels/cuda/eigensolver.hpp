#pragma once

// The eigensolvers for matrices that are too large for one thread: the own kernels of
// bodies/tridiagonal.hpp, and cuSOLVER's.

#include "kernels/cuda/bodies/spectral.hpp"
#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {

/// A solver decomposes each source over its scale, which it also finds. See `scaled_entry`.
template <class T>
struct ScaledEigenproblems {
  Picked<T> sources;
  Index count;
  int n;
  /// A matrix for each problem, in which the sources may lie.
  T* work;
  /// Null, or else `work` unless only some are `wanted`.
  T* vectors;
  WantedVectors wanted;
  T* values;
  T* scales;
  /// Not zero for a matrix that did not converge.
  int* info;
  Pending pending;
};

/// Whether a block of the GPU can hold a matrix of that order.
template <class T>
bool suits_own_solver(const Stream& stream, Index n);

template <class T>
void solve_by_own_kernels(Stream& stream, const ScaledEigenproblems<T>& batch);

/// It finds all eigenvectors or none, also of the problems that are not pending. Its eigenvalues are
/// `kVendorScale` times larger.
template <class T>
void solve_by_vendor(Stream& stream, const ScaledEigenproblems<T>& batch);

}  // namespace eegsweep::kernels::cuda
