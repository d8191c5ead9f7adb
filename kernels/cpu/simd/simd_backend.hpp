// Spreads each call's problems over the threads.

#if defined(EEGSWEEP_SIMD_SIMD_BACKEND) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_SIMD_BACKEND
#undef EEGSWEEP_SIMD_SIMD_BACKEND
#else
#define EEGSWEEP_SIMD_SIMD_BACKEND
#endif

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/instruction_set.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/averages.hpp"
#include "kernels/cpu/simd/block_covariance.hpp"
#include "kernels/cpu/simd/centring.hpp"
#include "kernels/cpu/simd/congruence.hpp"
#include "kernels/cpu/simd/csp.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/entrywise.hpp"
#include "kernels/cpu/simd/filter.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/packed.hpp"
#include "kernels/cpu/simd/riemannian_mean.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/cpu/simd/tangent.hpp"
#include "kernels/deferred.hpp"
#include "kernels/groups.hpp"
#include "kernels/iir.hpp"
#include "kernels/learner.hpp"
#include "kernels/main_memory_backend.hpp"
#include "kernels/numerics.hpp"
#include "kernels/parallel.hpp"
#include "kernels/status.hpp"
#include "kernels/windows_by_trial.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
class SimdBackend final : public MainMemoryBackend<T> {
 public:
  SimdBackend(const std::string& instruction_set, const Learner& learner)
      : description_("cpu (" + instruction_set + ")"), learner_(&learner) {}

  std::string description() const override { return description_; }
  const Learner* learner() const override { return learner_; }
  Layout compact_layout() const override { return Layout::packed; }

  void filter_bank(ConstBatchView signals, std::span<const IirFilter> filters, BatchView out) override {
    filter_stretches(signals, filters, std::vector(signals.count(), Stretches{{0, signals.cols()}}), out);
  }

