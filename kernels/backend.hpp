#pragma once

#include <span>
#include <string>
#include <vector>

#include <atomic>
#include "kernels/batch.hpp"
#include "kernels/deferred.hpp"
#include "kernels/device_tables.hpp"
#include "kernels/groups.hpp"
#include "kernels/iir.hpp"
#include "kernels/learner.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

namespace eegsweep::kernels {

/// One stretch of a signal matrix (channels × samples), and the output that it fills.
struct Cut {
  int signal = 0;
  int first_sample = 0;
  int output = 0;
};

/// Stretches of equal length. With several `shifts` the channels are stacked once for each, read
/// that many samples later: row `s * channels + c` is channel `c` at shift `s`.
struct Windows {
  std::vector<Cut> cuts;
  Index length = 0;
  std::vector<int> shifts{0};
};

/// Windows that lie alike in each of their trials, and the batch that gets their covariances.
struct CuedWindows {
  Windows windows;
  /// The samples from a trial's cue to its cut.
  Index start = 0;
  BatchView out;
};

/// What `Backend::project` does beside a congruence.
struct ProjectionOptions {
  /// As `Backend::normalize_trace` would.
  bool to_unit_trace = false;
  /// Whether the entries off the diagonal need not be written.
  bool only_diagonal = false;
};

/// Some samples of one signal, in any order.
using Stretches = std::vector<Range>;

struct Capacity {
  /// How much data the calls of one step should cover: a cache's worth for a CPU, far more for a GPU.
  Index batch_bytes = Index{16} << 20;
  /// The back end's own free memory, or zero if it works in main memory.
  Index device_bytes = 0;
  /// The most threads that should call it at once, or zero for any number.
  int callers = 0;
};

/// A device has no room for what a call needs. Nothing is harmed, and smaller calls may still succeed.
struct OutOfDeviceMemory : std::runtime_error {
  OutOfDeviceMemory()
      : std::runtime_error(
            "the GPU is out of memory; close other programs that use it, use fewer channels or --precision "
            "float32, or use --backend cpu") {}
};

/// A sum of times that may still grow when its owner has gone.
using SharedSeconds = std::shared_ptr<std::atomic<double>>;

/// Batched numerics on matrices that stay in the back end's memory between calls.
///
/// The caller allocates every output, in exactly its shape; the back ends that the `make_` functions give
/// check that. Symmetric matrices are stored in full, except where an operation says that they may be
/// *compact*, as `allocate_compact` gives them. A problem's result does not depend on the rest of its batch
/// or on the thread count (beyond rounding, in a vendor's routines). Several threads may call at once. A call
/// may return before its work is done; each thread's calls run in order, and `upload`, `download`, `wait` and
/// `timed` wait for them.
class Backend {
 public:
  virtual ~Backend() = default;

  /// For people, such as "cpu (AVX2)".
  virtual std::string description() const = 0;
  virtual Precision precision() const = 0;
  /// Differs between builds of the program or module that holds this back end's code.
  virtual std::string build_id() const;

  virtual Capacity capacity() const { return {}; }

  /// What follows the features. Null if the back end leaves that to `cpu_learner`.
  virtual const Learner* learner() const { return nullptr; }
  /// For `FoldTables` in the back end's own memory. Null if it works in main memory.
  virtual DeviceTableMaker* table_maker() { return nullptr; }

  /// Runs `work`, and adds the seconds that the kernels it calls take to `total`, by the thread's next wait.
  virtual void time_later(const std::function<void()>& work, const SharedSeconds& total);
  /// Once this returns, any thread may use what this one's calls have made.
  virtual void wait() {}
  /// How long the calling thread has waited for the device so far.
  virtual double seconds_waited() { return 0; }

  /// The most memory of its own that it has had in use since the last call; zero if it works in main memory.
  virtual Index take_peak_device_bytes() { return 0; }

  /// Uninitialised matrices.
  virtual Batch allocate(Shape shape) = 0;
  /// The same of symmetric matrices of order n: packed, or in the `compact_layout`. No result depends on the
  /// layout.
  Batch allocate_packed(Index count, Index n);
  Batch allocate_compact(Index count, Index n);
  virtual Layout compact_layout() const { return Layout::full; }
  /// It is done with `values` when it returns.
  virtual void upload_later(std::span<const double> values, BatchView target) = 0;
  /// The same for values that `write` makes. It gets the target itself where it can, and else `buffer`.
  virtual void upload_from(const std::function<void(std::span<double>)>& write, std::vector<double>& buffer,
                           BatchView target);
  virtual void download(ConstBatchView source, std::span<double> values) = 0;

  /// Element e of `out[k]` is element `elements[e]` of `source[matrices[k]]`, both counted row by row.
  virtual void gather(ConstBatchView source, std::span<const int> matrices, std::span<const int> elements,
                      BatchView out) = 0;

  /// Downloads features: row k of `out[g]` gets the `elements` of member k of group g.
  virtual void tabulate(ConstBatchView source, const Groups& groups, std::span<const int> elements,
                        std::span<const WritableTable> out) = 0;

