#include "kernels/cuda/congruence.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// From this order on, a thin congruence takes as long as reading its matrix does.
constexpr Index kLeastStackedOrder = 65;

/// Consecutive transforms of the same matrices, such as the filters of one band's folds, lie side by side,
/// and so do those matrices. One product of the two stacks therefore gives every W C, and reads each C once.
template <class T>
void transform_in_stacks(Stream& stream, ConstBatchView matrices, ConstBatchView transforms,
                         std::span<const Range> ranges, const DeviceGroups& pairs, T* out) {
  const Index rows = transforms.rows();
  const Index n = matrices.rows();
  const DeviceArray<T> halves = stream.allocate<T>(pairs.size() * rows * n);
  for (Index first = 0, last = 0; first < pairs.count(); first = last) {
    const Range range = ranges[first];
    while (last < pairs.count() && ranges[last] == range) ++last;
    if (range.count == 0) continue;
    stream.multiply<T>({transforms.address<T>(first)}, {matrices.address<T>(range.first), true},
                       {1, (last - first) * rows, range.count * n}, n,
                       halves + pairs.host_offsets[first] * rows * n);
  }

  stream.for_each(pairs.size() * tangent_size(rows),
                  FinishStackedSandwich<T>{.halves = halves,
                                           .transforms = transforms.address<T>(),
                                           .owners = pairs.owners,
                                           .offsets = pairs.offsets,
                                           .rows = static_cast<int>(rows),
                                           .n = static_cast<int>(n),
                                           .out = out});
}

}  // namespace

template <class T>
void transform_ranges(const Algebra<T>& algebra, ConstBatchView matrices, ConstBatchView transforms,
                      std::span<const Range> ranges, BatchView out) {
  Stream& stream = algebra.stream;
  const Index rows = transforms.rows();
  const Index n = matrices.rows();
  Groups inputs;
  for (const Range range : ranges) inputs.add_range(range);

  // A stack costs a launch, which a transform of a single matrix is not worth.
  if (n >= kLeastStackedOrder && rows > 0 && rows <= kMostThinRows && inputs.total() > inputs.size()) {
    return in_chunks(stream, inputs, bytes_for<T>(rows * n), [&](Index first, Index last) {
      transform_in_stacks(stream, matrices, transforms.slice(first, last - first), ranges.subspan(first),
                          DeviceGroups(stream, inputs, first, last), out.address<T>(inputs.offsets()[first]));
    });
  }

  const DeviceGroups pairs(stream, inputs, 0, inputs.size());
  algebra.sandwich({.transforms = {transforms.address<T>(), pairs.owners},
                    .matrices = {matrices.address<T>(), pairs.members},
                    .out = out.address<T>(),
                    .count = pairs.size(),
                    .rows = rows,
                    .n = n});
}

template void transform_ranges(const Algebra<double>&, ConstBatchView, ConstBatchView, std::span<const Range>,
                               BatchView);
template void transform_ranges(const Algebra<float>&, ConstBatchView, ConstBatchView, std::span<const Range>,
                               BatchView);

}  // namespace eegsweep::kernels::cuda
