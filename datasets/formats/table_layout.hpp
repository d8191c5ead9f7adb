#pragma once

// What the columns of a table of samples mean.

#include "datasets/formats/delimited.hpp"
#include "datasets/open.hpp"

namespace eegsweep::datasets {

/// The top of a table: what stands above its numbers, and the first of them.
struct TableHead {
  /// The lines above the heading, in lower case.
  std::string titles;
  /// Each is empty if the table has no such row.
  std::vector<std::string> heading, units;
  /// At least one.
  std::vector<DelimitedFile::Row> rows;
};

TableHead read_table_head(DelimitedFile& file);

struct TableLayout {
  enum class Role : std::uint8_t { eeg, auxiliary, other };

  struct Column {
    std::string name;
    /// The first two become channels.
    Role role = Role::other;
    /// Of its unit, or zero if it states none.
    double microvolts = 0;
  };

  /// The device's, where one is recognised.
  std::string format;
  std::vector<Column> columns;
  /// Time stamps, a sample counter, the trial's number, and a flag that is 0 where samples are not valid.
  std::optional<std::size_t> time = {}, counter = {}, trial = {}, validity = {};
  /// Those that may hold the events, the likeliest first. The first `usual_markers` are named as such.
  std::vector<std::size_t> markers = {};
  std::size_t usual_markers = 0;
  /// OpenViBE lists several events in a cell, and gives their times and durations.
  std::optional<std::size_t> event_times = {}, event_durations = {};
  /// Emotiv repeats a marker where its interval ends, with a negative number here.
  std::optional<std::size_t> marker_number = {};
  /// Mind Monitor gives an event a row of its own, without samples.
  bool events_have_rows = false;
  /// The rate that the file or its device states.
  std::optional<double> sfreq = {};
  /// The amplifier's limits in microvolts, where they are known.
  std::optional<std::pair<double, double>> rails = {};
  /// Names for a note.
  std::vector<std::string> text_columns = {};

  std::optional<std::size_t> find(std::string_view name) const;
  /// The same, and the column is no channel any more.
  std::optional<std::size_t> take(std::string_view name);
};

/// By the columns' names and first cells, by the software that wrote the file, and by the user's keys.
TableLayout layout_of(const TableHead& head, const ReadOptions& options, const std::filesystem::path& path);

/// The heading that a device's software leaves out, or nothing. See devices.cpp for both.
std::vector<std::string> device_heading(const TableHead& head);
/// Corrects a layout that was made from the names alone, if a known program wrote the table.
void recognise_device(const TableHead& head, const std::filesystem::path& path, TableLayout& layout);
/// Corrects it again where only the rate tells two boards apart. The same columns stay channels.
void recognise_board(double sfreq, TableLayout& layout);

/// The usual names of columns, in lower case and the likeliest first.
constexpr std::string_view kSecondsColumns[] = {"onset",      "time",    "times",    "t",      "timestamp",
                                                "timestamps", "seconds", "time (s)", "time_s", "onset (s)",
                                                "onset_s",    "time(s)", "time [s]"};
constexpr std::string_view kSampleColumns[] = {"sample", "index", "sample index", "position"};
constexpr std::string_view kLabelColumns[] = {
    "trial_type", "label",  "event",          "marker",     "class",      "type",   "description", "trigger",
    "stim",       "value",  "marker channel", "marker0",    "markers",    "labels", "events",      "trig",
    "condition",  "target", "stimulus",       "annotation", "identifier", "code",   "sti 014"};

}  // namespace eegsweep::datasets
