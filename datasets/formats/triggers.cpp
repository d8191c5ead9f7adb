#include "datasets/formats/triggers.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <utility>

#include "datasets/binary_file.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// Judges the steps of one line by their neighbours.
class StepJudge {
 public:
  StepJudge(std::span<const Step> steps, double tick, const Recording& recording)
      : steps_(steps),
        end_(recording.samples()),
        sfreq_(recording.sfreq),
        brief_(std::max(1.01 * tick, 0.002 * sfreq_)) {
    for (Index k = 0; k < std::ssize(steps); ++k) {
      Tally& tally = tallies_[steps[k].level];
      ++(length(k) <= brief_ ? tally.brief : length(k) >= 3 * brief_ ? tally.held : tally.other);
    }
  }

  double length(Index k) const {
    return (k + 1 < std::ssize(steps_) ? steps_[k + 1].sample : end_) - steps_[k].sample;
  }

  /// A moment's code beside a held one, or one that is held nearly everywhere else.
  bool is_glitch(Index k) const {
    if (length(k) > brief_ || code(k) <= 0) return false;
    const Tally& tally = tallies_.at(steps_[k].level);
    const auto leads_to = [&](Index other) {
      return code(other) > 0 && length(other) >= 2 * length(k) && (code(k) & ~code(other)) == 0;
    };
    const bool between_held =
        code(k - 1) > 0 && code(k + 1) > 0 && code(k - 1) != code(k + 1) && tally.held > tally.brief;
    return leads_to(k - 1) || leads_to(k + 1) || between_held || tally.held > 3 * tally.brief;
  }

  /// The level from before a short pulse on further lines.
  bool is_return(Index k) const {
    return code(k) > 0 && code(k - 2) == code(k) && (code(k - 1) & code(k)) == code(k) && code(k - 1) > 0 &&
           length(k - 1) < 0.5 * sfreq_;
  }

  /// Whether the level is the same as before a glitch.
  bool resumes(Index k) const { return k >= 2 && steps_[k - 2].level == steps_[k].level && is_glitch(k - 1); }

 private:
  struct Tally {
    Index brief = 0, held = 0, other = 0;
  };

  /// Zero for a level that is no whole number, or no step.
  std::int64_t code(Index k) const {
    const double value = k >= 0 && k < std::ssize(steps_) ? parse_number(steps_[k].level).value_or(0) : 0;
    return std::abs(value) < 1e15 && value == std::floor(value) ? static_cast<std::int64_t>(value) : 0;
  }

  std::span<const Step> steps_;
  double end_, sfreq_, brief_;
  std::map<std::string, Tally> tallies_;
};

std::optional<int> channel_named(const Recording& recording, std::string_view name) {
  for (int c = 0; c < std::ssize(recording.channels); ++c) {
    if (label_key(recording.channels[c].name) == label_key(name)) return c;
  }
  return std::nullopt;
}

/// Emotiv numbers its markers in a second channel. A negative number there is the end of an interval, at
/// which the marker's code comes again.
std::optional<int> marker_numbers_of(int channel, const Recording& recording) {
  const std::optional<int> numbers = channel_named(recording, "MarkerIndex");
  const bool applies = numbers && channel == channel_named(recording, "MarkerValueInt") &&
                       recording.channels[*numbers].sfreq == recording.channels[channel].sfreq;
  return applies ? numbers : std::nullopt;
}

[[noreturn]] void refuse_marker_column(const std::string& name, const Recording& recording) {
  std::vector<std::string> names = recording.marker_sources;
  for (const Channel& channel : recording.channels) names.push_back(channel.name);
  throw FileError(recording.path,
                  fmt::format("has no column or channel \"{}\" for marker_column; the nearest are \"{}\"",
                              name, fmt::join(nearest_names(name, names, 5), "\", \"")));
}

}  // namespace

