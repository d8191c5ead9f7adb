#pragma once

#include "kernels/cuda/algebra.hpp"

namespace eegsweep::kernels::cuda {

/// The arguments of `Backend::csp`, on the device.
template <class T>
struct CspTask {
  const T* first_means;
  const T* second_means;
  Index count;
  int n;
  Index ends;
  T* filters;
  T* values;
};

/// `Backend::csp`. The host waits for it only where cuSOLVER is needed.
template <class T>
Deferred<std::vector<CspStatus>> find_spatial_patterns(const Algebra<T>& algebra, const CspTask<T>& task);

}  // namespace eegsweep::kernels::cuda
