#include "datasets/screening/screening.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "datasets/channel_names.hpp"
#include "datasets/digest.hpp"
#include "datasets/median.hpp"
#include "datasets/screening/bridges.hpp"
#include "datasets/screening/channel_log.hpp"
#include "datasets/screening/spans.hpp"
#include "datasets/screening/survey.hpp"
#include "datasets/screening/units.hpp"

namespace eegsweep::datasets {
namespace {

std::vector<int> eeg_channels(const Recording& recording) {
  std::vector<int> channels;
  for (int c = 0; c < std::ssize(recording.channels); ++c) {
    if (recording.channels[c].is_eeg && recording.channels[c].sfreq == recording.sfreq) channels.push_back(c);
  }
  return channels;
}

/// Whether `median_of` them exceeds a limit that is not negative. Counting is quicker than finding it.
bool has_median_above(const std::vector<double>& values, double limit) {
  const auto finite = std::ranges::count_if(values, [](double value) { return std::isfinite(value); });
  const auto within =
      std::ranges::count_if(values, [&](double value) { return std::isfinite(value) && value <= limit; });
  return finite > 0 && within <= finite / 2;
}

void cut_out(const std::vector<Segment>& damage, Recording& recording) {
  std::vector<Segment> clean;
  for (const Segment& segment : recording.segments) {
    const Index end = segment.first + segment.samples;
    Index first = segment.first;
    for (auto span = first_ending_after(damage, first); span != damage.end() && span->first < end; ++span) {
      if (span->first > first) clean.push_back({first, span->first - first, first > segment.first, true});
      first = span->first + span->samples;
    }
    if (first < end) clean.push_back({first, end - first, first > segment.first});
  }
  for (Event& event : recording.events) {
    if (event.segment < 0) continue;
    const Index position = recording.segments[event.segment].first + event.sample;
    const auto segment = first_ending_after(clean, position);
    const bool inside = segment != clean.end() && segment->first <= position;
    event.segment = inside ? segment - clean.begin() : -1;
    event.sample = inside ? position - segment->first : 0;
    if (!inside && event.flaw == Flaw::none) event.flaw = Flaw::damaged;
  }
  recording.segments = std::move(clean);
  recording.segment_times.clear();
}

class Screener {
 public:
  Screener(Recording& recording, const ScreeningOptions& options)
      : recording_(recording),
        options_(options),
        read_(recording.open()),
        survey_(recording, read_, options),
        amplitudes_(recording.channels.size()) {}

  std::vector<int> live_channels() {
    leave_out_dead_channels();
    std::vector<int> live = eeg_channels(recording_);
    std::erase_if(live, [&](int c) { return survey_.logs[c].is_constant(); });
    return live;
  }

  Screening run() {
    leave_out_dead_channels();
    if (!recording_.holds_covariances) judge_signal();
    screening_.is_silent = !recording_.holds_covariances && silent_samples() == recording_.samples();
    describe_trials();
    std::vector<Segment> damage = rails_;
    for (const int c : eeg_channels(recording_))
      damage.insert(damage.end(), survey_.logs[c].damage().begin(), survey_.logs[c].damage().end());
    remove(merged(std::move(damage)));
    add_blemishes();
    screening_.samples_digest = survey_.digest.hex();
    Digest& digest = survey_.digest.add(screening_.scale);
    for (const Channel& channel : recording_.channels)
      digest.add(channel.name)
          .add(channel.is_eeg)
          .add(channel.sfreq)
          .add(channel.resolution)
          .add(channel.is_float32);
    for (const Segment& segment : recording_.segments) digest.add(segment.first).add(segment.samples);
    screening_.fingerprint = digest.hex();
    return std::move(screening_);
  }

 private:
  /// Whether it rises by the same amount in nearly every tenth of a second, as a counter or a clock does. The
  /// EEG on a drift varies more than that, unless the drift exceeds 10 mV a second.
  static bool is_ramp(std::span<const double> pairs) {
    std::vector<double> changes;
    for (std::size_t k = 0; k < pairs.size(); k += 2) changes.push_back(pairs[k + 1] - pairs[k]);
    // This spares nearly every channel the median.
    if (4 * std::ranges::count_if(changes, [](double change) { return change > 0; }) <
        3 * std::ssize(changes))
      return false;

    const double usual = median_of(changes);
    return usual > 0 &&
           4 * std::ranges::count_if(
                   changes, [&](double change) { return std::abs(change - usual) < 0.015 * usual; }) >=
               3 * std::ssize(changes);
  }