void add_step_events(std::span<const Step> steps, double tick, const ReadOptions& options,
                     Recording& recording) {
  // Where something else stands between the events, 0 is one of them.
  const bool zero_is_code =
      std::ranges::count(options.cue_labels, "0") > 0 || std::ranges::count_if(steps, [](const Step& step) {
                                                           return step.level.empty() || step.level == "-1";
                                                         }) > std::ssize(steps) / 3;
  const StepJudge judge(steps, tick, recording);
  Index skipped = 0;
  for (Index k = 0; k < std::ssize(steps); ++k) {
    if (steps[k].level.empty() || (steps[k].level == "0" && !zero_is_code) || judge.resumes(k)) continue;
    if (judge.is_glitch(k) || judge.is_return(k)) {
      ++skipped;
      continue;
    }
    recording.events.emplace_back(recording.event_at(steps[k].level, steps[k].sample)).duration =
        judge.length(k) / recording.sfreq;
  }
  if (skipped > 0)
    recording.note(
        "trigger-glitches",
        fmt::format(
            "its trigger has {} that last a moment only, or return from another code. They are no cues.",
            counted(skipped, "step")));
  sort_events(recording);
}

void add_trigger_events(int channel, std::uint32_t mask, const ReadOptions& options, Recording& recording) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  const SampleReader read = recording.open();
  const Index total = recording.at_rate_of(channel, recording.samples());
  const double tick = recording.sfreq / recording.channels[channel].sfreq;
  const std::optional<int> numbers = marker_numbers_of(channel, recording);
  std::vector<double> values;
  std::vector<double> marker_numbers;
  std::vector<Step> steps;
  std::optional<std::int64_t> last;
  for (Index first = 0; first < total; first += kSamplesAtOnce) {
    values.resize(std::min(kSamplesAtOnce, total - first));
    read(first, std::ssize(values), {&channel, 1}, values.data());
    marker_numbers.resize(values.size());
    if (numbers) read(first, std::ssize(values), {&*numbers, 1}, marker_numbers.data());
    for (Index t = 0; t < std::ssize(values); ++t) {
      if (marker_numbers[t] < -0.5) values[t] = 0;
      const std::int64_t code = std::abs(values[t]) < 1e15 ? std::llround(values[t]) & mask : 0;
      if (code != std::exchange(last, code).value_or(code))
        steps.push_back({(first + t) * tick, std::to_string(code)});
    }
    check_size(recording.path, "steps of its trigger", std::ssize(steps), 0, 2 * kMaxEvents);
  }
  add_step_events(steps, tick, options, recording);
}

void read_marker_channel(const ReadOptions& options, Recording& recording) {
  const std::string& name = options.marker_column;
  if (name == "none") {
    if (!recording.epoched) recording.events.clear();
    return;
  }
  if (!name.empty() && std::ranges::count(recording.marker_sources, label_key(name), label_key) > 0) return;
  std::optional<int> channel = recording.trigger;
  if (!name.empty()) {
    channel = channel_named(recording, name);
    if (!channel) refuse_marker_column(name, recording);
    if (recording.epoched)
      throw FileError(recording.path,
                      "is already cut into trials, so marker_column does not apply; remove it");
    recording.events.clear();
    recording.labelled = false;
  }
  std::set<std::string> labels;
  for (const Event& event : recording.events) labels.insert(event.label);
  const bool has_cues = recording.labelled ||
                        (options.cue_labels.empty() ? labels.size() >= 2 : options.finds_cues_among(labels));
  for (const char* usual : {"MarkerValueInt", "marker", "markers", "trigger", "status", "STI 014", "stim",
                            "TRG", "trig", "event"}) {
    if (!channel && !has_cues) channel = channel_named(recording, usual);
  }
  if (!channel || recording.epoched) return;
  recording.channels[*channel].is_eeg = false;
  add_trigger_events(*channel, channel == recording.trigger ? recording.trigger_mask : 0xFFFFFFFF, options,
                     recording);
}

void sort_events(Recording& recording) {
  std::ranges::stable_sort(recording.events, {},
                           [](const Event& event) { return std::pair(event.segment, event.sample); });
}

}  // namespace eegsweep::datasets
