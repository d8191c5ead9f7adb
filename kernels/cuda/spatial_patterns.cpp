#include "kernels/cuda/spatial_patterns.hpp"

#include "kernels/cuda/bodies/csp.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Writes a whitener of each sum of the two means, and its rank. A Cholesky factor serves where the rank is
/// sure to be full, and an eigendecomposition elsewhere. The `statuses` must start as `ok`.
template <class T>
void whiten_sums(const Algebra<T>& algebra, const CspTask<T>& task, T* whiteners, int* ranks, int* statuses) {
  Stream& stream = algebra.stream;
  const Index size = task.count * task.n * task.n;
  const DeviceArray<T> sums = stream.allocate<T>(size);
  stream.for_each(size, Combine<T>{nullptr, task.first_means, task.second_means, task.n * task.n, sums});

  // The rank of a sum stays zero until it has a whitener.
  const WhitenByCholesky<T> cholesky{sums, task.count, task.n, whiteners, ranks};
  if (!algebra.vendor_only && !algebra.has_thread_solver(task.n) && stream.has_room_for(cholesky)) {
    stream.launch(cholesky);
    // cuSOLVER cannot pass over the sums that have one, and takes far longer than a wait.
    if (!algebra.has_block_solver(task.n) && std::ranges::count(stream.download(ranks, task.count), 0) == 0)
      return;
  }

  const Pending doubtful{{ranks}};
  const DeviceArray<T> values = stream.allocate<T>(task.count * task.n);
  algebra.decompose({.matrices = {sums},
                     .count = task.count,
                     .n = task.n,
                     .statuses = statuses,
                     .values = values,
                     .vectors = task.filters,
                     .pending = doubtful});
  stream.for_each(size, WhitenWithinRank<T>{values, task.filters, task.n, whiteners, doubtful});
  stream.for_each(task.count, CountRank<T>{values, task.n, ranks});
}

}  // namespace

template <class T>
Deferred<std::vector<CspStatus>> find_spatial_patterns(const Algebra<T>& algebra, const CspTask<T>& task) {
  Stream& stream = algebra.stream;
  const Index count = task.count;
  const Index n = task.n;
  const DeviceArray<T> whiteners = stream.allocate<T>(count * n * n);
  // The statuses of the two decompositions, and then the ranks.
  const DeviceArray<int> codes = stream.zeros<int>(3 * count);
  int* ranks = codes + 2 * count;
  whiten_sums<T>(algebra, task, whiteners, ranks, codes);

  const DeviceArray<T> work = stream.allocate<T>(count * n * n);
  algebra.sandwich({{whiteners}, {task.first_means}, work, count, n, n});
  stream.for_each(count * n, MarkOutsideRank<T>{ranks, n, work});

  // One eigenvector alone costs more than its share of all, and a caller that wants none gets the outermost.
  const auto ends = static_cast<int>(std::clamp<Index>(task.ends, 1, n));
  const WantedVectors wanted{.ends = algebra.has_block_solver(n) && 6 * ends <= n ? ends : 0, .ranks = ranks};
  const DeviceArray<T> ascending = stream.allocate<T>(count * n);
  algebra.decompose({.matrices = {work},
                     .count = count,
                     .n = n,
                     .statuses = codes + count,
                     .values = ascending,
                     .vectors = task.filters,
                     .wanted = wanted});
  stream.multiply<T>({task.filters}, {whiteners}, {count, wanted.count(task.n), n}, n, work);
  stream.launch(FinishFilters<T>{work, ascending, wanted, count, task.n, task.filters, task.values});

  return then(stream.download_later<int>(codes, 3 * count), [count](const std::vector<int>& found) {
    std::vector<CspStatus> outcomes(count);
    for (Index k = 0; k < count; ++k) {
      const int rank = found[2 * count + k];
      const Status solved = worse(static_cast<Status>(found[k]), static_cast<Status>(found[count + k]));
      outcomes[k] = {worse(solved, rank == 0 ? Status::singular : Status::ok), rank};
    }
    return outcomes;
  });
}

template Deferred<std::vector<CspStatus>> find_spatial_patterns(const Algebra<double>&,
                                                                const CspTask<double>&);
template Deferred<std::vector<CspStatus>> find_spatial_patterns(const Algebra<float>&, const CspTask<float>&);

}  // namespace eegsweep::kernels::cuda
