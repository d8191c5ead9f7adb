#include "datasets/simulator.hpp"

#include <fmt/format.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "datasets/montage.hpp"

namespace eegsweep::datasets {
namespace {

using std::numbers::pi;
using Signals = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr double kStart = -0.5, kEnd = 4;
constexpr int kBackgroundSources = 40;
constexpr const char* kClasses[] = {"left_hand", "right_hand", "feet", "tongue"};

/// The electrode above a motor source, and the class that desynchronises it.
struct MotorArea {
  const char* electrode;
  int label;
};
constexpr MotorArea kMotorAreas[] = {{"C4", 0}, {"C3", 1}, {"Cz", 2}, {"C5", 3}, {"C6", 3}};

/// The standard library's distributions differ between its makers; these give one stream everywhere.
class Random {
 public:
  Random(std::uint32_t seed, int subject, int session) {
    std::seed_seq sequence{seed, static_cast<std::uint32_t>(subject), static_cast<std::uint32_t>(session)};
    generator_.seed(sequence);
  }

  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(generator_() >> 11) * 0x1p-53;
  }
  /// Of unit variance. Filtering makes it Gaussian.
  double white() { return uniform(-std::numbers::sqrt3, std::numbers::sqrt3); }
  double normal() { return (white() + white() + white() + white()) / 2; }

  Position near(Position position, double spread) {
    for (double& coordinate : position) coordinate += spread * normal();
    const double length = distance(position, {0, 0, 0});
    for (double& coordinate : position) coordinate /= length;
    return position;
  }

 private:
  std::mt19937_64 generator_;
};

struct Source {
  Position position;
  /// The width of its field on the scalp.
  double width;
  double microvolts;
};

struct Subject {
  double mu_hertz, beta_hertz, effect;
  /// The motor areas, then the background.
  std::vector<Source> sources;
  /// 1 toward the front, -1 toward the back.
  double drift_direction;
};

Subject draw_subject(const Simulation& simulation, int number) {
  Random random(simulation.seed, number, 0);
  Subject subject{random.uniform(9, 13),
                  random.uniform(18, 26),
                  std::min(0.95, simulation.effect * random.uniform(0.6, 1.4)),
                  {},
                  {}};
  for (const MotorArea& area : kMotorAreas) {
    subject.sources.push_back({random.near(find_electrode(area.electrode)->position, 0.05),
                               random.uniform(0.3, 0.4), random.uniform(5, 7)});
  }
  for (int k = 0; k < kBackgroundSources; ++k) {
    subject.sources.push_back({random.near({0, 0, 0.8}, 1), random.uniform(0.3, 0.7), random.uniform(3, 8)});
  }
  subject.drift_direction = random.white() < 0 ? -1 : 1;
  return subject;
}

/// Channels × sources, with the motor sources moved by `drift` toward the front or the back.
Eigen::MatrixXd mixing_of(const Subject& subject, std::span<const Electrode* const> electrodes,
                          double drift) {
  Eigen::MatrixXd mixing(electrodes.size(), subject.sources.size());
  for (Index s = 0; s < mixing.cols(); ++s) {
    Source source = subject.sources[s];
    if (s < std::ssize(kMotorAreas)) {
      const double angle = drift * subject.drift_direction;
      const auto [x, y, z] = source.position;
      source.position = {x, y * std::cos(angle) + z * std::sin(angle),
                         z * std::cos(angle) - y * std::sin(angle)};
    }
    for (Index c = 0; c < mixing.rows(); ++c) {
      const double away = distance(electrodes[c]->position, source.position) / source.width;
      mixing(c, s) = source.microvolts / std::pow(1 + away * away, 1.5);
    }
  }
  return mixing;
}

std::vector<const Electrode*> electrodes_of(const Simulation& simulation) {
  std::vector<const Electrode*> electrodes;
  electrodes.reserve(simulation.channels);
  if (!simulation.channel_set.empty())
    std::ranges::transform(built_in_channel_sets().at(simulation.channel_set), std::back_inserter(electrodes),
                           find_electrode);
  for (const Electrode& electrode : ten_five_electrodes()) {
    if (std::ssize(electrodes) < simulation.channels && std::ranges::count(electrodes, &electrode) == 0)
      electrodes.push_back(&electrode);
  }
  return electrodes;
}

/// Unit variance with a 1/f spectrum: a sum of first-order low-passes of equal power, two octaves apart.
void add_pink_noise(std::span<double> signal, double scale, double sfreq, Random& random) {
  constexpr double kCorners[] = {0.5, 2, 8, 32};
  for (const double corner : kCorners) {
    const double memory = std::exp(-2 * pi * corner / sfreq);
    const double drive = std::sqrt(1 - memory * memory);
    double state = random.normal();
    for (double& sample : signal) {
      state = memory * state + drive * random.white();
      sample += scale * state / std::sqrt(std::size(kCorners));
    }
  }
}

/// Narrow-band noise whose amplitude falls by `loss` between 0.5 s and 3.5 s after the cue.
void add_rhythm(std::span<double> signal, double hertz, double scale, double loss, double sfreq,
                Random& random) {
  const double memory = std::exp(-pi * (hertz / 6) / sfreq);
  const double drive = std::sqrt(1 - memory * memory);
  double in_phase = random.normal(), quadrature = random.normal();
  for (Index t = 0; t < std::ssize(signal); ++t) {
    const double time = kStart + t / sfreq;
    const double imagery = std::clamp(std::min(time, kEnd - time) / 0.5, 0.0, 1.0);
    in_phase = memory * in_phase + drive * random.white();
    quadrature = memory * quadrature + drive * random.white();
    const double phase = 2 * pi * hertz * time;
    signal[t] += scale * (1 - loss * imagery) * (in_phase * std::cos(phase) + quadrature * std::sin(phase));
  }
}

std::span<double> row_of(Signals& signals, Index row) {
  return {signals.row(row).data(), static_cast<std::size_t>(signals.cols())};
}

Signals draw_sources(const Subject& subject, int label, Index samples, double sfreq, Random& random) {
  Signals sources = Signals::Zero(std::ssize(subject.sources), samples);
  for (Index s = 0; s < sources.rows(); ++s) {
    const double vigour = std::exp(0.1 * random.normal());
    if (s >= std::ssize(kMotorAreas)) {
      add_pink_noise(row_of(sources, s), vigour, sfreq, random);
      continue;
    }
    const double loss = kMotorAreas[s].label == label ? subject.effect : 0;
    add_rhythm(row_of(sources, s), subject.mu_hertz, vigour, loss, sfreq, random);
    add_rhythm(row_of(sources, s), subject.beta_hertz, vigour / 2, 0.7 * loss, sfreq, random);
  }
  return sources;
}

}  // namespace

