// The Riemannian mean of one group, with its members across the lanes: Newton's method from the
// arithmetic mean, solved by conjugate gradients on the exact Hessian (Ferreira et al. 2006). Only the last
// gradient needs float64, so earlier passes and all Hessian products use float32's doubled lanes.

namespace eegsweep::kernels::HWY_NAMESPACE {

template <class T>
class MeanSearch {
 public:
  HWY_INLINE MeanSearch(Index n, Index count, Scratch& scratch)
      : logarithms_(n, scratch),
        whitener_(n, scratch),
        count_(count),
        blocks_(ceil_div(count, kLanes<T>)),
        members_(scratch.take<Vec<T>>(blocks_ * n * n)),
        spectra_(scratch.take<Vec<T>>(blocks_ * LaneSpectrum<T>::size(n))),
        sums_(scratch.take<Vec<T>>(n * n)),
        residual_(scratch.take<T>(n * n)),
        step_(scratch.take<T>(n * n)),
        direction_(scratch.take<T>(n * n)),
        product_(scratch.take<T>(n * n)) {}

  HWY_INLINE Status find(Index n, ConstBatchView matrices, std::span<const int> members, MeanOptions options,
                         MeanSearch<float>* coarse) {
    const Status status = start(n, matrices, members);
    if (status != Status::ok) return status;
    if constexpr (std::is_same_v<T, double>) {
      if (coarse != nullptr) approach(n, *coarse);
    }
    // A step from a gradient g leaves about g²/300, and a millionth of g for the Hessian's rounding. From
    // here on that is far below the tolerance, or in float32 below the rounding.
    const double last_step_from =
        sizeof(T) == 4 ? 1e-2 : std::min(std::sqrt(10 * options.tolerance), 1e5 * options.tolerance);
    return iterate(n, options, static_cast<T>(last_step_from), coarse);
  }

  HWY_INLINE void write_mean(Index n, T* mean) { whitener_.write_mean(n, mean); }

  /// The tangent vectors of the members, from the last pass's decompositions, and then of `others`.
  HWY_INLINE Status write_tangents(Index n, ConstBatchView matrices, std::span<const int> others, T* vectors,
                                   Scratch& scratch) {
    T *rotation = product_, *turned = direction_;
    if (has_moved_) whitener_.write_turn(n, step_, residual_);
    Status status = logarithms_.find_rotation(n, whitener_, rotation);
    if (has_moved_) {
      multiply_plain(n, rotation, residual_, turned);
      for (Index e = 0; e < n * n; ++e) step_[e] = -step_[e];
    }
    for (Index block = 0; block < blocks_; ++block) {
      const Index first = block * kLanes<T>;
      logarithms_.write_tangents(n, spectrum(n, block), has_moved_ ? turned : rotation,
                                 has_moved_ ? step_ : nullptr, vectors + first * tangent_size(n),
                                 count_ - first);
    }
    auto* statuses = scratch.take<Status>(std::ssize(others));
    logarithms_.map(n, matrices, others, whitener_.matrix(n), rotation, vectors + count_ * tangent_size(n),
                    statuses);
    for (Index k = 0; k < std::ssize(others); ++k) status = worse(status, statuses[k]);
    return status;
  }

 private:
  template <class>
  friend class MeanSearch;

  /// Ends at the tolerance, or with a step that is sure to reach it, as one from `last_step_from` is.
  HWY_INLINE Status iterate(Index n, MeanOptions options, T last_step_from, MeanSearch<float>* coarse) {
    NewtonProgress<T> progress;
    Status status = Status::ok;
    T length = 1;
    for (int pass = 0; pass < options.max_passes && status == Status::ok; ++pass) {
      status = take_logarithms(n);
      if (status != Status::ok) break;
      const T norm = std::sqrt(dot(residual_, residual_, n * n));
      const auto next = progress.after_pass(norm, options.tolerance);
      if (next == NewtonProgress<T>::Next::stop) return Status::ok;
      const bool forward = next == NewtonProgress<T>::Next::step;
      if (forward) find_step(n, norm, NewtonProgress<T>::residual_goal(norm, options.tolerance), coarse);
      length = forward ? 1 : -std::abs(length) / 2;
      status = whitener_.move_along(n, step_, length);
      // The last step's quadratic constant predicts this one's.
      const T shrinkage = norm / std::exchange(last_norm_, norm);
      has_moved_ =
          forward && (norm <= last_step_from ||
                      (norm <= 6 * last_step_from && shrinkage * shrinkage * norm <= options.tolerance / 3));
      if (has_moved_) return status;
    }
    return worse(status, Status::not_converged);
  }

