#pragma once

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// Follows the CSP filters of one class against the rest, sample by sample (Costa et al. 2018).
class FilterTracker {
 public:
  /// `own` and `rest` are sums of sample outer products of unit trace. `filters` holds in its rows the
  /// first and then the last few CSP filters, as many of each, by descending eigenvalue.
  /// Nothing if `own + rest` is singular.
  static std::optional<FilterTracker> start(const Matrix& own, const Matrix& rest, const Matrix& filters);

  /// Learns a trial (channels × samples) of the class, or of the rest.
  void learn(const RowMatrix& trial, bool is_own);

  /// In the order given to `start`, each with wᵀ(own + rest) w = 1.
  Matrix filters() const;

 private:
  /// One end of the spectrum. The last filters of a class are the first of the rest, so neither end
  /// needs the filters between them.
  struct End {
    Matrix sum;
    /// In columns, the most extreme first.
    Matrix filters;
  };

  void step(End& end);

  End own_, rest_;
  Matrix total_, inverse_;
  /// Work space. Each column of `deflations_` is a u whose u uᵀ leaves the class's sum.
  Matrix deflations_;
  Vector image_;
};

}  // namespace eegsweep::host
