#pragma once

#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// One matrix of filters, of which the first `rank` rows exist. Only with spectral weights can those
/// outnumber the channels.
struct FilterSet {
  Index problem = 0;
  const Fault* fault = nullptr;
  int rank = 0;
  /// One for each filter.
  std::vector<double> eigenvalues = {};
  /// Filters × Fourier bins: what each filter's power is multiplied by. Empty unless the stage needs spectra.
  Matrix spectral_weights = {};
  Tuned choices = {};
};

/// One or more sets for each problem; the sets of a problem are consecutive.
struct SpatialFit {
  kernels::Batch filters;
  std::vector<FilterSet> sets;
};

/// The filters of a set that a method keeps.
struct FilterChoice {
  std::vector<int> rows;
  /// The stage's count parameter, after capping.
  int used = 0;
  /// Row k and the kth from the end are partners.
  bool paired = false;
};

/// Fits filters to the training trials of each problem. They are applied by `project` in compute/.
class SpatialFilter {
 public:
  virtual ~SpatialFilter() = default;
  /// Must not depend on parameters that are `is_count_kept`.
  virtual SpatialFit fit(const Problems& problems) const = 0;
  virtual FilterChoice choose(const FilterSet& set) const = 0;
  /// What it keeps, if it is plain CSP of each class against the rest; a device can then run it alone.
  virtual std::optional<kernels::FilterRule> device_rule(int /*classes*/) const { return std::nullopt; }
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