  /// Rounds some vectors of a block into its share of the lanes of a float32 block. The last block also fills
  /// the spare lanes.
  HWY_INLINE void round_into(Index block, const Vec<T>* source, Index count, Vec<float>* target) const {
    constexpr Index kShares = kLanes<float> / kLanes<T>;
    const hn::Rebind<float, Tag<T>> narrow;
    for (Index share = block % kShares; share < (block + 1 == blocks_ ? kShares : block % kShares + 1);
         ++share) {
      for (Index k = 0; k < count; ++k)
        hn::StoreU(hn::DemoteTo(narrow, source[k]), narrow,
                   reinterpret_cast<float*>(target + k) + share * kLanes<T>);
    }
  }

  /// Moves close to the mean in float32, unless the whitened members are too ill-conditioned for it.
  HWY_INLINE void approach(Index n, MeanSearch<float>& coarse) {
    // Newton's error is smaller where the gradient spreads over more entries.
    const float close_enough = std::min(0.7F, 0.05F + 0.02F * static_cast<float>(n));
    const LaneMatrix<T> whitened = logarithms_.spare(n, 2);
    for (Index block = 0; block < blocks_; ++block) {
      logarithms_.whiten(n, whitener_.matrix(n), packed(n, block));
      for (Index i = 0; i < n; ++i) {
        for (Index j = i + 1; j < n; ++j) whitened(i, j) = whitened(j, i);
        round_into(block, whitened.row(i), n, coarse.packed(n, block * kLanes<T> / kLanes<float>).row(i));
      }
    }
    if (coarse.descend(n, close_enough) != Status::ok) return;
    whitener_.follow(n, coarse.whitener_.matrix(n));
    last_norm_ = coarse.last_norm_;
  }

