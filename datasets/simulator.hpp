#pragma once

#include <cstdint>
#include <string>

#include "datasets/epoch_file.hpp"

namespace eegsweep::datasets {

struct Simulation {
  static constexpr int kMinChannels = 3, kMaxChannels = 256, kMinClasses = 2, kMaxClasses = 4;

  int channels = 22;
  int classes = 2;
  /// In each session, shared evenly between the classes.
  int trials = 120;
  int runs = 4;
  double sfreq = 160;
  /// The share of its amplitude that a rhythm loses during imagery, in a typical subject.
  double effect = 0.3;
  /// How far the motor sources wander in the course of each session, in radians over the scalp.
  double drift = 0;
  std::uint32_t seed = 1;
  /// A built-in set whose electrodes come first, or empty.
  std::string channel_set = {};
};

/// One session of motor imagery, from 0.5 s before the cue to 4 s after it. Subjects and sessions count
/// from 1. A subject keeps its anatomy and rhythms in every session, at every channel count.
Epochs simulate_session(const Simulation& simulation, int subject_number, int session);

}  // namespace eegsweep::datasets
