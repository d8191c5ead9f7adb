#include "kernels/cuda/algebra.hpp"

#include "kernels/cuda/bodies/csp.hpp"
#include "kernels/cuda/bodies/small_matrices.hpp"
#include "kernels/cuda/bodies/tridiagonal.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// With more rows, a product is large enough for cuBLAS to be worth the copies that it needs.
constexpr Index kMostOwnSandwichRows = 32;
/// A larger matrix would have a multiprocessor to itself even in float32. The self-test before a sweep counts
/// on a larger one going to cuSOLVER.
constexpr Index kLargestOwnEigenproblem = 160;

template <class T>
Picked<T> from(Picked<T> picked, Index first, Index size) {
  if (picked.indices != nullptr) return {picked.batch, picked.indices + first};
  return {picked.batch != nullptr ? picked.batch + first * size : nullptr};
}

template <class T>
T* from(T* optional, Index offset) {
  return optional != nullptr ? optional + offset : nullptr;
}

/// Picked matrices side by side, as the vendor's routines need them.
template <class T>
class Packed {
 public:
  Packed(Stream& stream, Picked<T> picked, Index count, Index size)
      : copy_(stream.allocate<T>(picked.indices != nullptr ? count * size : 0)), matrices_(picked.batch) {
    if (picked.indices == nullptr) return;
    stream.gather<T>(picked.batch, {picked.indices, nullptr, size, size}, count, copy_);
    matrices_ = copy_;
  }

  const T* matrices() const { return matrices_; }

 private:
  DeviceArray<T> copy_;
  const T* matrices_;
};

/// What `Stream::eigendecompose` does, by own kernels.
template <class Row, class T>
void eigendecompose_with(Stream& stream, T* matrices, Index count, Index n, bool with_vectors, T* values,
                         int* info) {
  using Problems = TridiagonalProblems<T>;
  const Index recorded = with_vectors ? count : 0;
  const auto tridiagonals = stream.allocate<T>(count * 2 * n);
  const auto rotations = stream.allocate<GivensRotation<T>>(recorded * Problems::most_rotations(n));
  const auto sweeps = stream.allocate<QlSweep>(recorded * Problems::most_sweeps(n));
  const auto places = stream.allocate<int>(count * n);
  const Problems problems{.matrices = matrices,
                          .count = count,
                          .n = static_cast<int>(n),
                          .tridiagonals = tridiagonals,
                          .rotations = rotations,
                          .sweeps = sweeps,
                          .places = places};

  stream.launch(Tridiagonalize<Row>{problems});
  stream.launch(QlIteration<T>{problems, info});
  stream.for_each(count * n, SortEigenvalue<T>{problems, values});
  if (with_vectors) stream.launch(FormEigenvectors<Row>{problems});
}

template <class T>
bool suits_own_solver(const Stream& stream, Index n) {
  TridiagonalProblems<T> problems{};
  problems.n = static_cast<int>(n);
  return n <= kLargestOwnEigenproblem &&
         problems.template geometry_of_rows<SharedRow<T>>().shared_bytes <= stream.limits().shared_bytes;
}

/// Whitening, the eigensolver and the matrix function, each over the whole batch.
template <class T>
void decompose_in_steps(const Algebra<T>& algebra, const SpectralTask<T>& task) {
  Stream& stream = algebra.stream;
  const Index count = task.count;
  const Index n = task.n;
  const auto scratch_vectors = stream.allocate<T>(task.vectors != nullptr ? 0 : count * n * n);
  T* vectors = task.vectors != nullptr ? task.vectors : scratch_vectors;
  if (task.whiteners.batch != nullptr) {
    algebra.sandwich({task.whiteners, task.matrices, vectors, count, n, n});
  } else {
    stream.gather<T>(task.matrices.batch, {task.matrices.indices, nullptr, n * n, n * n}, count, vectors);
  }

  const bool by_vendor = algebra.vendor_only || !suits_own_solver<T>(stream, n);
  const auto scales = stream.allocate<T>(count);
  stream.launch(PrepareEigenproblem<T>{vectors, count, static_cast<int>(n), scales, by_vendor});

  const auto values = stream.allocate<T>(count * n);
  const auto info = stream.allocate<int>(count);
  const bool with_vectors = task.vectors != nullptr || task.result != nullptr;
  if (by_vendor) {
    stream.eigendecompose<T>(vectors, count, n, with_vectors, values, info);
    if (with_vectors) stream.for_each(count * n, CheckUnitLength<T>{vectors, static_cast<int>(n), info});
  } else if (n <= ShortRow<T>::kCapacity) {
    eigendecompose_with<ShortRow<T>, T>(stream, vectors, count, n, with_vectors, values, info);
  } else if (n <= LongRow<T>::kCapacity) {
    eigendecompose_with<LongRow<T>, T>(stream, vectors, count, n, with_vectors, values, info);
  } else {
    eigendecompose_with<SharedRow<T>, T>(stream, vectors, count, n, with_vectors, values, info);
  }

  const auto function_values = stream.allocate<T>(count * n);
  stream.for_each(count * n, FinishEigenvalue<T>{task, values, scales, info, function_values,
                                                 by_vendor ? 1 / kVendorScale<T> : 1});
  if (task.result == nullptr) return;
  algebra.sandwich({.transforms = {vectors},
                    .matrices = {function_values},
                    .out = task.result,
                    .count = count,
                    .rows = n,
                    .n = n,
                    .transposed = true,
                    .is_diagonal = true});
}

