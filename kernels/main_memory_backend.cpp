#include "kernels/main_memory_backend.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/host_memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

/// A list of elements as stretches of consecutive ones.
std::vector<Range> stretches_of(std::span<const int> elements) {
  std::vector<Range> stretches;
  for (const int element : elements) {
    if (stretches.empty() || element != stretches.back().first + stretches.back().count)
      stretches.push_back({element, 0});
    ++stretches.back().count;
  }
  return stretches;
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
void MainMemoryBackend<T>::upload_from(const std::function<void(std::span<double>)>& write,
                                       std::vector<double>& buffer, BatchView target) {
  if constexpr (std::is_same_v<T, double>) {
    write(std::span(target.address<T>(), target.shape().size()));
  } else {
    Backend::upload_from(write, buffer, target);
  }
}

template <class T>
void MainMemoryBackend<T>::download(ConstBatchView source, std::span<double> values) {
  std::copy_n(source.address<T>(), values.size(), values.begin());
}

template <class T>
void MainMemoryBackend<T>::gather(ConstBatchView source, std::span<const int> matrices,
                                  std::span<const int> elements, BatchView out) {
  constexpr std::size_t kLeastWorthACall = 12;
  const std::vector<Range> stretches = stretches_of(elements);
  const bool copies_stretches = elements.size() >= kLeastWorthACall * stretches.size();

  parallel_for(std::ssize(matrices), std::ssize(elements), [&](Index first, Index last) {
    const T* start = source.address<T>();
    const Index size = source.shape().matrix_size();
    T* target = out.address<T>() + first * std::ssize(elements);
    for (const int matrix : matrices.subspan(first, last - first)) {
      const T* values = start + matrix * size;
      if (copies_stretches) {
        for (const Range stretch : stretches)
          target = std::copy_n(values + stretch.first, stretch.count, target);
      } else {
        for (const int element : elements) *target++ = values[element];
      }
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
        // Two elements share each reading of a position. An odd one out is written twice.
        for (Index j = 0; j < std::ssize(elements); j += 2) {
          const Index next = std::min(j + 1, std::ssize(elements) - 1);
          const T* left = source.address<T>(groups.base(g)) + elements[j];
          const T* right = source.address<T>(groups.base(g)) + elements[next];
          double* left_target = out[g].col(j) + row;
          double* right_target = out[g].col(next) + row;
          for (std::size_t k = 0; k < some.size(); ++k) {
            left_target[k] = left[some[k] * size];
            right_target[k] = right[some[k] * size];
          }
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
void make_largest_weight_positive(std::span<T> filter) {
  if (*std::ranges::max_element(filter, {}, [](T weight) { return std::abs(weight); }) >= 0) return;
  for (T& weight : filter) weight = -weight;
}

template class MainMemoryBackend<double>;
template class MainMemoryBackend<float>;
template void make_largest_weight_positive(std::span<double>);
template void make_largest_weight_positive(std::span<float>);

}  // namespace eegsweep::kernels
