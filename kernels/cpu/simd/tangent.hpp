// Logarithms of a group's members at one reference: tangent vectors and distances.

#if defined(EEGSWEEP_SIMD_TANGENT) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_TANGENT
#undef EEGSWEEP_SIMD_TANGENT
#else
#define EEGSWEEP_SIMD_TANGENT
#endif

#include <algorithm>
#include <cstdint>
#include <numbers>
#include <span>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/dense.hpp"
#include "kernels/cpu/simd/eigensolver.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/cpu/simd/products.hpp"
#include "kernels/cpu/simd/spectral.hpp"
#include "kernels/cpu/simd/tridiagonal_vectors.hpp"
#include "kernels/cpu/simd/whitener.hpp"
#include "kernels/numerics.hpp"
#include "kernels/status.hpp"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// The eigendecomposition of one whitened matrix in each lane.
template <class T>
struct LaneSpectrum {
  LaneMatrix<T> vectors;
  Vec<T>* values;
  Vec<T>* logs;

  static constexpr Index size(Index n) { return n * LaneMatrix<T>::stride(n) + 2 * n; }
  static HWY_INLINE LaneSpectrum at(Vec<T>* storage, Index n) {
    return {{storage + 2 * n, LaneMatrix<T>::stride(n), 1}, storage, storage + n};
  }
};

template <class T>
struct StoreTangentEntry {
  Vec<T>* vector;
  Index n;
  /// Entry (i, j) of the lower triangle is entry (j, i) of the upper.
  HWY_INLINE void operator()(Index i, Index j, Vec<T> value) const {
    vector[j * n - j * (j + 1) / 2 + i] = i == j ? value : value * splat<T>(std::numbers::sqrt2);
  }
};

/// Working memory for taking logarithms of matrices of one size.
template <class T>
class Logarithms {
 public:
  HWY_INLINE Logarithms(Index n, Scratch& scratch)
      : packed_(LaneMatrix<T>::take(scratch, n, n)),
        work_(LaneMatrix<T>::take(scratch, n, n)),
        solvers_(scratch.take<Eigensolver<T>>(Eigensolver<T>::together_at(n))),
        spectra_(scratch.take<Vec<T>>(Eigensolver<T>::together_at(n) * LaneSpectrum<T>::size(n))) {
    for (Index k = 0; k < Eigensolver<T>::together_at(n); ++k) new (solvers_ + k) Eigensolver<T>(n, scratch);
  }

  /// Three matrices that are free between calls.
  HWY_INLINE LaneMatrix<T> spare(Index n, int which) const {
    const LaneMatrix<T> matrix = which == 0 ? packed_ : (which == 1 ? work_ : solvers_->input());
    return {matrix.entries, LaneMatrix<T>::stride(n), 1};
  }

  /// Leaves in `spare(2)` the lower triangle of G C Gᵀ, for a lower triangular G and each lane's C.
  HWY_INLINE void whiten(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed) {
    whiten_into(n, whitener, packed, spare(n, 2));
  }

  /// Decomposes G C Gᵀ for `count` vectors of matrices C, of which `load(v)` gives each. It may use
  /// `spare(0)` for that. `use(v, spectrum, status)` then hears of each in turn, and may use all spare
  /// matrices.
  template <class Load, class Use>
  HWY_INLINE void decompose(Index n, SharedMatrix<T> whitener, Index count, bool with_vectors, Load load,
                            Use use) {
    for (Index first = 0; first < count; first += Eigensolver<T>::together_at(n)) {
      Task all[Eigensolver<T>::kMostTogether];
      const std::span tasks(all, std::min(Eigensolver<T>::together_at(n), count - first));
      for (Index k = 0; k < std::ssize(tasks); ++k) {
        whiten_into(n, whitener, load(first + k), solvers_[k].input());
        const LaneSpectrum<T> own = spectrum(n, k);
        tasks[k] = {solvers_ + k, own.values, with_vectors ? own.vectors : LaneMatrix<T>{}};
      }
      solve(n, tasks);
      for (Index k = 0; k < std::ssize(tasks); ++k) use(first + k, spectrum(n, k), tasks[k].status);
    }
  }

  /// Writes the tangent vectors of some members. `rotation` is M^-½ G⁻¹, which turns the whitener's frame
  /// into that of the symmetric root.
  HWY_NOINLINE void map(Index n, const T* matrices, std::span<const int> members, SharedMatrix<T> whitener,
                        const T* rotation, T* vectors, Status* statuses) {
    decompose_members(
        n, whitener, matrices, members, true, statuses, [&](Index first, LaneSpectrum<T> found) HWY_ATTR {
          multiply<T, Part::full>(n, n, n, SharedMatrix<T>{rotation, n}, found.vectors.transposed(),
                                  Assign<T>{spare(n, 0)});
          recompose<T>(n, spare(n, 0), found.logs, spare(n, 1), StoreTangentEntry<T>{spare(n, 2).entries, n});
          unpack_tangents(n, vectors + first * tangent_size(n), std::ssize(members) - first);
        });
  }

