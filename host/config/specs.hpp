#pragma once

// What the tables of a sweep file say, as plain data. sweep/ reads them, and every other folder may use them.

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "datasets/open.hpp"
#include "host/config/input_error.hpp"
#include "host/config/settings.hpp"

namespace eegsweep::host {

/// The lines on which a table's keys stand, for messages.
struct Origins {
  Location table;
  std::map<std::string, int> lines = {};

  Location of(const std::string& key) const {
    return {table.file, lines.contains(key) ? lines.at(key) : table.line};
  }
};

/// Which trials are left out as artefacts.
struct Rejection {
  /// The greatest peak-to-peak amplitude of any unfiltered EEG channel, in microvolts.
  std::optional<double> amplitude = {};
  /// Whether to heed the file's own marks, if the sweep says.
  std::optional<bool> flagged = {};
  /// Where both look, if not in the window that is analysed.
  std::optional<Interval> window = {};
};

/// The table [data]: which recordings, and how to read them.
struct DataSpec {
  /// The folder that `files` are relative to.
  std::filesystem::path folder;
  std::vector<std::string> files;
  /// Each is empty where the sweep does not give it.
  std::string name, subject_pattern, session_pattern, class_pattern, task;
  /// From the label in the file to the class.
  std::map<std::string, std::string> events;
  bool events_are_preset = false;
  /// Those to keep, or none to keep all.
  std::vector<std::string> classes, subjects, sessions;
  /// They do not count as EEG.
  std::vector<std::string> excluded_channels;
  /// By subject, the channels that are interpolated from the others.
  std::map<std::string, std::vector<std::string>> bad_channels;
  datasets::ReadOptions reading;
  Rejection rejection;
  std::optional<double> resample;
  /// A preset's usual window.
  std::optional<Interval> window;
  /// What was found before the data became files, as by the Python package.
  std::vector<datasets::Finding> findings;
  Origins origins;
};

constexpr int kAllTrials = 0;

/// The table [evaluation]: the scheme and its folds.
struct EvaluationSpec {
  Settings settings;
  Origins origins;
  /// Training trials per class, or `kAllTrials`.
  std::vector<int> train_sizes = {};
  /// Whether those count only the tested session's calibration trials, beside which every source trial
  /// trains.
  bool sizes_calibration = false;

  bool nested() const { return settings.has("nested") && settings.flag("nested"); }
  int permutations() const { return settings.integer("permutations"); }
  bool recenter() const { return settings.has("recenter") && settings.flag("recenter"); }
};

/// Channels by name, built in or from [channel_sets].
struct ChannelSet {
  std::string name;
  /// Empty for all EEG channels.
  std::vector<std::string> channels;
  Location location;

  /// Where it is named does not matter.
  auto operator<=>(const ChannelSet& other) const {
    return std::tie(name, channels) <=> std::tie(other.name, other.channels);
  }
  bool operator==(const ChannelSet& other) const { return std::is_eq(*this <=> other); }
};

/// One point of the grid.
struct Configuration {
  std::string method;
  std::string hash;
  Settings settings;
  /// The one band, or those of the bank; none without a filter.
  std::vector<Interval> bands;
  ChannelSet channels;
  Origins origins;
  /// The built-in method that it starts from.
  std::string base = {};
};

}  // namespace eegsweep::host