  /// Filters each row of each signal with each filter, into `out[filter * signals.count() + signal]`.
  virtual void filter_bank(ConstBatchView signals, std::span<const IirFilter> filters, BatchView out) = 0;
  /// The same where only some samples of each signal will be read. The others need not be written.
  virtual void filter_stretches(ConstBatchView signals, std::span<const IirFilter> filters,
                                std::span<const Stretches> /*wanted*/, BatchView out) {
    filter_bank(signals, filters, out);
  }

  /// Downloads some channels of each cut, stacked at the shifts, row by row into `out[cut.output]`.
  virtual void download_windows(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                                std::span<const std::span<double>> out) = 0;

  /// The covariance of each cut: centred, and divided by its length.
  virtual void covariance(ConstBatchView signals, const Windows& windows, BatchView out) = 0;
  /// The same for at least one list of windows, all with the same shifts. It multiplies once what
  /// the windows of a trial share, in blocks of `block` samples, at least one, that are counted from its cue.
  /// A window's result does not depend on the other windows. The outputs must be packed.
  virtual void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                                       double block) = 0;
  /// Some `rows` of each packed matrix, and the same columns. The output may be compact.
  virtual void submatrices(ConstBatchView covariances, std::span<const int> rows, BatchView out);

  /// The mean of |x|⁴ over each cut's centred samples (1 × 1 each), where x holds the given channels
  /// at every shift. With `average_reference` their mean is first taken from each of them.
  virtual void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                             bool average_reference, BatchView out) = 0;

  /// In place, and they may be compact. Only the Ledoit-Wolf rule reads `fourth_moments`, one for each
  /// matrix.
  virtual void shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) = 0;

  /// Divides each matrix by its trace, in place. They may be compact. A zero matrix stays zero.
  virtual void normalize_trace(BatchView matrices) = 0;

  /// W C Wᵀ for each transform W and each C of its range, transform after transform.
  virtual void congruence(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                          BatchView out) = 0;
  /// The same with options, which a back end may apply while it has each result at hand. The matrices C may
  /// be compact.
  virtual void project(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                       ProjectionOptions options, BatchView out);

  /// Of each group of symmetric matrices, which may be compact. No group may be empty.
  virtual void arithmetic_mean(ConstBatchView matrices, const Groups& groups, BatchView means) = 0;

  /// Ascending eigenvalues (1 × n each) and the matching unit eigenvectors, as rows.
  virtual Deferred<Statuses> eigendecompose(ConstBatchView matrices, BatchView values, BatchView vectors) = 0;

  /// V f(Λ) Vᵀ. Every function but `exp` needs positive definite matrices.
  virtual Deferred<Statuses> matrix_function(MatrixFunction function, ConstBatchView matrices,
                                             BatchView out) = 0;

  /// For `MeanOptions::starts`. Null if the back end has no use for one. It takes up to twice the pool's
  /// memory.
  virtual std::unique_ptr<MeanStart> prepare_means(ConstBatchView /*pool*/) { return nullptr; }

  /// Affine-invariant mean of each group of SPD matrices: the M at which Σ log(M^-½ C M^-½) = 0
  /// (Moakher 2005). One status for each group.
  virtual Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                             MeanOptions options) = 0;

  /// |log(R^-½ C R^-½)| (1 × 1 each) from each member C to its group's reference R. One output and
  /// one status for each member.
  virtual Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                                 ConstBatchView references, BatchView distances) = 0;

  /// The upper triangle of log(R^-½ C R^-½), row by row, with off-diagonal entries times √2
  /// (Barachant et al. 2012). One output of 1 × n(n+1)/2 and one status for each member.
  virtual Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView vectors) = 0;

  /// `tangent_map` of each whole group at the Riemannian mean of its first `fitted[group]` members.
  /// One status for each group.
  virtual Deferred<Statuses> tangent_space(ConstBatchView matrices, const Groups& groups,
                                           std::span<const int> fitted, BatchView vectors,
                                           MeanOptions options);

  /// Common spatial patterns (Ramoser et al. 2000) of each pair of class means A and B: the rows w
  /// with A w = λ (A + B) w and wᵀ(A + B) w = 1, by descending λ (1 × n each). Each filter's largest
  /// weight is positive. Past the numerical rank of A + B, filters and eigenvalues are zero. Only the first
  /// and the last `ends` filters within the rank need be written; they do not depend on that number (on a
  /// GPU, beyond rounding).
  virtual Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                               BatchView filters, BatchView eigenvalues, Index ends) = 0;
  /// `out[k]` gets those filters of `sets[k]` whose eigenvalues lie farthest from one half, in the order of
  /// `ExtremeRows`. The sets are results of `csp`, all with that rank.
  virtual void extreme_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                               int rank, BatchView out);

  /// Runs `work`, and returns the seconds that the kernels it calls took to finish.
  double timed(const std::function<void()>& work);
  void upload(std::span<const double> values, BatchView target);
  Batch uploaded(std::span<const double> values, Shape shape);
  std::vector<double> downloaded(ConstBatchView source);
};

constexpr Index tangent_size(Index n) { return packed_size(n); }

}  // namespace eegsweep::kernels
