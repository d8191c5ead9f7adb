#pragma once

#include <atomic>
#include <optional>

#include "host/plan/backlog.hpp"

namespace eegsweep::host {

/// Learns from finished batches how long steps take. Configurations of one method with the same channels,
/// number of bands and embedding are of one kind, whose time is taken to grow with the fits and their trials.
/// Any thread may call it.
class Pace {
 public:
  /// The study must outlive it.
  explicit Pace(const Study& study);

  int kind_of(int configuration) const { return kinds_[configuration]; }
  bool knows(int configuration) const { return rates_[kind_of(configuration)].on_true_labels > 0; }

  /// The fits of one of the bundle's steps, times their trials.
  double weight_of_step(const Bundle& bundle, int configuration) const;
  /// Zero for a kind that it does not know.
  double seconds_of_step(const Bundle& bundle, int configuration) const;

  /// Either it knows all of the batch's configurations, or they are given one rate.
  void learn(std::span<const Bundle> batch, double seconds);

 private:
  /// Seconds for each unit of weight, or zero. A shuffle may cost far less, since it may keep the features.
  struct Rates {
    std::atomic<double> on_true_labels = 0, on_shuffled_labels = 0;
  };

  double rate_of(WorkKind work, int kind) const;

  const Study& study_;
  std::vector<int> kinds_;
  std::vector<Rates> rates_;
};

}  // namespace eegsweep::host
