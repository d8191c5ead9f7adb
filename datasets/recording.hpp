#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "datasets/finding.hpp"

namespace eegsweep::datasets {

using Index = std::ptrdiff_t;

/// Limits far above real use, checked before a header's sizes are trusted.
constexpr Index kMaxChannels = 4096;
constexpr Index kMaxSamplesPerChannel = 2'000'000'000;
constexpr Index kMaxEvents = 1'000'000;
constexpr double kMaxSfreq = 1e6;

struct Channel {
  /// As the file spells it.
  std::string name;
  bool is_eeg = true;
  double sfreq = 0;
  /// The step between stored values in microvolts, or zero if they are floating-point numbers.
  double resolution = 0;
  /// Whether its values were stored as 32-bit floating-point numbers.
  bool is_float32 = false;
  /// Values at or past these lie on the limits of the stored range.
  double floor = -std::numeric_limits<double>::infinity(), ceiling = std::numeric_limits<double>::infinity();
  /// Why an electrode is no EEG here: the file marks it as bad, or the user excludes it.
  bool is_bad = false, is_excluded = false;

  /// Does nothing to a channel that is no EEG anyway.
  void mark_as_bad() {
    is_bad = is_bad || is_eeg;
    is_eeg = false;
  }
};

/// In Hz, what a file says that its filters let through.
struct Passband {
  double low = 0, high = std::numeric_limits<double>::infinity();

  /// Files write zero or NaN for an edge that they do not know, and some swap the two.
  static Passband stated(double highpass, double lowpass);
  /// What is left after a further filter.
  Passband then(Passband next) const { return stated(std::max(low, next.low), std::min(high, next.high)); }
};

/// A stretch without gaps: a run, a part of one, or an epoch. A file's segments follow each other on one
/// axis.
struct Segment {
  Index first = 0, samples = 0;
  /// Whether missing or saturated samples border on it.
  bool follows_damage = false, precedes_damage = false;
};

/// Why a trial is left out.
enum class Flaw : std::uint8_t {
  none,
  outside,
  damaged,
  amplitude,
  flagged,
  undisclosed,
  flat,
  unlabelled,
  duplicate,
  conflicting
};

/// In seconds from a cue.
struct Window {
  double start = 0, end = 0;

  auto operator<=>(const Window&) const = default;
};

/// A stretch near a cue that the file marks as bad or that is flat, or a window whose amplitude is too large.
struct Blemish {
  Flaw flaw = Flaw::none;
  Window window;
};

struct Event {
  std::string label;
  /// The segment that it falls in, or -1 if none.
  Index segment = 0;
  /// From the segment's start. An epoch's cue may lie outside it. Without a segment, it is positive if the
  /// event comes after the last sample.
  Index sample = 0;
  /// Counted from 0 within the file.
  int run = 0;
  Flaw flaw = Flaw::none;
  /// Whether the file itself marks the trial as rejected.
  bool flagged = false;
  /// Only in a file that holds several sessions.
  std::string session = {};
  /// For an epoch that holds several events: all their labels, joined as MNE joins them.
  std::string description = {};
  /// In seconds, or zero if the file does not say.
  double duration = 0;
  /// Further labels that the file gives it, any of which may be the one that tells its class.
  std::vector<std::string> aliases = {};
  /// Found by screening.
  std::vector<Blemish> blemishes = {};
  /// Only in a file that holds several subjects.
  std::string subject = {};
};

struct Identity {
  std::string dataset, subject, session;

  auto operator<=>(const Identity&) const = default;
};

/// Writes channels × `count` values in microvolts. The channels share a rate, at which `first` counts too.
using SampleReader =
    std::function<void(Index first, Index count, std::span<const int> channels, double* out)>;

/// A file's description, and the means to read its samples later.
struct Recording {
  std::filesystem::path path;
  std::string format;
  std::vector<Channel> channels = {};
  /// The highest rate among the EEG channels.
  double sfreq = 0;
  std::vector<Segment> segments = {};
  std::vector<Event> events = {};
  /// Stretches that the file marks as bad.
  std::vector<Segment> flagged_spans = {};
  /// Each segment's start in seconds, where the file's clock runs on through its gaps.
  std::vector<double> segment_times = {};
  /// Each segment's samples in a second of that clock, where time stamps show it.
  std::vector<double> segment_rates = {};
  /// The clock's zero in seconds since 1970, if the file says.
  std::optional<double> start_date = {};
  /// Whether an event file's times are on that clock too. Otherwise they count from the first sample.
  bool clock_is_stated = false;
  /// Each segment is one trial, and `events` has one entry for each.
  bool epoched = false;
  /// Every event is a cue, and its label is a class.
  bool labelled = false;
  bool simulated = false;
  /// Its samples only stand in for matrices; see plain_arrays.cpp.
  bool holds_covariances = false;
  /// Whether `ReadOptions::unit` has been applied, as it is where the format has no units.
  bool unit_is_applied = false;
  /// Whether a table of channel types says which channels are EEG, so that their names need not.
  bool has_channel_types = false;
  /// This many samples in a row on a channel's floor or ceiling are saturation. A single one may be a peak
  /// to which the range was fitted.
  int saturation_run = 3;
  /// The file that would disclose the classes of the `undisclosed` events.
  std::filesystem::path wanted_labels = {};
  /// Empty strings where the file does not say.
  Identity identity = {};
  /// For messages: its path from the folder that all the files of a sweep share.
  std::string name = {};
  /// The header's code for the person, and what the subject was asked to do; empty where nothing says.
  std::string person = {}, task = {};
  /// The channel whose codes are events, and the bits of it that count.
  std::optional<int> trigger = {};
  std::uint32_t trigger_mask = 0xFFFFFFFF;
  /// The columns, states or streams among which `ReadOptions::marker_column` chooses, beside the channels.
  std::vector<std::string> marker_sources = {};
  /// Other files that were read as part of this one.
  std::vector<std::filesystem::path> parts = {};
  Passband passband = {};
  /// What reading it showed. The messages go on from the file's name.
  std::vector<Finding> findings = {};
  /// The reader holds the file, or its content, for as long as it lives. One thread may use it.
  std::function<SampleReader()> open = {};

  Index samples() const { return segments.empty() ? 0 : segments.back().first + segments.back().samples; }
  /// A position on the recording's axis, at the channel's own rate.
  Index at_rate_of(int channel, Index sample) const;
  /// The event at a position on the axis, which may be fractional or lie outside.
  Event event_at(std::string label, double sample) const;
  /// The same for seconds on the file's clock.
  Event event_after(std::string label, double seconds) const;
  /// The inverse of `event_at`, for an event that has a segment.
  Index position_of(const Event& event) const { return segments[event.segment].first + event.sample; }
  /// Splits the segments at `breaks`, and keeps the events and the clock in their places.
  void split_at(std::vector<Index> breaks);
  void note(const char* kind, std::string text) {
    findings.push_back({kind, Severity::note, std::move(text)});
  }
  void warn(const char* kind, std::string text) {
    findings.push_back({kind, Severity::warning, std::move(text)});
  }
  /// Makes segments of `total` samples, starting a new one at each of `breaks`.
  void cut_at(Index total, std::vector<Index> breaks = {});
  /// Makes a trial of each label, with the first sample `tmin` seconds from its cue.
  void cut_into_epochs(const std::vector<std::string>& labels, Index length, double tmin);
};

/// Neither HDF5 nor matio is thread-safe, so every use of them holds this.
std::recursive_mutex& hdf5_mutex();

}  // namespace eegsweep::datasets
