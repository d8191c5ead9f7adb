#include "host/run/motor_rhythms.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "datasets/channel_names.hpp"
#include "host/learning/spectra.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/statistics.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;

constexpr std::array kMotorChannels{"C3", "Cz", "C4"};
/// Mu and beta.
constexpr std::array kRhythms{Interval{8, 13}, Interval{13, 30}};
/// Seconds in one point of a time course.
constexpr double kBin = 0.2;
constexpr int kLowestHertz = 3, kHighestHertz = 40;

/// Of a class at a channel: a rhythm's power in each bin from the cue, or with `kSpectrum` each hertz's.
struct CurveKey {
  int rhythm, channel;
  std::string label;

  auto operator<=>(const CurveKey&) const = default;
};
constexpr int kSpectrum = -1;

struct Mean {
  double sum = 0, count = 0;

  void add(double value) {
    sum += value;
    ++count;
  }
  double value() const { return sum / count; }
};

using Curves = std::map<CurveKey, std::map<int, Mean>>;

/// The seconds from the cue that half of the session's trials have.
Interval usual_reach(const Session& session, const std::vector<const Trial*>& trials) {
  std::vector<Index> before, after;
  for (const Trial* trial : trials) {
    before.push_back(trial->cue.sample);
    after.push_back(session.recordings[trial->recording].segments[trial->cue.segment].samples -
                    trial->cue.sample);
  }
  const auto median_seconds = [&](std::vector<Index>& samples) {
    std::ranges::sort(samples);
    return static_cast<double>(samples[samples.size() / 2]) / session.sfreq();
  };
  return {-median_seconds(before), median_seconds(after)};
}

/// Takes a second of `size` samples to the `spectra_of` it under a Hann window, scaled to a density, at the
/// frequencies that are shown. For so few of them, a product is quicker than a transform.
Matrix tapered_waves(Index size) {
  const RowVector taper =
      (RowVector::LinSpaced(size, 0, size - 1) * (std::numbers::pi / size)).array().sin().square();
  const Index bins = std::min<Index>(kHighestHertz, size / 2 - 1) - kLowestHertz + 1;
  Matrix waves(size, 2 * bins);
  const double scale = std::sqrt(2 / (size * taper.squaredNorm()));
  for (Index t = 0; t < size; ++t) {
    const std::complex<double> turn = std::polar(1.0, -2 * std::numbers::pi * t / size);
    std::complex<double> wave = scale * taper[t] * std::pow(turn, kLowestHertz);
    for (Index bin = 0; bin < bins; ++bin, wave *= turn) {
      waves(t, 2 * bin) = wave.real();
      waves(t, 2 * bin + 1) = wave.imag();
    }
  }
  return waves;
}

/// One session's power by class.
class SessionPower {
 public:
  SessionPower(const Session& session, const std::vector<const Trial*>& trials, Interval window)
      : session_(session) {
    // The filter needs one bin to spare at each end, and has settled after three.
    const Interval reach = usual_reach(session, trials);
    first_bin_ =
        static_cast<int>(std::ceil(std::max(reach.low + kBin, std::min(-1.0, window.low)) / kBin - 1e-6));
    end_bin_ = static_cast<int>(std::floor(std::min(reach.high - kBin, window.high + 1) / kBin + 1e-6));
    start_ = session.sample_at(std::max(reach.low, (first_bin_ - 3) * kBin));
    length_ = session.sample_at(std::min(reach.high, (end_bin_ + 3) * kBin)) - start_;
    window_ = {std::max(start_, session.sample_at(window.low)) - start_,
               std::min(start_ + length_, session.sample_at(window.high)) - start_};
    if (end_bin_ - first_bin_ < 2 || session.sfreq() <= 2 * kRhythms.back().high) return;
    for (int r = 0; r < std::ssize(session.recordings); ++r) add_recording(r, trials);
  }

  Curves curves;

