// Hessian products of the Riemannian mean for large matrices. These are taken one member at a time, with
// columns across the lanes, since one matrix in each lane would overflow the nearest caches.

namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
class MemberHessian {
 public:
  static constexpr Index kLeastOrder = 16;

  HWY_INLINE MemberHessian(Index n, Index count, Scratch& scratch)
      : n_(n),
        padded_(ceil_div(n, std::max(kRows, kLanes<T>)) * std::max(kRows, kLanes<T>)),
        stride_(LaneMatrix<T>::stride(padded_ / kLanes<T>) * kLanes<T>),
        count_(n < kLeastOrder ? 0 : count),
        squares_(scratch.take<T>(count_ == 0 ? 0 : (kWorking + 3 * count_) * padded_ * stride_)) {}

  /// Takes the members from `first` out of their lanes. `curvature` is scratch space.
  HWY_NOINLINE void load(Index first, LaneSpectrum<T> spectrum, LaneMatrix<T> curvature) {
    const Index count = std::min(kLanes<T>, count_ - first);
    for (Index a = 0; a < n_; ++a) {
      for (Index b = 0; b < a; ++b) StoreCurved<T>{spectrum, curvature}(a, b, splat<T>(1));
      curvature(a, a) = splat<T>(0.5);
    }
    if (padded_ > n_) std::fill_n(of_member(first, 0), 3 * count * padded_ * stride_, T{0});
    const auto lanes = LanePointers<T>::spaced(of_member(first, 0), 3 * padded_ * stride_, count);
    for (Index i = 0; i < n_; ++i) {
      unpack<T>(spectrum.vectors.row(i), 1, n_, lanes, i * stride_);
      unpack<T>(&spectrum.vectors(0, i), spectrum.vectors.row_step, n_, lanes, (padded_ + i) * stride_);
      for (Index j = i + 1; j < n_; ++j) curvature(i, j) = splat<T>(0);
      unpack<T>(curvature.row(i), 1, n_, lanes, (2 * padded_ + i) * stride_);
    }
  }

  /// The mean over the members of U (F ∘ Uᵀ X U) Uᵀ. Only the lower half of the middle factor is used,
  /// and the sum's transpose is added once at the end.
  HWY_NOINLINE void apply(const T* direction, T* result) const {
    T *x = square(0), *work = square(1), *curved = square(2), *sum = square(3);
    std::fill_n(x, kWorking * padded_ * stride_, T{0});
    for (Index i = 0; i < n_; ++i) std::copy_n(direction + i * n_, n_, x + i * stride_);
    for (Index member = 0; member < count_; ++member) {
      const T *vectors = of_member(member, 0), *transposed = of_member(member, 1);
      multiply<Step::full>(x, vectors, work, nullptr);
      multiply<Step::weighted_lower>(transposed, work, curved, of_member(member, 2));
      multiply<Step::of_lower>(curved, transposed, work, nullptr);
      multiply<Step::added>(vectors, work, sum, sum);
    }
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < n_; ++j)
        result[i * n_ + j] = (sum[i * stride_ + j] + sum[j * stride_ + i]) / static_cast<T>(count_);
    }
  }

 private:
  /// A B; its lower part times another matrix, entry by entry; A B for a lower triangular A; A B plus
  /// another.
  enum class Step : std::uint8_t { full, weighted_lower, of_lower, added };
  static constexpr Index kRows = 4, kWorking = 4;

  HWY_INLINE T* square(Index k) const { return squares_ + k * padded_ * stride_; }
  /// The eigenvectors in columns, the same in rows, and the curvatures.
  HWY_INLINE T* of_member(Index member, Index which) const { return square(kWorking + 3 * member + which); }

  template <Step Kind>
  HWY_INLINE void multiply(const T* a, const T* b, T* out, const T* other) const {
    for (Index i = 0; i < n_; i += kRows) {
      const Index depth = Kind == Step::of_lower ? std::min(n_, i + kRows) : n_;
      const Index vectors = ceil_div(Kind == Step::weighted_lower ? i + kRows : n_, kLanes<T>);
      for (Index v = 0, width = 0; v < vectors; v += width) {
        width = vectors - v == 4 ? 2 : std::min<Index>(3, vectors - v);
        const Index place = i * stride_ + v * kLanes<T>;
        if (width == 3) tile<Kind, 3>(a + i * stride_, b + v * kLanes<T>, depth, out, other, place);
        if (width == 2) tile<Kind, 2>(a + i * stride_, b + v * kLanes<T>, depth, out, other, place);
        if (width == 1) tile<Kind, 1>(a + i * stride_, b + v * kLanes<T>, depth, out, other, place);
      }
    }
  }

  template <Step Kind, Index Width>
  HWY_INLINE void tile(const T* a, const T* b, Index depth, T* out, const T* other, Index place) const {
    const Index stride = stride_;
    Vec<T> sums[kRows][Width];
    HWY_UNROLL(4)
    for (auto& row : sums) {
      HWY_UNROLL(4)
      for (Vec<T>& sum : row) sum = splat<T>(0);
    }
    for (Index k = 0; k < depth; ++k) {
      Vec<T> right[Width];
      HWY_UNROLL(4)
      for (Index v = 0; v < Width; ++v) right[v] = hn::Load(Tag<T>(), b + k * stride + v * kLanes<T>);
      HWY_UNROLL(4)
      for (Index r = 0; r < kRows; ++r) {
        const Vec<T> left = hn::Set(Tag<T>(), a[r * stride + k]);
        HWY_UNROLL(4)
        for (Index v = 0; v < Width; ++v) sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
      }
    }
    HWY_UNROLL(4)
    for (Index r = 0; r < kRows; ++r) {
      HWY_UNROLL(4)
      for (Index v = 0; v < Width; ++v) {
        const Index e = place + r * stride + v * kLanes<T>;
        if (Kind == Step::weighted_lower) sums[r][v] = sums[r][v] * hn::Load(Tag<T>(), other + e);
        if (Kind == Step::added) sums[r][v] = sums[r][v] + hn::Load(Tag<T>(), other + e);
        hn::Store(sums[r][v], Tag<T>(), out + e);
      }
    }
  }

  Index n_, padded_, stride_, count_;
  T* squares_;
};

}  // namespace eegsweep::kernels::HWY_NAMESPACE
