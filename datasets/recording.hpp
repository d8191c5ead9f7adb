#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace eegsweep::datasets {

using Index = std::ptrdiff_t;

/// Limits far above real use, checked before a header's sizes are trusted.
constexpr Index kMaxChannels = 4096;
constexpr Index kMaxSamplesPerChannel = 2'000'000'000;
constexpr Index kMaxEvents = 1'000'000;

struct Channel {
  /// As the file spells it.
  std::string name;
  bool is_eeg = true;
  double sfreq = 0;
  /// The step between stored values in microvolts, or zero if they are floating-point numbers.
  double resolution = 0;
  /// Whether its values were stored as 32-bit floating-point numbers.
  bool is_float32 = false;
};

/// A stretch without gaps: a run, a part of one, or an epoch.
struct Segment {
  Index samples = 0;
  /// False if an EEG channel holds NaN or infinity here.
  bool finite = true;
};

struct Event {
  std::string label;
  /// The segment that it falls in, or -1 if none.
  Index segment = 0;
  /// From the segment's start. An epoch's cue may lie outside it.
  Index sample = 0;
  /// Counted from 0 within the file.
  int run = 0;
};

struct Identity {
  std::string dataset, subject, session;

  auto operator<=>(const Identity&) const = default;
};

/// A file's description, and the means to read its samples later.
struct Recording {
  std::filesystem::path path;
  std::string format;
  std::vector<Channel> channels;
  /// The highest rate among the EEG channels.
  double sfreq = 0;
  std::vector<Segment> segments;
  std::vector<Event> events;
  /// Each segment is one labelled trial, and `events` has one entry for each.
  bool epoched = false;
  bool simulated = false;
  /// Empty strings where the file does not say.
  Identity identity;
  /// Segments × channels × samples, in microvolts, of channels that share a rate.
  std::function<std::vector<double>(std::span<const Index> segments, std::span<const int> channels)> read;
};

/// Reads the description of a file in any supported format, which is told from its content.
Recording open_recording(const std::filesystem::path& path);

}  // namespace eegsweep::datasets
