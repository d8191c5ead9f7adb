#pragma once

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// A matrix in main memory. One of its steps is 1.
template <class T>
struct Strided {
  const T* entries;
  Index row_step, col_step;

  const T& operator()(Index i, Index j) const { return entries[i * row_step + j * col_step]; }
};

/// `out` = A B, row by row, where A is rows × depth. With `is_symmetric`, half of it is computed and
/// mirrored.
template <class T>
struct DenseProduct {
  Index rows, cols, depth;
  Strided<T> a, b;
  T* out;
  bool is_symmetric;
};

/// On this thread, with the processor's widest instructions.
void multiply_on_cpu(const DenseProduct<double>& product);
void multiply_on_cpu(const DenseProduct<float>& product);

}  // namespace eegsweep::kernels