 private:
  void add_recording(int number, const std::vector<const Trial*>& trials) {
    constexpr std::size_t kTrialsAtOnce = 16;
    const datasets::Recording& recording = session_.recordings[number];
    std::vector<int> stored, motor;
    for (int m = 0; m < std::ssize(kMotorChannels); ++m) {
      const auto found = std::ranges::find_if(recording.channels, [&](const datasets::Channel& channel) {
        return channel.is_eeg && channel.sfreq == recording.sfreq &&
               datasets::channel_key(channel.name) == datasets::channel_key(kMotorChannels[m]);
      });
      if (found == recording.channels.end()) continue;
      stored.push_back(static_cast<int>(found - recording.channels.begin()));
      motor.push_back(m);
    }
    if (stored.empty()) return;
    const datasets::SampleReader read = recording.open();
    std::vector<double> samples;
    std::vector<CurveKey> keys;
    for (const Trial* trial : trials) {
      if (trial->recording != number) continue;
      const datasets::Segment& segment = recording.segments[trial->cue.segment];
      const Index first = trial->cue.sample + start_;
      if (first < 0 || first + length_ > segment.samples) continue;
      samples.resize(samples.size() + stored.size() * length_);
      read(segment.first + first, length_, stored, &samples[keys.size() * length_]);
      for (const int m : motor) keys.push_back({kSpectrum, m, trial->cue.label});
      if (keys.size() >= kTrialsAtOnce * stored.size())
        add_signals(std::exchange(samples, {}), std::exchange(keys, {}));
    }
    if (!keys.empty()) add_signals(samples, keys);
  }

  /// One signal for each key.
  void add_signals(const std::vector<double>& samples, const std::vector<CurveKey>& keys) {
    std::vector<kernels::IirFilter> filters;
    filters.reserve(kRhythms.size());
    for (const Interval band : kRhythms)
      filters.push_back(kernels::butterworth_bandpass(2, band.low, band.high, session_.sfreq()));
    const kernels::Batch raw = backend_->uploaded(samples, {1, std::ssize(keys), length_});
    kernels::Batch passed = backend_->allocate({std::ssize(filters), std::ssize(keys), length_});
    backend_->filter_bank(raw, filters, passed);
    const std::vector<double> filtered = backend_->downloaded(passed);
    add_spectra(samples, keys);
    for (Index k = 0; k < std::ssize(keys); ++k) {
      for (int rhythm = 0; rhythm < std::ssize(kRhythms); ++rhythm) {
        const auto signal = Vector::Map(&filtered[(rhythm * std::ssize(keys) + k) * length_], length_);
        std::map<int, Mean>& course = curves[{rhythm, keys[k].channel, keys[k].label}];
        for (int bin = first_bin_; bin < end_bin_; ++bin) {
          const Index first = session_.sample_at(bin * kBin),
                      count = session_.sample_at((bin + 1) * kBin) - first;
          course[bin].add(signal.segment(first - start_, count).squaredNorm() / static_cast<double>(count));
        }
      }
    }
  }

  /// Welch's (1967) method, with Hann windows of a second that do not overlap.
  void add_spectra(const std::vector<double>& samples, const std::vector<CurveKey>& keys) {
    const Index size = session_.sample_at(1), segments = (window_.second - window_.first) / size;
    if (segments < 1) return;
    if (waves_.size() == 0) waves_ = tapered_waves(size);

    Matrix centred(size, segments * std::ssize(keys));
    for (Index k = 0; k < std::ssize(keys); ++k)
      centred.middleCols(k * segments, segments) =
          Matrix::Map(&samples[k * length_ + window_.first], size, segments);
    centred.rowwise() -= centred.colwise().mean().eval();
    const Matrix powers = powers_of(inner_products_of_columns(centred, waves_));

    for (Index k = 0; k < std::ssize(keys); ++k) {
      std::map<int, Mean>& spectrum = curves[keys[k]];
      for (int bin = 0; bin < powers.cols(); ++bin)
        spectrum[kLowestHertz + bin].add(powers.col(bin).segment(k * segments, segments).mean());
    }
  }

  const Session& session_;
  std::unique_ptr<kernels::Backend> backend_ = kernels::make_cpu_backend(kernels::Precision::float64);
  int first_bin_ = 0, end_bin_ = 0;
  /// The samples that are read, from the cue; and the sweep's window among them.
  Index start_ = 0, length_ = 0;
  std::pair<Index, Index> window_;
  Matrix waves_;
};

/// For each curve and point, a value from each subject.
using GroupCurves = std::map<CurveKey, std::map<int, std::vector<double>>>;

/// The mean of `transform(power)` over the classes and over the points before `end`, for each rhythm and
/// channel.
template <class Transform>
std::map<std::pair<int, int>, Mean> levels_of(const Curves& curves, int end, Transform transform) {
  std::map<std::pair<int, int>, Mean> levels;
  for (const auto& [key, points] : curves) {
    for (const auto& [point, power] : points) {
      if (point < end) levels[{key.rhythm, key.channel}].add(transform(power.value()));
    }
  }
  return levels;
}

double decibels(double power) { return 10 * std::log10(power); }

