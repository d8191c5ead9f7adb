#pragma once

// Events that are kept apart from their signals.

#include "datasets/open.hpp"

namespace eegsweep::datasets {

struct EventList {
  /// What the onsets count.
  enum class Clock : std::uint8_t {
    /// Seconds on a table's own clock, and else from the first sample.
    seconds,
    /// Seconds from the first sample, in any format.
    seconds_from_start,
    /// Seconds on the recording's clock.
    recording,
    /// Seconds since 1970.
    date,
    /// Samples from 0, and the same on the recording's clock.
    samples,
    recording_samples
  };

  struct Entry {
    double onset = 0, duration = 0;
    std::string label;
    std::vector<std::string> aliases = {};
    /// Its sample by another column, or NaN.
    double sample = std::numeric_limits<double>::quiet_NaN();
  };

  std::filesystem::path path;
  Clock clock = Clock::seconds;
  /// The date of onset zero on `Clock::recording`, if the file says.
  std::optional<double> origin = {};
  std::vector<Entry> entries = {};
  /// See `Recording::marker_sources` and `Recording::findings`.
  std::vector<std::string> marker_sources = {};
  std::vector<Finding> findings = {};
};

/// A CSV or TSV table, or MNE's annotations or events as text.
EventList read_event_table(const std::filesystem::path& path, const ReadOptions& options);
/// MNE's -annot.fif and -eve.fif.
EventList read_fif_events(const std::filesystem::path& path);
/// The annotations of an EDF+ or BDF+ file, such as Neuracle's evt.bdf.
EventList read_edf_events(const std::filesystem::path& path);

/// Replaces the recording's events with those of the list, and says where they disagree.
void take_events(EventList list, Recording& recording);
/// The same for a file in any of these forms.
void read_event_file(const std::filesystem::path& path, const ReadOptions& options, Recording& recording);
/// The same for `ReadOptions::event_variable` of a MAT or NumPy file. It is a table or a structure of times
/// and codes, or has a code for each sample.
void read_event_variable(const std::filesystem::path& path, const ReadOptions& options, Recording& recording);

}  // namespace eegsweep::datasets
