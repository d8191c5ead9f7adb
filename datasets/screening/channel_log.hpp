#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Watches one channel's samples go by, and keeps the stretches that are no signal.
class ChannelLog {
 public:
  struct Plateau {
    Segment span;
    double level = 0;
  };

  ChannelLog(const Channel& channel, int saturation_run);

  /// The pieces must follow each other.
  void add(std::span<const double> values, Index first);

  /// Missing samples, and those on the limits of the stored range.
  const std::vector<Segment>& damage() const { return damage_; }
  Index damaged_samples() const { return damaged_samples_; }
  /// Runs of one value: any of a quarter of a second, and short ones on the channel's extremes.
  std::vector<Plateau> plateaus() const;
  bool is_long(const Plateau& plateau) const { return plateau.span.samples >= long_run_; }
  bool is_constant() const { return least_ == most_; }

 private:
  void add_damage(std::span<const double> values, Index first);
  void add_plateaus(std::span<const double> values, Index first, Index stride);

  double floor_, ceiling_;
  Index saturation_run_, long_run_;
  double least_ = std::numeric_limits<double>::infinity(), most_ = -least_;
  std::vector<Segment> damage_;
  Index damaged_samples_ = 0, damaged_run_ = 0;
  std::vector<Plateau> plateaus_;
  /// The run that the last piece ended with.
  Plateau open_;
};

}  // namespace eegsweep::datasets