bool all_begin_before_the_cue(const std::vector<Curves>& subjects) {
  return std::ranges::all_of(subjects, [](const Curves& curves) {
    return std::ranges::all_of(curves, [](const auto& curve) {
      return curve.first.rhythm == kSpectrum || curve.second.begin()->first < 0;
    });
  });
}

std::map<std::string, reports::Table> tables_of(const std::vector<Curves>& subjects, Interval window) {
  constexpr int kEveryPoint = std::numeric_limits<int>::max();
  const bool has_baseline = all_begin_before_the_cue(subjects);
  GroupCurves values, spreads;
  for (const Curves& curves : subjects) {
    auto baselines = levels_of(curves, has_baseline ? 0 : kEveryPoint, std::identity());
    auto levels = levels_of(curves, kEveryPoint, decibels);
    for (const auto& [key, points] : curves) {
      for (const auto& [point, power] : points) {
        const bool is_spectrum = key.rhythm == kSpectrum;
        const double value = is_spectrum
                                 ? decibels(power.value())
                                 : 100 * (power.value() / baselines[{key.rhythm, key.channel}].value() - 1),
                     spread = is_spectrum ? value - levels[{key.rhythm, key.channel}].value() : value;
        if (!std::isfinite(spread)) continue;
        values[key][point].push_back(value);
        spreads[key][point].push_back(spread);
      }
    }
  }
  reports::Table course{
      {"channel", "band", "class", "time_s", "change_percent", "low", "high", "subjects", "baseline"}, {}},
      spectra{{"channel", "class", "frequency_hz", "power_db", "low", "high", "subjects", "window"}, {}};
  const auto number = [](double value) { return cell(std::round(value * 1e3) / 1e3); };
  for (const auto& [key, points] : values) {
    for (const auto& [point, own] : points) {
      const double mean = reports::mean_of(own);
      const auto [low, high] = reports::confidence_interval(spreads[key][point]);
      std::vector<std::string> row{kMotorChannels[key.channel],
                                   key.label,
                                   number(key.rhythm == kSpectrum ? point : (point + 0.5) * kBin),
                                   number(mean),
                                   number(mean - (high - low) / 2),
                                   number(mean + (high - low) / 2),
                                   std::to_string(own.size())};
      if (key.rhythm == kSpectrum) {
        spectra.rows.emplace_back(row).push_back(fmt::format("{:g} to {:g} s", window.low, window.high));
        continue;
      }
      row.insert(row.begin() + 1,
                 fmt::format("{:g} to {:g} Hz", kRhythms[key.rhythm].low, kRhythms[key.rhythm].high));
      course.rows.emplace_back(row).emplace_back(
          has_baseline ? "the power before the cue"
                       : "the mean over time and classes, since some trials have no samples before the cue");
    }
  }
  return {{"erd", course}, {"spectra", spectra}};
}

}  // namespace

std::map<std::string, reports::Table> motor_rhythms(const Study& study) {
  if (study.sweep().data.reading.holds_covariances()) return {};
  const Interval window = all_windows(study.sweep());
  std::vector<std::pair<const Session*, std::vector<const Trial*>>> sessions;
  for (const Population& population : study.populations()) {
    for (const Session& session : population.cohort.sessions()) {
      std::vector<const Trial*> kept;
      for (const Trial& trial : session.trials) {
        const auto keeps = [&](const auto& set) {
          return session.flaw_of(trial, set.first) == datasets::Flaw::none;
        };
        if (std::ranges::all_of(population.trial_sets, keeps)) kept.push_back(&trial);
      }
      if (!kept.empty()) sessions.emplace_back(&session, std::move(kept));
    }
  }
  constexpr Index kCostOfASession = 10'000'000;
  std::vector<Curves> of_sessions(sessions.size()), of_subjects;
  kernels::parallel_for(std::ssize(sessions), kCostOfASession, [&](Index first, Index last) {
    for (Index s = first; s < last; ++s)
      of_sessions[s] = SessionPower(*sessions[s].first, sessions[s].second, window).curves;
  });
  std::map<std::pair<std::string, std::string>, std::size_t> places;
  for (std::size_t s = 0; s < sessions.size(); ++s) {
    const datasets::Identity& identity = sessions[s].first->identity;
    const std::size_t place =
        places.try_emplace({identity.dataset, identity.subject}, places.size()).first->second;
    of_subjects.resize(places.size());
    for (const auto& [key, points] : of_sessions[s]) {
      for (const auto& [point, power] : points) of_subjects[place][key][point].add(power.value());
    }
  }
  return tables_of(of_subjects, window);
}

}  // namespace eegsweep::host