  /// The same from the lower triangles of logarithms in the whitener's frame.
  HWY_NOINLINE void turn(Index n, LaneMatrix<T> logs, const T* rotation, T* vectors, Index count) {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) AssignSymmetric<T>{spare(n, 0)}(i, j, logs(i, j));
    }
    sandwich<T>(n, n, SharedMatrix<T>{rotation, n}, spare(n, 0), spare(n, 1),
                StoreTangentEntry<T>{spare(n, 2).entries, n});
    unpack_tangents(n, vectors, count);
  }

  HWY_INLINE void measure(Index n, const T* matrices, std::span<const int> members, SharedMatrix<T> whitener,
                          T* distances, Status* statuses) {
    decompose_members(
        n, whitener, matrices, members, false, statuses, [&](Index first, LaneSpectrum<T> found) HWY_ATTR {
          const Vec<T> distance = hn::Sqrt(dot_of_lanes<T>(found.logs, found.logs, n));
          unpack<T>(&distance, 1, 1,
                    LanePointers<T>::spaced(distances + first, 1, std::ssize(members) - first), 0);
        });
  }

  /// Of an ordinary matrix, in place.
  HWY_NOINLINE Status take_inverse_root(Index n, T* matrix) {
    const LaneSpectrum<T> spectrum = this->spectrum(n, 0);
    pack_matrix<T>(LanePointers<const T>::spaced(matrix, 0, 1), n, spare(n, 2));
    LaneStatus<T> status = solvers_->solve(n, spectrum.values, spectrum.vectors);
    apply_to_values<T>(MatrixFunction::inverse_sqrt, n, spectrum.values, status);
    T* factor = reinterpret_cast<T*>(work_.entries);
    for (Index k = 0; k < n; ++k) spectrum.values[k] = hn::Sqrt(spectrum.values[k]);
    for (Index i = 0; i < n; ++i) {
      for (Index k = 0; k < n; ++k)
        factor[i * n + k] = hn::GetLane(spectrum.vectors(i, k) * spectrum.values[k]);
    }
    outer_square(n, factor, matrix);
    return status.worst();
  }

  /// Writes M^-½ G⁻¹ for the mean M of `whitener`.
  HWY_INLINE Status find_rotation(Index n, Whitener<T>& whitener, T* rotation) {
    T* root = reinterpret_cast<T*>(packed_.entries);
    const T* inverse = whitener.write_mean(n, root);
    const Status status = take_inverse_root(n, root);
    multiply_plain(n, root, inverse, rotation);
    return status;
  }

 private:
  using Task = typename Eigensolver<T>::Task;

  HWY_INLINE LaneSpectrum<T> spectrum(Index n, Index solver) const {
    return LaneSpectrum<T>::at(spectra_ + solver * LaneSpectrum<T>::size(n), n);
  }

  HWY_NOINLINE void whiten_into(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed,
                                LaneMatrix<T> target) {
    sandwich_by_triangle<T>(n, whitener, packed, spare(n, 1),
                            Assign<T>{{target.entries, LaneMatrix<T>::stride(n), 1}});
  }

  /// Also takes the logarithms of the eigenvalues.
  HWY_NOINLINE void solve(Index n, std::span<Task> tasks) {
    Eigensolver<T>::solve_together(n, tasks);
    for (Index k = 0; k < std::ssize(tasks); ++k) {
      const LaneSpectrum<T> own = spectrum(n, k);
      require_positive<T>(n, own.values, tasks[k].status);
      for (Index i = 0; i < n; ++i) own.logs[i] = hn::Log(Tag<T>(), own.values[i]);
    }
  }

  /// `decompose` for some members of a batch. `use` gets the place of each vector's first member.
  template <class Use>
  HWY_INLINE void decompose_members(Index n, SharedMatrix<T> whitener, const T* matrices,
                                    std::span<const int> members, bool with_vectors, Status* statuses,
                                    Use use) {
    const auto load = [&](Index v) HWY_ATTR {
      pack_matrix<T>(LanePointers<const T>::listed(matrices, n * n, members.subspan(v * kLanes<T>)), n,
                     spare(n, 0));
      return spare(n, 0);
    };
    decompose(n, whitener, ceil_div(std::ssize(members), kLanes<T>), with_vectors, load,
              [&](Index v, LaneSpectrum<T> found, const LaneStatus<T>& status) HWY_ATTR {
                status.store(statuses + v * kLanes<T>, std::ssize(members) - v * kLanes<T>);
                use(v * kLanes<T>, found);
              });
  }

  HWY_INLINE void unpack_tangents(Index n, T* vectors, Index count) const {
    unpack<T>(spare(n, 2).entries, 1, tangent_size(n),
              LanePointers<T>::spaced(vectors, tangent_size(n), count), 0);
  }

  LaneMatrix<T> packed_;
  LaneMatrix<T> work_;
  /// As many of each as take their sweeps together.
  Eigensolver<T>* solvers_;
  Vec<T>* spectra_;
};

enum class Output : std::uint8_t { distances, tangent_vectors };

template <class T>
void relate_to_reference(Output output, Index n, const T* matrices, std::span<const int> members,
                         const T* reference, T* out, Status* statuses) {
  Scratch scratch;
  Logarithms<T> logarithms(n, scratch);
  Whitener<T> whitener(n, scratch);
  T* rotation = scratch.take<T>(n * n);
  Status status = whitener.start_at(n, reference);
  if (status == Status::ok && output == Output::tangent_vectors) {
    status = logarithms.find_rotation(n, whitener, rotation);
  }
  if (status != Status::ok) {
    std::fill_n(statuses, members.size(), status);
  } else if (output == Output::tangent_vectors) {
    logarithms.map(n, matrices, members, whitener.matrix(n), rotation, out, statuses);
  } else {
    logarithms.measure(n, matrices, members, whitener.matrix(n), out, statuses);
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
