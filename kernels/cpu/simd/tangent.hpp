// Logarithms of a group's members at one reference: tangent vectors and distances.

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

/// Multiplies entry (a, b) by (δ/2) coth(δ/2), where δ = log λa - log λb: the Hessian of half the
/// squared distance to a matrix, in that matrix's eigenbasis.
template <class T>
struct StoreCurved {
  LaneSpectrum<T> spectrum;
  LaneMatrix<T> target;

  HWY_INLINE void operator()(Index a, Index b, Vec<T> value) const {
    if (a != b) {
      const Vec<T> half = (spectrum.logs[a] - spectrum.logs[b]) * splat<T>(0.5);
      const Vec<T> coth =
          (spectrum.values[a] + spectrum.values[b]) / (spectrum.values[a] - spectrum.values[b]);
      const Mask<T> apart = hn::Gt(hn::Abs(half), splat<T>(kFlatCurvature<T>));
      value = hn::IfThenElse(apart, value * half * coth, value);
    }
    target(a, b) = target(b, a) = value;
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
  HWY_INLINE void whiten(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed) {
    sandwich_by_triangle<T>(n, whitener, packed, spare(n, 1), Assign<T>{spare(n, 2)});
  }

  /// Decomposes G C Gᵀ.
  HWY_INLINE LaneStatus<T> decompose(Index n, SharedMatrix<T> whitener, LaneMatrix<T> packed,
                                     LaneSpectrum<T> spectrum) {
    whiten(n, whitener, packed);
    LaneStatus<T> status = solver_.solve(n, spectrum.values, spectrum.vectors);
    require_positive<T>(n, spectrum.values, status);
    for (Index k = 0; k < n; ++k) spectrum.logs[k] = hn::Log(Tag<T>(), spectrum.values[k]);
    return status;
  }

  /// Writes the tangent vectors of decomposed matrices. `rotation` is M^-½ G⁻¹, which turns the
  /// whitener's frame into that of the symmetric root. If the mean has since taken a short step, `back` is
  /// its negative, and the logarithms follow it to first order.
  HWY_INLINE void write_tangents(Index n, LaneSpectrum<T> spectrum, const T* rotation, const T* back,
                                 T* target, Index count) {
    multiply<T, Part::full>(n, n, n, SharedMatrix<T>{rotation, n}, spectrum.vectors.transposed(),
                            Assign<T>{spare(n, 0)});
    Vec<T>* vector = spare(n, 2).entries;
    if (back == nullptr) {
      recompose<T>(n, spare(n, 0), spectrum.logs, spare(n, 1), StoreTangentEntry<T>{vector, n});
    } else {
      sandwich<T>(n, n, spectrum.vectors.transposed(), SharedMatrix<T>{back, n}, spare(n, 1),
                  StoreCurved<T>{spectrum, spare(n, 2)});
      for (Index k = 0; k < n; ++k) spare(n, 2)(k, k) = spare(n, 2)(k, k) + spectrum.logs[k];
      sandwich<T>(n, n, spare(n, 0), spare(n, 2), spare(n, 1), StoreTangentEntry<T>{vector, n});
    }
    unpack<T>(vector, 1, tangent_size(n), LanePointers<T>::spaced(target, tangent_size(n), count), 0);
  }

  HWY_INLINE void map(Index n, ConstBatchView matrices, std::span<const int> members,
                      SharedMatrix<T> whitener, const T* rotation, T* vectors, Status* statuses) {
    const auto spectrum = LaneSpectrum<T>::at(own_, n);
    for (Index first = 0; first < std::ssize(members); first += kLanes<T>) {
      const Index count = std::ssize(members) - first;
      load(n, matrices, members.subspan(first));
      decompose(n, whitener, spare(n, 0), spectrum).store(statuses + first, count);
      write_tangents(n, spectrum, rotation, nullptr, vectors + first * tangent_size(n), count);
    }
  }

  HWY_INLINE void measure(Index n, ConstBatchView matrices, std::span<const int> members,
                          SharedMatrix<T> whitener, T* distances, Status* statuses) {
    auto spectrum = LaneSpectrum<T>::at(own_, n);
    spectrum.vectors.entries = nullptr;
    for (Index first = 0; first < std::ssize(members); first += kLanes<T>) {
      const Index count = std::ssize(members) - first;
      load(n, matrices, members.subspan(first));
      decompose(n, whitener, spare(n, 0), spectrum).store(statuses + first, count);
      Vec<T> distance = splat<T>(0);
      for (Index k = 0; k < n; ++k) distance = hn::MulAdd(spectrum.logs[k], spectrum.logs[k], distance);
      distance = hn::Sqrt(distance);
      unpack<T>(&distance, 1, 1, LanePointers<T>::spaced(distances + first, 1, count), 0);
    }
  }

  /// Leaves the inverse root of an ordinary matrix in every lane of `spare(0)`.
  HWY_INLINE Status find_inverse_root(Index n, const T* matrix) {
    const auto spectrum = LaneSpectrum<T>::at(own_, n);
    pack_matrix<T>(LanePointers<const T>::spaced(matrix, 0, 1), n, spare(n, 2));
    LaneStatus<T> status = solver_.solve(n, spectrum.values, spectrum.vectors);
    apply_to_values<T>(MatrixFunction::inverse_sqrt, n, spectrum.values, status);
    recompose<T>(n, spectrum.vectors, spectrum.values, spare(n, 1), AssignSymmetric<T>{spare(n, 0)});
    return status.worst();
  }

  /// Writes M^-½ G⁻¹ for the mean M of `whitener`.
  HWY_INLINE Status find_rotation(Index n, Whitener<T>& whitener, T* rotation) {
    const T* inverse = whitener.write_mean(n, rotation);
    const Status status = find_inverse_root(n, rotation);
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < n; ++j) rotation[i * n + j] = 0;
      for (Index k = 0; k < n; ++k)
        add_scaled(rotation + i * n, hn::GetLane(spare(n, 0)(i, k)), inverse + k * n, k + 1);
    }
    return status;
  }

 private:
  HWY_INLINE void load(Index n, ConstBatchView matrices, std::span<const int> members) {
    pack_matrix<T>(LanePointers<const T>::listed(matrices.address<T>(), n * n, members), n, spare(n, 0));
  }

  Eigensolver<T> solver_;
  LaneMatrix<T> packed_;
  LaneMatrix<T> work_;
  Vec<T>* own_;
};

enum class Output : std::uint8_t { distances, tangent_vectors };

template <class T>
void relate_to_reference(Output output, ConstBatchView matrices, std::span<const int> members,
                         const T* reference, T* out, Status* statuses) {
  const Index n = matrices.rows();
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