  void leave_out_dead_channels() {
    std::vector<std::string> dead, stepped, constant;
    for (const int c : eeg_channels(recording_)) {
      const ChannelLog& log = survey_.logs[c];
      Channel& channel = recording_.channels[c];
      Index flat = 0;
      for (const ChannelLog::Plateau& plateau : log.plateaus()) flat += plateau.span.samples;
      if (2 * log.damaged_samples() > recording_.samples()) {
        dead.push_back(channel.name);
        channel.is_eeg = false;
      } else if (recording_.holds_covariances) {
        continue;
      } else if (log.is_constant()) {
        constant.push_back(channel.name);
      } else if (2 * (flat - silent_samples()) > recording_.samples() - silent_samples() ||
                 is_ramp(survey_.pairs(c))) {
        stepped.push_back(channel.name);
        channel.is_eeg = false;
      }
    }
    if (!dead.empty())
      recording_.warn("dead-channels",
                      fmt::format("\"all\" leaves out channels that are mostly missing or saturated, such as "
                                  "{}. List them under exclude to confirm that.",
                                  listed(dead)));
    if (!stepped.empty())
      recording_.warn(
          "not-eeg",
          fmt::format("\"all\" leaves out channels that are mostly flat or only count up, as labels, "
                      "counters and loose electrodes do: {}. List them under exclude to confirm that.",
                      listed(stepped)));
    if (!constant.empty())
      recording_.warn(
          "flat-channels",
          fmt::format("these channels never change, and carry nothing: {}. List them under exclude.",
                      listed(constant)));
  }

  /// Where every EEG channel is flat at once.
  const std::vector<Segment>& silence() {
    if (silence_) return *silence_;
    silence_ = {{0, recording_.samples()}};
    for (const int c : eeg_channels(recording_)) {
      std::vector<Segment> flat = survey_.logs[c].damage();
      for (const ChannelLog::Plateau& plateau : survey_.logs[c].plateaus()) {
        if (survey_.logs[c].is_long(plateau)) flat.push_back(plateau.span);
      }
      silence_ = intersection(*silence_, merged(std::move(flat)));
    }
    return *silence_;
  }
  Index silent_samples() {
    return std::accumulate(silence().begin(), silence().end(), Index{0},
                           [](Index sum, const Segment& span) { return sum + span.samples; });
  }

  void judge_signal() {
    std::vector<const Channel*> live;
    std::vector<std::span<const double>> moments;
    std::vector<double> amplitudes;
    for (const int c : eeg_channels(recording_)) {
      if (survey_.logs[c].is_constant()) continue;
      const std::span<const double> pairs = survey_.pairs(c);
      std::vector<double> changes, levels;
      for (std::size_t k = 0; k < pairs.size(); k += 2) {
        if (pairs[k + 1] != pairs[k]) changes.push_back(std::abs(pairs[k + 1] - pairs[k]));
        levels.push_back(std::abs(pairs[k]));
      }
      amplitudes.push_back(amplitudes_[c] = median_of(std::move(changes)));
      screening_.has_offset = screening_.has_offset || has_median_above(levels, 10 * amplitudes_[c]);
      find_rails(c);
      live.push_back(&recording_.channels[c]);
      moments.push_back(survey_.spread_moments(c));
    }
    const double amplitude = median_of(std::move(amplitudes));
    screening_.scale = correct_unit(amplitude, options_.given_unit, recording_);
    screening_.amplitude = amplitude * screening_.scale;
    screening_.bridges = find_bridges(live, moments, screening_.scale);
    for (const int c : eeg_channels(recording_))
      screening_.band_samples.try_emplace(channel_key(recording_.channels[c].name),
                                          survey_.band.of(c, screening_.scale));
  }

  /// A plateau that the channel jumps to or from is a rail, whose edges would ring through any filter. One
  /// that it reaches smoothly is clipping, or a moment's lost contact.
  void find_rails(int channel) {
    constexpr double kJump = 50;
    const std::vector<ChannelLog::Plateau> plateaus = survey_.logs[channel].plateaus();
    const Index lag = std::lround(recording_.sfreq / 10) + 1;
    for (const auto& [span, level] : plateaus) {
      const Segment& segment = *first_ending_after(recording_.segments, span.first);
      double jump = 0;
      for (const Index beside : {span.first - lag, span.first + span.samples + lag}) {
        double value = 0;
        read_(std::clamp(beside, segment.first, segment.first + segment.samples - 1), 1, {&channel, 1},
              &value);
        jump = std::fmax(jump, std::abs(value - level));
      }
      if (jump > kJump * amplitudes_[channel]) {
        rails_.push_back(span);
      } else if (survey_.logs[channel].is_long({span}) || plateaus.size() >= 3) {
        clipped_[channel].push_back(span);
      }
    }
  }

