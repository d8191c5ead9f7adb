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

template <class T, class Order>
void divide_by_traces(T* matrices, Index count, Order n) {
  for (Index k = 0; k < count; ++k) {
    T* matrix = matrices + k * n * n;
    const double trace = trace_of(matrix, n);
    const auto scale = static_cast<T>(1 / (trace + static_cast<double>(trace == 0)));
    for (Index e = 0; e < n * n; ++e) matrix[e] *= scale;
  }
}

}  // namespace

template <class T>
Batch MainMemoryBackend<T>::allocate(Shape shape) {
  return {allocate_bytes(shape.size() * sizeof(T)), shape, precision()};
}

template <class T>
void MainMemoryBackend<T>::upload_later(std::span<const double> values, BatchView target) {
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
void MainMemoryBackend<T>::tabulate(ConstBatchView source, const Groups& groups,
                                    std::span<const int> elements, std::span<const WritableTable> out) {
  // So many rows that their cache lines serve one element after another.
  constexpr Index kRowsAtOnce = 64;
  const Index size = source.shape().matrix_size(),
              typical = groups.total() / std::max<Index>(1, groups.size());
  parallel_for(groups.size(), typical * std::ssize(elements), [&](Index first, Index last) {
    for (Index g = first; g < last; ++g) {
      const std::span<const int> positions = groups.positions(g);
      for (Index row = 0; row < std::ssize(positions); row += kRowsAtOnce) {
        const std::span<const int> some =
            positions.subspan(row, std::min(kRowsAtOnce, std::ssize(positions) - row));
        for (Index j = 0; j < std::ssize(elements); ++j) {
          const T* values = source.address<T>(groups.base(g)) + elements[j];
          double* target = out[g].col(j) + row;
          for (const int position : some) *target++ = values[position * size];
        }
      }
    }
  });
}

template <class T>
void MainMemoryBackend<T>::download_windows(ConstBatchView signals, const Windows& windows,
                                            std::span<const int> channels,
                                            std::span<const std::span<double>> out) {
  for (const Cut cut : windows.cuts) {
    double* target = out[cut.output].data();
    for (const int shift : windows.shifts) {
      const T* first = signals.address<T>(cut.signal) + cut.first_sample + shift;
      for (const int channel : channels)
        target = std::copy_n(first + channel * signals.cols(), windows.length, target);
    }
  }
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
    // A literal size unrolls the commonest case, one pair of filters.
    n == 2 ? divide_by_traces(matrices.address<T>(first), last - first, std::integral_constant<Index, 2>())
           : divide_by_traces(matrices.address<T>(first), last - first, n);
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
