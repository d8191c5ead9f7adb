#pragma once

#include <set>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// What a user may say about files that do not describe themselves. The names are those of the keys under
/// [data].
struct ReadOptions {
  /// The meaning of each dimension of an array: "trials", "channels" or "samples".
  std::vector<std::string> layout;
  /// Variables of the file; a dot reaches into a structure.
  std::string variable, labels, channel_variable, event_variable;
  /// They name an array's channels, and replace the first names of any other file.
  std::vector<std::string> channel_names;
  /// Relative to the recording, with {} for its name less the extension.
  std::string label_file, event_file;
  std::optional<double> sfreq, tmin;
  std::string unit;
  /// The number of the first sample in an event file.
  std::optional<int> count_from;
  /// Each is a column's or a channel's name, "none", or empty to go by the usual names.
  std::string time_column, marker_column;
  /// The labels that the user calls cues. They choose among columns, and make 0 a code.
  std::vector<std::string> cue_labels;
  /// Whether the key `class` finds the class, so that an array needs no labels.
  bool class_is_in_name = false;
  /// Whether the BIDS files beside a recording override its events and channel types.
  bool sidecars = true;

  bool holds_covariances() const;
  /// Whether `labels` has every one of `cue_labels`, in any of its spellings. False if there are none.
  bool finds_cues_among(const std::set<std::string>& labels) const;
};

/// Reads the description of a file in any supported format, which is told from its content where possible.
Recording open_recording(const std::filesystem::path& path, const ReadOptions& options = {});

/// The files that hold a recording's events or labels, as far as they can be told without opening it.
std::vector<std::filesystem::path> companions_of(const std::filesystem::path& path,
                                                 const ReadOptions& options);

/// The EEG recordings of a BIDS data set, of one task if it is named.
std::vector<std::filesystem::path> bids_recordings(const std::filesystem::path& root,
                                                   const std::string& task = "");

/// Microvolts in one of the unit, or zero if it is no voltage.
double microvolts_per(std::string_view unit);

}  // namespace eegsweep::datasets
