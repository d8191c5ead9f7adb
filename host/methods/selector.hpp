#pragma once

#include "host/methods/feature_table.hpp"
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// The features that a selector keeps.
struct Selection {
  std::vector<int> columns;
  /// The stage's count parameter, after capping.
  int used = 0;
  /// Whether it had no choice but to keep all, so that what was tuned for the shared rankings is not its own.
  bool is_forced = false;
  const Fault* fault = nullptr;
};

/// The costly part of a selection.
struct Rankings {
  /// Of each feature, where the selector has measured them.
  Vector merits;
  /// One or more orders of merit, best first.
  std::vector<std::vector<int>> orders;
  Tuned tuned;
  const Fault* fault = nullptr;
};

/// Its fit is a list of columns, and applying it keeps those.
///
/// There is one of `shared` for each table, which is empty until a selector fills it. Selectors that differ
/// only in parameters that are `is_count_kept` are handed the same ones.
class Selector {
 public:
  virtual ~Selector() = default;
  /// First, for a whole batch: what `select` will need of the learner.
  virtual void measure(const Learner& /*learner*/, FeatureTables /*tables*/,
                       std::span<Rankings> /*shared*/) const {}
  virtual Selection select(const FeatureTable& table, Rankings& shared) const = 0;
  /// If a device can run it alone.
  virtual std::optional<kernels::SelectionRule> device_rule() const { return std::nullopt; }
  /// A channel whose band power the selector needs, or nothing.
  virtual std::string guide_channel() const { return {}; }
};

/// Positions in order of descending merit; ties keep their order.
std::vector<int> ranked_by(const Vector& merit);

}  // namespace eegsweep::host
