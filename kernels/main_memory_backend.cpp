#include "kernels/main_memory_backend.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/host_memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

template <class T>
double trace_of(const T* matrix, Index n) {
  double trace = 0;
  for (Index i = 0; i < n; ++i) trace += matrix[i * n + i];
  return trace;
}

}  // namespace

template <class T>
Batch MainMemoryBackend<T>::allocate(Shape shape) {
  return {allocate_bytes(shape.size() * sizeof(T)), shape, precision()};
}

template <class T>
void MainMemoryBackend<T>::upload(std::span<const double> values, BatchView target) {
  std::ranges::copy(values, target.address<T>());
}

template <class T>
void MainMemoryBackend<T>::download(ConstBatchView source, std::span<double> values) {
  std::copy_n(source.address<T>(), values.size(), values.begin());
}

template <class T>
void MainMemoryBackend<T>::gather(ConstBatchView source, std::span<const int> matrices,
                                  std::span<const int> elements, BatchView out) {
  parallel_for(std::ssize(matrices), std::ssize(elements), [&](Index first, Index last) {
    const T* start = source.address<T>();
    const Index size = source.shape().matrix_size();
    T* target = out.address<T>() + first * std::ssize(elements);
    for (const int matrix : matrices.subspan(first, last - first)) {
      const T* values = start + matrix * size;
      for (const int element : elements) *target++ = values[element];
    }
  });
}

template <class T>
void MainMemoryBackend<T>::shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) {
  const Index n = matrices.rows();
  for (Index k = 0; k < matrices.count(); ++k) {
    const std::span matrix(matrices.address<T>(k), n * n);
    const double trace = trace_of(matrix.data(), n);
    double squares = 0;
    for (const double value : matrix) squares += value * value;
    const double moment = shrinkage.rule == Shrinkage::Rule::ledoit_wolf ? *fourth_moments.address<T>(k) : 0;
    const double weight = shrinkage.weight(n, trace, squares, moment);
    for (T& value : matrix) value *= static_cast<T>(1 - weight);
    for (Index i = 0; i < n; ++i) matrix[i * n + i] += static_cast<T>(weight * trace / n);
  }
}

template <class T>
void MainMemoryBackend<T>::normalize_trace(BatchView matrices) {
  const Index n = matrices.rows();
  parallel_for(matrices.count(), n * n, [&](Index first, Index last) {
    for (T* matrix = matrices.address<T>(first); matrix != matrices.address<T>(last); matrix += n * n) {
      const double trace = trace_of(matrix, n);
      const auto scale = static_cast<T>(trace == 0 ? 1 : 1 / trace);
      if (n == 2) {
        // A literal size unrolls the commonest case, one pair of filters.
        for (Index e = 0; e < 4; ++e) matrix[e] *= scale;
      } else {
        for (T& value : std::span(matrix, n * n)) value *= scale;
      }
    }
  });
}

template <class T>
void make_largest_weight_positive(std::span<T> filter) {
  if (*std::ranges::max_element(filter, {}, [](T weight) { return std::abs(weight); }) >= 0) return;
  for (T& weight : filter) weight = -weight;
}

template class MainMemoryBackend<double>;
template class MainMemoryBackend<float>;
template void make_largest_weight_positive(std::span<double>);
template void make_largest_weight_positive(std::span<float>);

}  // namespace eegsweep::kernels
