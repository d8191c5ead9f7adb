#pragma once

namespace eegsweep::kernels {

/// The rows of CSP's descending eigenvalues, by their distance from one half, the farthest first. It walks
/// inward from both ends, so also among equal eigenvalues its first k rows are among the k at either end,
/// which may be all that `Backend::csp` has written.
template <class T>
class ExtremeRows {
 public:
  constexpr ExtremeRows(const T* eigenvalues, int count) : eigenvalues_(eigenvalues), last_(count - 1) {}

  constexpr int next() { return distance(first_) >= distance(last_) ? first_++ : last_--; }

 private:
  constexpr double distance(int row) const {
    return eigenvalues_[row] < 0.5 ? 0.5 - eigenvalues_[row] : eigenvalues_[row] - 0.5;
  }

  const T* eigenvalues_;
  int first_ = 0;
  int last_;
};

}  // namespace eegsweep::kernels