/// By cuBLAS, which needs its factors side by side. It takes the pairs that are not pending too.
template <class T>
void sandwich_by_vendor(Stream& stream, const SandwichTask<T>& task) {
  const Index rows = task.rows;
  const Index n = task.n;
  const Index at_once = stream.chunk_for(bytes_for<T>(3 * n * n));
  for (Index first = 0; first < task.count; first += at_once) {
    const Index count = std::min(at_once, task.count - first);
    const Packed<T> w(stream, from(task.transforms, first, rows * n), count, rows * n);
    const Packed<T> c(stream, from(task.matrices, first, task.matrix_size()), count, task.matrix_size());
    const auto half = stream.allocate<T>(count * rows * n);
    if (task.is_diagonal) {
      stream.for_each(count * n * n, Combine<T>{c.matrices(), w.matrices(), nullptr, n, half});
    } else {
      stream.multiply<T>({w.matrices(), task.transposed}, {c.matrices()}, {count, rows, n}, n, half);
    }
    stream.multiply<T>({half, task.is_diagonal}, {w.matrices(), !task.transposed}, {count, rows, rows}, n,
                       task.out + first * rows * rows);
  }

  if (task.eigenvalues == nullptr) return;
  stream.for_each(task.count * tangent_size(rows),
                  ApplyCurvature<T>{task.eigenvalues, static_cast<int>(rows), task.out});
}

}  // namespace

DeviceGroups::DeviceGroups(Stream& stream, const Groups& groups, Index first, Index last,
                           const int* left_empty)
    : host_offsets{0}, offsets(nullptr, nullptr), members(nullptr, nullptr), owners(nullptr, nullptr) {
  std::vector<int> lists;
  std::vector<GroupPlace> places;
  // Of each list in `groups`, where it starts here and how much of it is there.
  std::vector<std::pair<int, int>> listed(groups.list_count());
  places.reserve(last - first);
  host_offsets.reserve(last - first + 1);
  for (Index g = first; g < last; ++g) {
    const Groups::Group group = groups.all()[g];
    const int size = left_empty == nullptr || left_empty[g - first] == 0 ? group.size : 0;
    auto& [start, length] = listed[group.list];
    if (size > length) {
      start = static_cast<int>(lists.size());
      length = size;
      std::ranges::copy(groups.positions(g), std::back_inserter(lists));
    }
    places.push_back({start, group.base});
    host_offsets.push_back(host_offsets.back() + size);
  }
  offsets = stream.uploaded(host_offsets);
  members = stream.allocate<int>(size());
  owners = stream.allocate<int>(size());
  stream.for_each(size(), ListMembers{stream.uploaded(lists), stream.uploaded(places), offsets,
                                      static_cast<int>(count()), members, owners});
}

void in_chunks(const Stream& stream, const Groups& groups, Index bytes_each,
               const std::function<void(Index, Index)>& work) {
  // A group's own matrices weigh about as much as two more members.
  const auto weight = [&](Index first, Index last) {
    return groups.offsets()[last] - groups.offsets()[first] + 2 * (last - first);
  };
  const Index most = stream.chunk_for(bytes_each);
  for (Index first = 0, last = 0; first < groups.size(); first = last) {
    // Even chunks leave no small one at the end.
    const Index left = weight(first, groups.size()), even = left / blocks_for(left, most);
    ++last;
    while (last < groups.size() && weight(first, last) < even && weight(first, last + 1) <= most) ++last;
    work(first, last);
  }
}