  void describe_trials() {
    for (std::size_t k = 0; k < survey_.cues.size(); ++k) {
      const Event& cue = recording_.events[survey_.cues[k]];
      const Segment span = content_span(recording_, cue);
      TrialContent& content = screening_.contents[survey_.cues[k]];
      content.sketch = recording_.holds_covariances ? exact_sketch_of(survey_.probes, span)
                                                    : sketch_of(survey_.probes, span, recording_.sfreq);
      if (recording_.holds_covariances) continue;
      if (recording_.epoched)
        content.landmarks =
            landmarks_of(survey_.probes, recording_.segments[cue.segment], cue.sample, recording_.sfreq);
      for (int c = 0; c < std::ssize(recording_.channels) && !survey_.in_trials(c).empty(); ++c) {
        const std::span<const double> values =
            survey_.in_trials(c).subspan(k * Survey::kInTrial, Survey::kInTrial);
        const double mean = std::reduce(values.begin(), values.end()) / Survey::kInTrial;
        double squares = 0;
        for (const double value : values) squares += (value - mean) * (value - mean);
        content.levels.push_back(static_cast<float>(mean * screening_.scale));
        content.spreads.push_back(
            std::log(static_cast<float>(squares * screening_.scale * screening_.scale) + 1e-6F));
      }
    }
  }

  void remove(const std::vector<Segment>& damage) {
    if (!recording_.epoched) return damage.empty() ? void() : cut_out(damage, recording_);
    for (Event& event : recording_.events) {
      const Segment& epoch = recording_.segments[event.segment];
      if (overlaps(damage, epoch.first, epoch.first + epoch.samples)) event.flaw = Flaw::damaged;
    }
  }

  void add_blemishes() {
    const std::vector<Segment> flagged = merged(recording_.flagged_spans),
                               silent = recording_.holds_covariances ? std::vector<Segment>() : silence();
    for (const Index k : survey_.cues) {
      Event& cue = recording_.events[k];
      if (cue.flaw != Flaw::none) continue;
      const Segment near = span_of(recording_, cue, options_.reach);
      const auto seconds = [&](Index sample) {
        return (sample - recording_.position_of(cue)) / recording_.sfreq;
      };
      for (const auto& [flaw, spans] : {std::pair(Flaw::flagged, &flagged), std::pair(Flaw::flat, &silent)}) {
        for (const Segment& span : intersection({near}, *spans))
          cue.blemishes.push_back({flaw, {seconds(span.first), seconds(span.first + span.samples)}});
      }
      if (options_.amplitude) check_amplitude(cue);
      if (overlaps(silent, near.first, near.first + near.samples)) continue;
      for (const auto& [channel, spans] : clipped_) {
        for (const Segment& span : intersection({near}, spans))
          screening_.contents.at(k).flat_channels[plain_name(recording_.channels[channel].name)] +=
              span.samples / recording_.sfreq;
      }
    }
  }

  void check_amplitude(Event& cue) {
    const std::vector<int> channels = eeg_channels(recording_);
    const Segment near = span_of(recording_, cue, options_.reach);
    if (near.samples <= 0 || channels.empty()) return;
    std::vector<double> values(near.samples * channels.size());
    read_(near.first, near.samples, channels, values.data());
    for (const Window window : options_.amplitude_windows) {
      const Segment span = span_of(recording_, cue, window);
      for (Index c = 0; c < std::ssize(channels) && span.samples > 0; ++c) {
        const auto [least, most] = std::ranges::minmax(
            std::span(values).subspan(c * near.samples + span.first - near.first, span.samples));
        if ((most - least) * screening_.scale <= *options_.amplitude) continue;
        cue.blemishes.push_back({Flaw::amplitude, window});
        break;
      }
    }
  }

  Recording& recording_;
  const ScreeningOptions& options_;
  /// Gives the values as they were before any correction of the unit.
  SampleReader read_;
  Survey survey_;
  Screening screening_;
  /// Of each channel, in the same values.
  std::vector<double> amplitudes_;
  std::vector<Segment> rails_;
  std::map<int, std::vector<Segment>> clipped_;
  std::optional<std::vector<Segment>> silence_;
};

}  // namespace

Screening screen(Recording& recording, const ScreeningOptions& options) {
  return Screener(recording, options).run();
}

std::vector<int> live_channels(Recording recording) {
  const ScreeningOptions without_cues{.is_cue = [](const Event&) { return false; }};
  return Screener(recording, without_cues).live_channels();
}

}  // namespace eegsweep::datasets
