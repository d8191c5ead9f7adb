#include "kernels/cuda/algebra.hpp"

#include "kernels/cuda/bodies/small_matrices.hpp"
#include "kernels/cuda/eigensolver.hpp"

namespace eegsweep::kernels::cuda {
namespace {

template <class T>
Picked<T> from(Picked<T> picked, Index first, Index size) {
  if (picked.indices != nullptr) return {picked.batch, picked.indices + first, picked.first_index};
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
    if (picked.first_index != 0) throw std::logic_error("only a whole batch can be gathered");
    stream.gather<T>(picked.batch, {picked.indices, nullptr, size, size}, count, copy_);
    matrices_ = copy_;
  }

  const T* matrices() const { return matrices_; }

 private:
  DeviceArray<T> copy_;
  const T* matrices_;
};

/// Whitening, the eigensolver and the matrix function, each over the whole batch.
template <class T>
void decompose_in_steps(const Algebra<T>& algebra, SpectralTask<T> task) {
  Stream& stream = algebra.stream;
  const Index count = task.count;
  const Index n = task.n;
  const bool works_in_vectors = task.vectors != nullptr && task.wanted.are_all();
  const auto scratch = stream.allocate<T>(works_in_vectors ? 0 : count * n * n);
  T* work = works_in_vectors ? task.vectors : scratch;
  const bool whitens = task.whiteners.batch != nullptr;
  if (whitens) algebra.sandwich({task.whiteners, task.matrices, work, count, n, n});

  const auto scales = stream.allocate<T>(count);
  const auto values = stream.allocate<T>(count * n);
  const auto info = stream.allocate<int>(count);
  const ScaledEigenproblems<T> batch{.sources = whitens ? Picked<T>{work} : task.matrices,
                                     .count = count,
                                     .n = static_cast<int>(n),
                                     .work = work,
                                     .vectors = task.result != nullptr ? work : task.vectors,
                                     .wanted = task.wanted,
                                     .values = values,
                                     .scales = scales,
                                     .info = info,
                                     .pending = task.pending};
  const bool by_vendor = !algebra.has_block_solver(n);
  by_vendor ? solve_by_vendor(stream, batch) : solve_by_own_kernels(stream, batch);

  const bool needs_scratch = task.result != nullptr && task.function_values == nullptr;
  const auto scratch_values = stream.allocate<T>(needs_scratch ? count * n : 0);
  if (needs_scratch) task.function_values = scratch_values;
  stream.for_each(count * n,
                  FinishEigenvalue<T>{task, values, scales, info, by_vendor ? 1 / kVendorScale<T> : 1});
  if (task.result == nullptr) return;
  algebra.sandwich({.transforms = {work},
                    .matrices = {task.function_values},
                    .out = task.result,
                    .count = count,
                    .rows = n,
                    .n = n,
                    .form = SandwichTask<T>::Form::spectral});
}

/// By cuBLAS, which needs its factors side by side.
template <class T>
void sandwich_by_vendor(Stream& stream, const SandwichTask<T>& task) {
  const Index rows = task.rows;
  const Index n = task.n;
  const bool is_spectral = task.form == SandwichTask<T>::Form::spectral;
  const Index at_once = stream.chunk_for(bytes_for<T>(3 * n * n));
  for (Index first = 0; first < task.count; first += at_once) {
    const Index count = std::min(at_once, task.count - first);
    const Packed<T> w(stream, from(task.transforms, first, rows * n), count, rows * n);
    const Packed<T> c(stream, from(task.matrices, first, task.matrix_size()), count, task.matrix_size());
    const auto half = stream.allocate<T>(count * rows * n);
    if (is_spectral) {
      stream.for_each(count * n * n, Combine<T>{c.matrices(), w.matrices(), nullptr, n, half});
    } else {
      stream.multiply<T>({w.matrices()}, {c.matrices()}, {count, rows, n}, n, half);
    }
    stream.multiply<T>({half, is_spectral}, {w.matrices(), !is_spectral}, {count, rows, rows}, n,
                       task.out + first * rows * rows);
  }
}

/// It takes the matrices that are not pending too.
template <class T>
void multiply_by_hessians_by_vendor(Stream& stream, const HessianTask<T>& task) {
  const Index n = task.n;
  const Index at_once = stream.chunk_for(bytes_for<T>(2 * n * n));
  for (Index first = 0; first < task.count; first += at_once) {
    const Shape shape{std::min(at_once, task.count - first), n, n};
    const Packed<T> directions(stream, from(task.directions, first, n * n), shape.count, n * n);
    const auto half = stream.allocate<T>(shape.size());
    const T* u = task.vectors + first * n * n;
    T* out = task.products + first * n * n;

    stream.multiply<T>({u}, {directions.matrices()}, shape, n, half);
    stream.multiply<T>({half}, {u, true}, shape, n, out);
    stream.for_each(shape.count * tangent_size(n),
                    ApplyCurvature<T>{task.log_values + first * n, task.n, out});
    stream.multiply<T>({u, true}, {out}, shape, n, half);
    stream.multiply<T>({half}, {u}, shape, n, out);
  }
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
bool Algebra<T>::has_thread_solver(Index n) const {
  return n <= kLargestThreadOrder && !vendor_only;
}

template <class T>
bool Algebra<T>::has_block_solver(Index n) const {
  return n > kLargestThreadOrder && !vendor_only && suits_own_solver<T>(stream, n);
}

template <class T>
void Algebra<T>::sandwich(const SandwichTask<T>& task) const {
  if (task.count == 0 || task.rows == 0) return;
  if (vendor_only) return sandwich_by_vendor(stream, task);

  if (task.rows == task.n && task.n <= SquareTiling<T>::kLargestOrder) {
    if (const SquareSandwich<T> kernel{task}; stream.has_room_for(kernel)) return stream.launch(kernel);
  } else if (task.rows <= kMostThinRows) {
    if (const ThinSandwich<T> kernel{task}; stream.has_room_for(kernel)) return stream.launch(kernel);
  }
  sandwich_by_vendor(stream, task);
}

template <class T>
void Algebra<T>::multiply_by_hessians(const HessianTask<T>& task) const {
  if (!vendor_only && task.n <= SquareTiling<float>::kLargestOrder)
    return stream.launch(HessianProducts<T>{task});
  multiply_by_hessians_by_vendor(stream, task);
}

template <class T>
void Algebra<T>::decompose(const SpectralTask<T>& task) const {
  if (has_thread_solver(task.n)) return stream.launch(ThreadJacobi<T>{task});

  // The own solver's list of rotations takes the room of six matrices.
  const Index n = task.n;
  const Index at_once = even_piece(task.count, stream.chunk_for(bytes_for<T>(10 * n * n)));
  for (Index first = 0; first < task.count; first += at_once) {
    decompose_in_steps<T>(*this,
                          {.matrices = from(task.matrices, first, n * n),
                           .count = std::min(at_once, task.count - first),
                           .n = n,
                           .statuses = task.statuses + first,
                           .whiteners = from(task.whiteners, first, n * n),
                           .function = task.function,
                           .values = from(task.values, first * n),
                           .vectors = from(task.vectors, first * task.wanted.count(static_cast<int>(n)) * n),
                           .wanted = {task.wanted.ends, from(task.wanted.ranks, first)},
                           .function_values = from(task.function_values, first * n),
                           .result = from(task.result, first * n * n),
                           .pending = {from(task.pending.done, first, 1), task.pending.any}});
  }
}

template <class T>
void Algebra<T>::apply(EigenFunction function, Picked<T> matrices, Index count, Index n, T* out,
                       int* statuses) const {
  decompose({.matrices = matrices,
             .count = count,
             .n = n,
             .statuses = statuses,
             .function = function,
             .result = out});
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

template struct Algebra<double>;
template struct Algebra<float>;

}  // namespace eegsweep::kernels::cuda
