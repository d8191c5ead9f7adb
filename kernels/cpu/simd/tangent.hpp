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
      : solver_(n, scratch),
        packed_(LaneMatrix<T>::take(scratch, n, n)),
        work_(LaneMatrix<T>::take(scratch, n, n)),
        own_(scratch.take<Vec<T>>(LaneSpectrum<T>::size(n))) {}

  /// Three matrices that are free between calls.
  HWY_INLINE LaneMatrix<T> spare(Index n, int which) const {
    const LaneMatrix<T> matrix = which == 0 ? packed_ : (which == 1 ? work_ : solver_.input());
    return {matrix.entries, LaneMatrix<T>::stride(n), 1};
  }

  /// Leaves in `spare(2)` the lower triangle of G C Gᵀ, for a lower triangular G and each lane's C.
  HWY_NOINLINE void whiten(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed) {
    sandwich_by_triangle<T>(n, whitener, packed, spare(n, 1), Assign<T>{spare(n, 2)});
  }

  /// Decomposes G C Gᵀ, and adds any failures to `status`. The result lasts until the next call.
  HWY_NOINLINE LaneSpectrum<T> decompose(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed,
                                         bool with_vectors, LaneStatus<T>& status) {
    auto spectrum = LaneSpectrum<T>::at(own_, n);
    if (!with_vectors) spectrum.vectors.entries = nullptr;
    whiten(n, whitener, packed);
    status.merge(solver_.solve(n, spectrum.values, spectrum.vectors));
    require_positive<T>(n, spectrum.values, status);
    for (Index k = 0; k < n; ++k) spectrum.logs[k] = hn::Log(Tag<T>(), spectrum.values[k]);
    return spectrum;
  }

  /// Decomposes G C Gᵀ for the first of the members. The result lasts until the next call.
  HWY_INLINE LaneSpectrum<T> decompose(Index n, SharedMatrix<T> whitener, const T* matrices,
                                       std::span<const int> members, bool with_vectors,
                                       LaneStatus<T>& status) {
    pack_matrix<T>(LanePointers<const T>::listed(matrices, n * n, members), n, spare(n, 0));
    return decompose(n, whitener, spare(n, 0), with_vectors, status);
  }

  /// Writes the tangent vectors of some members. `rotation` is M^-½ G⁻¹, which turns the whitener's frame
  /// into that of the symmetric root.
  HWY_NOINLINE void map(Index n, const T* matrices, std::span<const int> members, SharedMatrix<T> whitener,
                        const T* rotation, T* vectors, Status* statuses) {
    for (Index first = 0; first < std::ssize(members); first += kLanes<T>) {
      const Index count = std::ssize(members) - first;
      LaneStatus<T> status;
      const LaneSpectrum<T> spectrum = decompose(n, whitener, matrices, members.subspan(first), true, status);
      status.store(statuses + first, count);
      multiply<T, Part::full>(n, n, n, SharedMatrix<T>{rotation, n}, spectrum.vectors.transposed(),
                              Assign<T>{spare(n, 0)});
      recompose<T>(n, spare(n, 0), spectrum.logs, spare(n, 1), StoreTangentEntry<T>{spare(n, 2).entries, n});
      unpack_tangents(n, vectors + first * tangent_size(n), count);
    }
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
    for (Index first = 0; first < std::ssize(members); first += kLanes<T>) {
      const Index count = std::ssize(members) - first;
      LaneStatus<T> status;
      const LaneSpectrum<T> spectrum =
          decompose(n, whitener, matrices, members.subspan(first), false, status);
      status.store(statuses + first, count);
      const Vec<T> distance = hn::Sqrt(dot_of_lanes<T>(spectrum.logs, spectrum.logs, n));
      unpack<T>(&distance, 1, 1, LanePointers<T>::spaced(distances + first, 1, count), 0);
    }
  }

  /// Of an ordinary matrix, in place.
  HWY_NOINLINE Status take_inverse_root(Index n, T* matrix) {
    const auto spectrum = LaneSpectrum<T>::at(own_, n);
    pack_matrix<T>(LanePointers<const T>::spaced(matrix, 0, 1), n, spare(n, 2));
    LaneStatus<T> status = solver_.solve(n, spectrum.values, spectrum.vectors);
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
  HWY_INLINE void unpack_tangents(Index n, T* vectors, Index count) const {
    unpack<T>(spare(n, 2).entries, 1, tangent_size(n),
              LanePointers<T>::spaced(vectors, tangent_size(n), count), 0);
  }

  Eigensolver<T> solver_;
  LaneMatrix<T> packed_;
  LaneMatrix<T> work_;
  Vec<T>* own_;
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