  void filter_stretches(ConstBatchView signals, std::span<const IirFilter> filters,
                        std::span<const Stretches> wanted, BatchView out) override {
    const ConstBatchView rows = signals.as_rows();
    for_each(ceil_div(rows.count(), kLanes<T>), 40 * rows.cols() * std::ssize(filters), [&](Index block) {
      const Index first = block * kLanes<T>, last = std::min(first + kLanes<T>, rows.count()) - 1;
      const auto own = wanted.first(last / signals.rows() + 1).subspan(first / signals.rows());
      filter_rows<T>(rows, first, filters, union_of(own), out.as_rows());
    });
  }

  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) override {
    const Index n = out.rows();
    parallel_for(std::ssize(windows.cuts), n * n * windows.length / 4, [&](Index first, Index last) {
      Scratch scratch;
      BlockCovariances<T> covariances(signals, windows.shifts, 1, windows.length, scratch);
      const TrialWindow<T> window{{0, windows.length}, scratch.take<T>(packed_size(n))};
      const Submatrix<T> whole(sequence(n));
      for (const Cut cut : std::span(windows.cuts).subspan(first, last - first)) {
        covariances.write(cut.signal, cut.first_sample, {&window, 1}, static_cast<double>(windows.length));
        whole.unpack_from(window.covariance, out.address<T>(cut.output));
      }
    });
  }

  void submatrices(ConstBatchView covariances, std::span<const int> rows, BatchView out) override {
    const Submatrix<T> submatrix(rows);
    for_each(out.count(), out.stored_size(), [&](Index k) {
      if (out.layout() == Layout::packed) {
        submatrix.copy_from(covariances.address<T>(k), out.address<T>(k));
      } else {
        submatrix.unpack_from(covariances.address<T>(k), out.address<T>(k));
      }
    });
  }

  void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                               double block) override {
    // Each window in hand has a matrix of sums. More windows than fit go in turns, which share less.
    constexpr Index kBytesOfSums = 8 << 20;
    const WindowsByTrial trials(all);
    const Index n = signals.rows() * std::ssize(all.front().windows.shifts);
    const Index size = n * n;
    const Index at_once =
        std::min(trials.most_windows(), std::max<Index>(1, kBytesOfSums / sizeof(T) / size));

    Index longest = 0;
    for (const CuedWindows& list : all) longest = std::max(longest, list.windows.length);
    const Index longest_piece = std::min<Index>(longest, std::lrint(block) + 2);

    parallel_for(trials.size(), size * all.front().windows.length / 4, [&](Index first, Index last) {
      Scratch scratch;
      BlockCovariances<T> covariances(signals, all.front().windows.shifts, at_once, longest_piece, scratch);
      const std::span windows(scratch.take<TrialWindow<T>>(at_once), at_once);

      for (Index trial = first; trial < last; ++trial) {
        for (std::span<const WindowsByTrial::Entry> left = trials[trial]; !left.empty();) {
          const std::size_t count = std::min(left.size(), windows.size());
          for (std::size_t k = 0; k < count; ++k) {
            const CuedWindows& list = all[left[k].list];
            windows[k] = {{list.start, list.windows.length}, list.out.address<T>(left[k].output)};
          }
          covariances.write(left.front().signal, left.front().cue, windows.first(count), block);
          left = left.subspan(count);
        }
      }
    });
  }

  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) override {
    for_each(std::ssize(windows.cuts), std::ssize(channels) * windows.length, [&](Index k) {
      const Cut cut = windows.cuts[k];
      *out.address<T>(cut.output) = fourth_moment_of<T>(signals, windows, cut, channels, average_reference);
    });
  }

  void shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) override {
    const bool reads_moments = shrinkage.rule == Shrinkage::Rule::ledoit_wolf;
    for_each(matrices.count(), matrices.shape().matrix_size(), [&](Index k) {
      shrink_matrix<T>(matrices, k, shrinkage, reads_moments ? *fourth_moments.address<T>(k) : 0);
    });
  }

  void normalize_trace(BatchView matrices) override {
    for_each(matrices.count(), matrices.shape().matrix_size(),
             [&](Index k) { divide_by_trace<T>(matrices, k); });
  }

  void congruence(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                  BatchView out) override {
    project(matrices, transforms, ranges, {}, out);
  }

  void project(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
               ProjectionOptions options, BatchView out) override {
    Index written = 0;
    for (Index first = 0, last = 0; first < std::ssize(ranges); first = last) {
      while (last < std::ssize(ranges) && ranges[last] == ranges[first]) ++last;
      const ConstBatchView inputs = matrices.slice(ranges[first].first, ranges[first].count);
      const ConstBatchView sharing = transforms.slice(first, last - first);
      const BatchView outputs = out.slice(written, inputs.count() * sharing.count());
      for_each(
          ceil_div(inputs.count(), kLanes<T>), 2 * sharing.shape().size() * inputs.rows(),
          [&](Index block) { transform_block<T>({inputs, block * kLanes<T>, sharing, options, outputs}); });
      written += outputs.count();
    }
  }

  void arithmetic_mean(ConstBatchView matrices, const Groups& groups, BatchView means) override {
    const Index n = matrices.rows();
    if (matrices.layout() == Layout::full) {
      average_lower_triangles<T>(matrices, groups, means);
      for_each(groups.size(), n * n, [&](Index g) { mirror_lower(means.address<T>(g), n, n); });
      return;
    }

    Batch packed_means = this->allocate_packed(groups.size(), n);
    average_lower_triangles<T>(matrices, groups, packed_means);
    submatrices(packed_means, sequence(n), means);
  }

  Deferred<Statuses> eigendecompose(ConstBatchView matrices, BatchView values, BatchView vectors) override {
    Statuses statuses(matrices.count());
    for_slices(matrices, [&](Index first, Index count) {
      eigendecompose_all<T>(matrices.slice(first, count), values.slice(first, count),
                            vectors.slice(first, count), &statuses[first]);
    });
    return statuses;
  }

  Deferred<Statuses> matrix_function(MatrixFunction function, ConstBatchView matrices,
                                     BatchView out) override {
    Statuses statuses(matrices.count());
    for_slices(matrices, [&](Index first, Index count) {
      apply_to_all<T>(function, matrices.slice(first, count), out.slice(first, count), &statuses[first]);
    });
    return statuses;
  }

  std::unique_ptr<MeanStart> prepare_means(ConstBatchView pool) override {
    // Smaller matrices are decomposed too quickly for it to pay.
    constexpr Index kLeastOrder = 8;
    return std::is_same_v<T, double> && pool.rows() >= kLeastOrder ? PoolPass::make(pool) : nullptr;
  }

  Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                     MeanOptions options) override {
    Statuses statuses(groups.size());
    for_groups(matrices, groups, [&](Index g) {
      statuses[g] = solve_mean<T>({matrices.rows(), matrices.address<T>(groups.base(g)), groups.positions(g),
                                   groups.size_of(g), options.start_of(g), means.address<T>(g), nullptr},
                                  options);
    });
    return statuses;
  }

  Deferred<Statuses> tangent_space(ConstBatchView matrices, const Groups& groups, std::span<const int> fitted,
                                   BatchView vectors, MeanOptions options) override {
    Statuses statuses(groups.size());
    for_groups(matrices, groups, [&](Index g) {
      statuses[g] =
          solve_mean<T>({matrices.rows(), matrices.address<T>(groups.base(g)), groups.positions(g), fitted[g],
                         options.start_of(g), nullptr, vectors.address<T>(groups.offsets()[g])},
                        options);
      if (statuses[g] != Status::ok)
        std::fill_n(vectors.address<T>(groups.offsets()[g]), groups.size_of(g) * vectors.cols(), T{0});
    });
    return statuses;
  }

  Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView distances) override {
    return relate(Output::distances, matrices, groups, references, distances);
  }

  Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                                 BatchView vectors) override {
    return relate(Output::tangent_vectors, matrices, groups, references, vectors);
  }

  Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                       BatchView filters, BatchView eigenvalues, Index ends) override {
    std::vector<CspStatus> outcomes(first_means.count());
    for_slices(first_means, [&](Index first, Index count) {
      csp_of_all<T>(first_means.slice(first, count), second_means.slice(first, count),
                    filters.slice(first, count), eigenvalues.slice(first, count), ends, &outcomes[first]);
    });
    return outcomes;
  }

 private:
  static Index eigen_cost(Index n) { return 6 * n * n * n + 50 * n * n; }

  template <class Body>
  static void for_each(Index count, Index item_cost, Body body) {
    parallel_for(count, item_cost, [&](Index first, Index last) {
      for (Index k = first; k < last; ++k) body(k);
    });
  }

  /// Calls `body(first, count)` on slices that fill whole vectors, except at the end.
  template <class Body>
  static void for_slices(ConstBatchView matrices, Body body) {
    parallel_for(ceil_div(matrices.count(), kLanes<T>), eigen_cost(matrices.rows()),
                 [&](Index first, Index last) {
                   body(first * kLanes<T>, std::min(last * kLanes<T>, matrices.count()) - first * kLanes<T>);
                 });
  }

  template <class Body>
  static void for_groups(ConstBatchView matrices, const Groups& groups, Body body) {
    const Index typical_size = groups.total() / std::max<Index>(1, groups.size());
    for_each(groups.size(), typical_size * eigen_cost(matrices.rows()) / 2, body);
  }

  static Statuses relate(Output output, ConstBatchView matrices, const Groups& groups,
                         ConstBatchView references, BatchView out) {
    Statuses statuses(groups.total());
    for_groups(matrices, groups, [&](Index g) {
      const Index first = groups.offsets()[g];
      relate_to_reference<T>(output, matrices.rows(), matrices.address<T>(groups.base(g)),
                             groups.positions(g), references.address<T>(g), out.address<T>(first),
                             statuses.data() + first);
    });
    return statuses;
  }

  std::string description_;
  const Learner* learner_;
};

inline std::unique_ptr<Backend> make_simd_backend(Precision precision, const std::string& instruction_set,
                                                  const Learner& learner) {
  if (precision == Precision::float32) return std::make_unique<SimdBackend<float>>(instruction_set, learner);
  return std::make_unique<SimdBackend<double>>(instruction_set, learner);
}

inline InstructionSet entry_points(const char* name) {
  return {name, make_simd_backend, logarithms_of, multiply_any<double>, multiply_any<float>};
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
