#include "kernels/cuda/eigensolver.hpp"

#include "kernels/cuda/bodies/eigenvectors.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// A larger matrix would have a multiprocessor to itself even in float32. The self-test before a sweep counts
/// on a larger one going to cuSOLVER.
constexpr Index kLargestOwnEigenproblem = 160;

template <class Row, class T>
void solve_with_rows(Stream& stream, const ScaledEigenproblems<T>& batch) {
  using Problems = TridiagonalProblems<T>;
  const Index count = batch.count;
  const Index n = batch.n;
  const Index recorded = batch.vectors != nullptr ? count : 0;
  const auto tridiagonals = stream.allocate<T>(count * 2 * n);
  const auto rotations = stream.allocate<GivensRotation<T>>(recorded * Problems::most_rotations(n));
  const auto sweeps = stream.allocate<QlSweep>(recorded * Problems::most_sweeps(n));
  const auto lengths = stream.allocate<QlLength>(recorded);
  const auto places = stream.allocate<int>(count * n);
  const Problems problems{.sources = batch.sources,
                          .scales = batch.scales,
                          .matrices = batch.work,
                          .count = count,
                          .n = batch.n,
                          .tridiagonals = tridiagonals,
                          .rotations = rotations,
                          .sweeps = sweeps,
                          .lengths = lengths,
                          .places = places,
                          .pending = batch.pending};

  stream.launch(Tridiagonalize<Row>{problems});
  stream.launch(QlIteration<T>{problems, batch.info});
  stream.for_each(count * n, SortEigenvalue<T>{problems, batch.values});
  if (batch.vectors == nullptr) return;
  if (batch.wanted.are_all()) return stream.launch(FormEigenvectors<Row>{problems});
  stream.launch(FormSomeEigenvectors<T>{problems, batch.wanted, batch.vectors});
}

}  // namespace

template <class T>
bool suits_own_solver(const Stream& stream, Index n) {
  TridiagonalProblems<T> problems{};
  problems.n = static_cast<int>(n);
  return n <= kLargestOwnEigenproblem &&
         problems.template geometry_of_rows<SharedRow<T>>().shared_bytes <= stream.limits().shared_bytes;
}

template <class T>
void solve_by_own_kernels(Stream& stream, const ScaledEigenproblems<T>& batch) {
  if (batch.n <= ShortRow<T>::kCapacity) return solve_with_rows<ShortRow<T>>(stream, batch);
  if (batch.n <= LongRow<T>::kCapacity) return solve_with_rows<LongRow<T>>(stream, batch);
  solve_with_rows<SharedRow<T>>(stream, batch);
}

template <class T>
void solve_by_vendor(Stream& stream, const ScaledEigenproblems<T>& batch) {
  const bool with_vectors = batch.vectors != nullptr;
  stream.launch(PrepareEigenproblem<T>{batch.sources, batch.work, batch.count, batch.n, batch.scales});
  stream.eigendecompose<T>(batch.work, batch.count, batch.n, with_vectors, batch.values, batch.info);
  if (with_vectors)
    stream.for_each(batch.count * batch.n, CheckUnitLength<T>{batch.work, batch.n, batch.info});
}

template bool suits_own_solver<double>(const Stream&, Index);
template bool suits_own_solver<float>(const Stream&, Index);
template void solve_by_own_kernels(Stream&, const ScaledEigenproblems<double>&);
template void solve_by_own_kernels(Stream&, const ScaledEigenproblems<float>&);
template void solve_by_vendor(Stream&, const ScaledEigenproblems<double>&);
template void solve_by_vendor(Stream&, const ScaledEigenproblems<float>&);

}  // namespace eegsweep::kernels::cuda