template <class T>
bool Algebra<T>::skips_finished(Index n) const {
  return n <= kLargestThreadOrder && !vendor_only;
}

template <class T>
void Algebra<T>::sandwich(const SandwichTask<T>& task) const {
  if (task.count == 0 || task.rows == 0) return;
  const Sandwich<T> kernel{task};
  const bool fits =
      task.rows <= kMostOwnSandwichRows && kernel.geometry().shared_bytes <= stream.limits().shared_bytes;
  if (fits && !vendor_only) return stream.launch(kernel);
  sandwich_by_vendor(stream, task);
}

template <class T>
void Algebra<T>::decompose(const SpectralTask<T>& task) const {
  if (skips_finished(task.n)) return stream.launch(ThreadJacobi<T>{task});

  // The own solver's list of rotations takes the room of six matrices.
  const Index n = task.n;
  const Index at_once = even_piece(task.count, stream.chunk_for(bytes_for<T>(10 * n * n)));
  for (Index first = 0; first < task.count; first += at_once) {
    decompose_in_steps<T>(*this, {from(task.matrices, first, n * n), std::min(at_once, task.count - first), n,
                                  task.statuses + first, from(task.whiteners, first, n * n),
                                  task.has_function, task.function, from(task.values, first * n),
                                  from(task.vectors, first * n * n), from(task.result, first * n * n)});
  }
}

template <class T>
void Algebra<T>::apply(MatrixFunction function, const T* matrices, Index count, Index n, T* out,
                       int* statuses, Pending pending) const {
  decompose({.matrices = {matrices},
             .count = count,
             .n = n,
             .statuses = statuses,
             .has_function = true,
             .function = function,
             .result = out,
             .pending = pending});
}

template <class T>
void Algebra<T>::average(Picked<T> members, const DeviceGroups& groups, Index size, T* means,
                         Pending pending) const {
  stream.for_each(groups.count() * size, GroupAverage<T>{members, groups.offsets, size, means, pending});
}

template <class T>
Deferred<Statuses> Algebra<T>::statuses(const int* codes, Index count) const {
  return then(stream.download_later(codes, count), [](const std::vector<int>& numbers) {
    Statuses found(numbers.size());
    std::ranges::transform(numbers, found.begin(), [](int code) { return static_cast<Status>(code); });
    return found;
  });
}

template <class T>
Deferred<std::vector<CspStatus>> Algebra<T>::csp(const T* first_means, const T* second_means, Index count,
                                                 Index n, T* filters, T* values) const {
  const Index size = count * n * n;
  const DeviceArray<T> work = stream.allocate<T>(size), whiteners = stream.allocate<T>(size),
                       ascending = stream.allocate<T>(count * n);
  // The statuses of the two decompositions, and then the ranks.
  const DeviceArray<int> codes = stream.allocate<int>(3 * count);
  int* ranks = codes + 2 * count;
  stream.for_each(size, Combine<T>{nullptr, first_means, second_means, n * n, work});
  decompose({.matrices = {work},
             .count = count,
             .n = n,
             .statuses = codes,
             .values = ascending,
             .vectors = whiteners});
  stream.for_each(size, WhitenWithinRank<T>{ascending, n, whiteners, ranks});
  sandwich({{whiteners}, {first_means}, work, count, n, n});
  stream.for_each(count * n, MarkOutsideRank<T>{ranks, n, work});
  decompose({.matrices = {work},
             .count = count,
             .n = n,
             .statuses = codes + count,
             .values = ascending,
             .vectors = filters});
  stream.multiply<T>({filters}, {whiteners}, {count, n, n}, n, work);
  stream.for_each(size, FinishFilter<T>{work, ascending, ranks, n, filters, values});

  return then(stream.download_later<int>(codes, 3 * count), [count](const std::vector<int>& found) {
    std::vector<CspStatus> outcomes(count);
    for (Index k = 0; k < count; ++k) {
      const Status solved = worse(static_cast<Status>(found[k]), static_cast<Status>(found[count + k]));
      outcomes[k] = {worse(solved, found[2 * count + k] == 0 ? Status::singular : Status::ok),
                     found[2 * count + k]};
    }
    return outcomes;
  });
}

template struct Algebra<double>;
template struct Algebra<float>;

}  // namespace eegsweep::kernels::cuda
