#pragma once

#include "host/methods/class_contrasts.hpp"
#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The mean matrix of a class and that of the other trials: one pair for a problem of two classes,
/// and else one for each class.
struct OneVersusRest {
  kernels::Batch own, rest;
  std::vector<Index> problems;
  /// The class of each `own`.
  std::vector<int> labels;

  explicit OneVersusRest(const Problems& source, Contrasts kind = Contrasts::against_rest);

  /// CSP of each pair.
  SpatialFit solve(const Problems& source) const;
};

/// Fits CSP of each class against the rest; see `SpatialFilter::plain_fitter`.
const SpatialFilter& plain_csp_fitter();

/// Keeps the first and the last `pairs` filters. Variants of CSP derive from this and change the fit.
class PairedCsp : public SpatialFilter {
 public:
  static Parameter pairs_parameter();
  /// The same, for a stage whose fit depends on it.
  static Parameter fitted_pairs_parameter();

  explicit PairedCsp(const Settings& settings) : pairs_(settings.integer("pairs")) {}

  SpatialFit fit(const Problems& problems) const override { return OneVersusRest(problems).solve(problems); }
  FilterChoice choose(int rank, int classes) const override;
  Index most_kept(Index channels) const override { return std::min<Index>(2 * pairs_, channels); }
  Index reach() const override { return pairs_; }

 protected:
  explicit PairedCsp(int pairs) : pairs_(pairs) {}

  int pairs() const { return pairs_; }

 private:
  int pairs_;
};

}  // namespace eegsweep::host
