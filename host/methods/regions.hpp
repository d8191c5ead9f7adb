#pragma once

#include <vector>

#include "host/config/parameter.hpp"
#include "host/learning/head_model.hpp"
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// The regions of interest of a beamformer.
class Regions {
 public:
  static std::vector<Parameter> parameters();

  /// The first of the key `regions` that is no electrode, if any.
  static std::optional<std::string> unknown_in(const Settings& settings);

  explicit Regions(const Settings& settings);

  Index size() const { return std::ssize(regions_); }

  /// Signals × a few columns L, such that L Lᵀ sums l lᵀ over the region's dipoles, re-referenced as the
  /// signals are. The channels' positions must be known.
  Matrix gains(Index region, const TrialSignals& signals) const;

 private:
  std::vector<Region> regions_;
};

}  // namespace eegsweep::host