  /// For members whose arithmetic mean is the identity. It starts midway between that and their harmonic
  /// mean, which is right to second order in their spread.
  HWY_NOINLINE Status descend(Index n, T last_step_from) {
    constexpr int kMostPasses = 12;
    clear_average(n);
    for (Index block = 0; block < blocks_; ++block)
      invert<T>(n, packed(n, block), logarithms_.spare(n, 0), logarithms_.spare(n, 1),
                into_average(n, block));
    read_average(n, residual_);
    Status status = logarithms_.find_inverse_root(n, residual_);
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < n; ++j) residual_[i * n + j] = hn::GetLane(logarithms_.spare(n, 0)(i, j));
    }
    if (status == Status::ok) status = whitener_.start_at(n, residual_);
    return status == Status::ok ? iterate(n, {0, kMostPasses}, last_step_from, nullptr) : status;
  }

  HWY_INLINE void find_step(Index n, T norm, T goal, MeanSearch<float>* coarse) {
    if constexpr (std::is_same_v<T, double>) {
      if (coarse != nullptr) {
        for (Index block = 0; block < blocks_; ++block)
          round_into(block, spectrum(n, block).values, LaneSpectrum<T>::size(n),
                     coarse->spectrum(n, block * kLanes<T> / kLanes<float>).values);
        for (Index e = 0; e < n * n; ++e) coarse->residual_[e] = static_cast<float>(residual_[e] / norm);
        coarse->solve_for_step(n, static_cast<float>(goal / norm));
        for (Index e = 0; e < n * n; ++e) step_[e] = norm * coarse->step_[e];
        return;
      }
    }
    solve_for_step(n, goal);
  }

  HWY_INLINE LaneMatrix<T> packed(Index n, Index block) const { return {members_ + block * n * n, n, 1}; }
  HWY_INLINE LaneSpectrum<T> spectrum(Index n, Index block) const {
    return LaneSpectrum<T>::at(spectra_ + block * LaneSpectrum<T>::size(n), n);
  }

  /// Adds a block's share to the average; the spare lanes of the last block weigh nothing.
  HWY_INLINE AddWeighted<T> into_average(Index n, Index block) const {
    const Mask<T> real = hn::FirstN(Tag<T>(), std::min(kLanes<T>, count_ - block * kLanes<T>));
    return {hn::IfThenElseZero(real, splat<T>(1.0 / count_)), {sums_, n, 1}};
  }
  HWY_INLINE void clear_average(Index n) const {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) sums_[i * n + j] = splat<T>(0);
    }
  }
  HWY_INLINE void read_average(Index n, T* average) const {
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j)
        average[i * n + j] = average[j * n + i] = sum_of_lanes<T>(sums_[i * n + j]);
    }
  }

  HWY_INLINE Status start(Index n, ConstBatchView matrices, std::span<const int> members) {
    clear_average(n);
    for (Index block = 0; block < blocks_; ++block) {
      const auto lanes =
          LanePointers<const T>::listed(matrices.address<T>(), n * n, members.subspan(block * kLanes<T>));
      pack<T>(lanes, 0, n * n, packed(n, block).entries);
      const AddWeighted<T> add = into_average(n, block);
      for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j <= i; ++j) add(i, j, packed(n, block)(i, j));
      }
    }
    read_average(n, residual_);
    return whitener_.start_at(n, residual_);
  }

  /// One pass: decomposes every whitened member, and leaves their mean logarithm in `residual_`.
  HWY_INLINE Status take_logarithms(Index n) {
    LaneStatus<T> status;
    clear_average(n);
    for (Index block = 0; block < blocks_; ++block) {
      const LaneSpectrum<T> found = spectrum(n, block);
      status.merge(logarithms_.decompose(n, whitener_.matrix(n), packed(n, block), found));
      recompose<T>(n, found.vectors, found.logs, logarithms_.spare(n, 0), into_average(n, block));
    }
    read_average(n, residual_);
    return status.worst();
  }

  HWY_INLINE void multiply_by_hessian(Index n, const MemberHessian<T>& large) {
    if (n >= MemberHessian<T>::kLeastOrder) return large.apply(direction_, product_);
    const LaneMatrix<T> work = logarithms_.spare(n, 0), curved = logarithms_.spare(n, 1);
    clear_average(n);
    for (Index block = 0; block < blocks_; ++block) {
      const LaneSpectrum<T> found = spectrum(n, block);
      sandwich<T>(n, n, found.vectors.transposed(), SharedMatrix<T>{direction_, n}, work,
                  StoreCurved<T>{found, curved});
      sandwich<T>(n, n, found.vectors, curved, work, into_average(n, block));
    }
    read_average(n, product_);
  }

  HWY_INLINE void solve_for_step(Index n, T goal) {
    const Index size = n * n;
    Scratch scratch;
    MemberHessian<T> large(n, count_, scratch);
    for (Index block = 0; n >= MemberHessian<T>::kLeastOrder && block < blocks_; ++block)
      large.load(block * kLanes<T>, spectrum(n, block), logarithms_.spare(n, 0));
    for (Index e = 0; e < size; ++e) {
      step_[e] = 0;
      direction_[e] = residual_[e];
    }
    T squares = dot(residual_, residual_, size);
    // Rounding leaves a part that is not symmetric. No step removes it, and the search diverges if it tries.
    goal = std::max(goal, 8 * kEpsilon<T> * std::sqrt(squares));
    for (int round = 0; round < NewtonProgress<T>::kMaxHessianProducts; ++round) {
      multiply_by_hessian(n, large);
      const T length = squares / dot(direction_, product_, size);
      add_scaled(step_, length, direction_, size);
      add_scaled(residual_, -length, product_, size);
      const T previous = std::exchange(squares, dot(residual_, residual_, size));
      if (squares <= goal * goal) break;
      for (Index e = 0; e < size; ++e) direction_[e] = residual_[e] + squares / previous * direction_[e];
    }
  }

  Logarithms<T> logarithms_;
  Whitener<T> whitener_;
  Index count_;
  Index blocks_;
  Vec<T>* members_;
  Vec<T>* spectra_;
  Vec<T>* sums_;
  T* residual_;
  T* step_;
  T* direction_;
  T* product_;
  /// Whether `step_` was taken after the last pass.
  bool has_moved_ = false;
  T last_norm_ = 0;
};

/// One group's problem: the mean of the first `fitted` members, and either output unless it is null.
template <class T>
struct MeanProblem {
  std::span<const int> members;
  Index fitted;
  T* mean;
  T* tangent_vectors;
};

template <class T>
Status solve_mean(ConstBatchView matrices, MeanProblem<T> problem, MeanOptions options) {
  const Index n = matrices.rows();
  Scratch scratch;
  if (n == 2) {
    PairMean<T> pairs(std::ssize(problem.members), problem.fitted, scratch);
    if (pairs.find(matrices, problem.members, options)) {
      if (problem.mean != nullptr) pairs.write_mean(problem.mean);
      if (problem.tangent_vectors != nullptr) pairs.write_tangents(problem.tangent_vectors);
      return Status::ok;
    }
  }
  MeanSearch<T> search(n, problem.fitted, scratch);
  const bool has_coarse = kLanes<float> > kLanes<T> && n > 2;
  MeanSearch<float> coarse(has_coarse ? n : 0, problem.fitted, scratch);
  const Status status = search.find(n, matrices, problem.members.first(problem.fitted), options,
                                    has_coarse ? &coarse : nullptr);
  if (status != Status::ok) return status;
  if (problem.mean != nullptr) search.write_mean(n, problem.mean);
  if (problem.tangent_vectors == nullptr) return status;
  return search.write_tangents(n, matrices, problem.members.subspan(problem.fitted), problem.tangent_vectors,
                               scratch);
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
