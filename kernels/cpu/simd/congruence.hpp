// Linear maps of many matrices: congruences and arithmetic means.

namespace eegsweep::kernels::HWY_NAMESPACE {

/// Applies every transform to the matrices from `first`, as many as there are lanes. The folds of
/// one subject share their matrices, which are therefore packed once.
template <class T>
HWY_INLINE void transform_lanes(Index rows, Index n, ConstBatchView matrices, Index first,
                                ConstBatchView transforms, BatchView out) {
  Scratch scratch;
  const auto packed = LaneMatrix<T>::take(scratch, n, n);
  const auto work = LaneMatrix<T>::take(scratch, rows, n);
  const LaneMatrix<T> result{scratch.take<Vec<T>>(rows * rows), rows, 1};
  pack_matrix<T>(lanes_from<T>(matrices, first), n, packed);
  for (Index t = 0; t < transforms.count(); ++t) {
    sandwich<T>(rows, n, SharedMatrix<T>{transforms.address<T>(t), n}, packed, work,
                AssignSymmetric<T>{result});
    T* target = out.address<T>(t * matrices.count() + first);
    unpack<T>(result.entries, 1, rows * rows,
              LanePointers<T>::spaced(target, rows * rows, matrices.count() - first), 0);
  }
}

template <class T>
void transform_block(ConstBatchView matrices, Index first, ConstBatchView transforms, BatchView out) {
  // A literal size lets the compiler unroll the commonest small case, one pair of filters.
  if (transforms.rows() == 2) {
    transform_lanes<T>(2, matrices.rows(), matrices, first, transforms, out);
  } else {
    transform_lanes<T>(transforms.rows(), matrices.rows(), matrices, first, transforms, out);
  }
}

/// Averages elements `first` to `last` of each group. A short stretch of all matrices stays in the
/// cache while every fold reads it.
template <class T>
void average_elements(ConstBatchView matrices, const Groups& groups, Index first, Index last,
                      BatchView means) {
  for (Index g = 0; g < groups.size(); ++g) {
    const std::span<const int> members = groups[g];
    const T scale = 1 / static_cast<T>(members.size());
    T* mean = means.address<T>(g);
    Index e = first;
    for (; e + 4 * kLanes<T> <= last; e += 4 * kLanes<T>) {
      Vec<T> sums[4] = {splat<T>(0), splat<T>(0), splat<T>(0), splat<T>(0)};
      for (const int member : members) {
        const T* values = matrices.address<T>(member) + e;
        for (Index v = 0; v < 4; ++v) sums[v] = sums[v] + hn::LoadU(Tag<T>(), values + v * kLanes<T>);
      }
      for (Index v = 0; v < 4; ++v) hn::StoreU(sums[v] * splat<T>(scale), Tag<T>(), mean + e + v * kLanes<T>);
    }
    for (; e < last; ++e) {
      T sum = 0;
      for (const int member : members) sum += matrices.address<T>(member)[e];
      mean[e] = sum * scale;
    }
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
