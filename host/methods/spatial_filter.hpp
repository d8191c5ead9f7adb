#pragma once

#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// One matrix of filters, of which the first `rank` rows exist. Only with spectral weights can those
/// outnumber the channels.
struct FilterSet {
  Index problem = 0;
  const Fault* fault = nullptr;
  int rank = 0;
  /// Filters × Fourier bins: what each filter's power is multiplied by. Empty unless the stage needs spectra.
  Matrix spectral_weights = {};
  Tuned choices = {};
};

/// One or more sets for each problem; the sets of a problem are consecutive.
struct SpatialFit {
  kernels::Batch filters;
  std::vector<FilterSet> sets;
  /// Only of `Backend::csp`.
  kernels::Batch eigenvalues = {};
  /// Where the sets were presumed to be sound and of full rank: the statuses that say whether they are.
  std::optional<kernels::Deferred<std::vector<kernels::CspStatus>>> presumed = {};
};

/// The filters of a set that a method keeps.
struct FilterChoice {
  std::vector<int> rows;
  /// The stage's count parameter, after capping.
  int used = 0;
  /// Row k and the kth from the end are partners.
  bool paired = false;
  /// Whether the rows count in the order of `Backend::extreme_filters`. They are then the first ones.
  bool by_extremity = false;

  bool operator==(const FilterChoice&) const = default;
};

/// Fits filters to the training trials of each problem. They are applied by `project` in compute/.
class SpatialFilter {
 public:
  virtual ~SpatialFilter() = default;
  /// Must not depend on parameters that are `is_count_kept`.
  virtual SpatialFit fit(const Problems& problems) const = 0;
  /// Of a set with that many filters.
  virtual FilterChoice choose(int rank, int classes) const = 0;
  /// Null, or the plain CSP that is fitted in its place. All such stages share one fit, which needs no host.
  virtual const SpatialFilter* plain_fitter(int /*classes*/) const { return nullptr; }
  /// The most filters that `choose` keeps.
  virtual Index most_kept(Index channels) const = 0;
  /// How far from either end of a set `choose` may reach.
  virtual Index reach() const { return kAllFilters; }
  virtual Index most_sets(int classes) const { return classes > 2 ? classes : 1; }
  /// Whether it has those sets once more for each source session.
  virtual bool has_sets_of_sources() const { return false; }
  /// For the memory budget: the n × n matrices that it holds for each set of a fold, and whether it copies
  /// all the trials' matrices to main memory.
  virtual Index working_matrices() const { return 4; }
  virtual bool reads_matrices() const { return false; }
  /// Whether it reads the trials' matrices only through `Backend::arithmetic_mean`, so that they may be
  /// compact.
  virtual bool needs_only_means(int /*classes*/) const { return false; }
  virtual ExtraData extra_data() const { return ExtraData::none; }
  /// Whether its matrices must stay those of the channels, even if these have lost rank.
  virtual bool needs_channels() const { return false; }
  virtual bool needs_spectra() const { return false; }
  virtual bool needs_kurtosis() const { return false; }
  virtual bool needs_signals() const { return false; }
};

}  // namespace eegsweep::host