Epochs simulate_session(const Simulation& simulation, int subject_number, int session) {
  constexpr double kSensorMicrovolts = 2;
  const Subject subject = draw_subject(simulation, subject_number);
  Random brain(simulation.seed, subject_number, session), sensors(simulation.seed, subject_number, -session);
  Epochs epochs;
  epochs.identity = {"simulated", fmt::format("sim{:02}", subject_number), std::to_string(session)};
  epochs.simulated = true;
  epochs.sfreq = simulation.sfreq;
  const double samples_before_cue = std::ceil(-kStart * simulation.sfreq);
  epochs.tmin = -samples_before_cue / simulation.sfreq;
  epochs.samples = static_cast<Index>(samples_before_cue + std::ceil(kEnd * simulation.sfreq));
  epochs.classes.assign(kClasses, kClasses + simulation.classes);
  const std::vector<const Electrode*> electrodes = electrodes_of(simulation);
  for (const Electrode* electrode : electrodes) epochs.channels.push_back(electrode->name);

  // Each class comes once in every block of trials, as in a real session's randomisation.
  for (int k = 0; k < simulation.trials; ++k) {
    const int place = k % simulation.classes;
    epochs.labels.push_back(place);
    std::swap(epochs.labels[k], epochs.labels[k - static_cast<int>(brain.uniform(0, place + 1))]);
    epochs.runs.push_back(static_cast<int>(Index{k} * simulation.runs / simulation.trials));
  }
  for (int k = 0; k < simulation.trials; ++k) {
    const double drift = simulation.drift * (session - 1 + static_cast<double>(k) / simulation.trials);
    Signals trial = mixing_of(subject, electrodes, drift) *
                    draw_sources(subject, epochs.labels[k], epochs.samples, simulation.sfreq, brain);
    for (Index c = 0; c < trial.rows(); ++c)
      add_pink_noise(row_of(trial, c), kSensorMicrovolts, simulation.sfreq, sensors);
    epochs.data.insert(epochs.data.end(), trial.data(), trial.data() + trial.size());
  }
  return epochs;
}

}  // namespace eegsweep::datasets
