// Common spatial patterns, one pair of class means in each lane.

namespace eegsweep::kernels::HWY_NAMESPACE {

/// Divides each eigenvector by the root of its eigenvalue, or zeroes it if it lies outside the rank.
/// Leaves 1 in `values` for those inside the rank, and 0 for the others.
template <class T>
HWY_INLINE void whiten_within_rank(Index n, Vec<T>* values, LaneMatrix<T> vectors) {
  Vec<T> greatest = splat<T>(0);
  for (Index k = 0; k < n; ++k) greatest = hn::Max(greatest, hn::Abs(values[k]));
  for (Index k = 0; k < n; ++k) {
    const Mask<T> inside = hn::Gt(values[k], greatest * splat<T>(rank_tolerance<T>(n)));
    const Vec<T> scale = hn::IfThenElseZero(inside, splat<T>(1) / hn::Sqrt(values[k]));
    for (Index i = 0; i < n; ++i) vectors(i, k) = vectors(i, k) * scale;
    values[k] = hn::IfThenElseZero(inside, splat<T>(1));
  }
}

template <class T>
void csp_of_all(ConstBatchView first_means, ConstBatchView second_means, BatchView filters,
                BatchView eigenvalues, CspStatus* outcomes) {
  const Index n = first_means.rows();
  Scratch scratch;
  Eigensolver<T> solver(n, scratch);
  Vec<T>* values = scratch.take<Vec<T>>(n);
  const LaneMatrix<T> input = solver.input();
  const auto first_mean = LaneMatrix<T>::take(scratch, n, n);
  const auto whitener = LaneMatrix<T>::take(scratch, n, n);
  const auto work = LaneMatrix<T>::take(scratch, n, n);
  for (Index first = 0; first < first_means.count(); first += kLanes<T>) {
    pack_matrix<T>(lanes_from<T>(first_means, first), n, first_mean);
    pack_matrix<T>(lanes_from<T>(second_means, first), n, input);
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j <= i; ++j) input(i, j) = input(i, j) + first_mean(i, j);
    }
    LaneStatus<T> status = solver.solve(n, values, whitener);
    whiten_within_rank<T>(n, values, whitener);
    sandwich<T>(n, n, whitener.transposed(), first_mean, work, Assign<T>{input});
    // An eigenvalue of -1 sorts the directions outside the rank behind every real filter.
    Vec<T> rank = splat<T>(0);
    for (Index k = 0; k < n; ++k) {
      rank = rank + values[k];
      input(k, k) = input(k, k) + (values[k] - splat<T>(1));
    }
    status.flag(hn::Eq(rank, splat<T>(0)), Status::singular);
    status.merge(solver.solve(n, values, work));
    multiply<T, Part::full>(n, n, n, whitener, work.transposed(), Assign<T>{input});
    unpack_sorted<T>(n, values, input, true, lanes_from<T>(eigenvalues, first),
                     lanes_from<T>(filters, first));

    const LaneValues<T> ranks(rank);
    for (Index k = first; k < std::min(first + kLanes<T>, first_means.count()); ++k) {
      outcomes[k] = {status[k - first], static_cast<int>(ranks[k - first])};
      T* rows = filters.address<T>(k);
      for (Index row = 0; row < outcomes[k].rank; ++row)
        make_largest_weight_positive(std::span(rows + row * n, n));
      std::fill(rows + outcomes[k].rank * n, rows + n * n, T{0});
      std::fill(eigenvalues.address<T>(k) + outcomes[k].rank, eigenvalues.address<T>(k) + n, T{0});
    }
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
