// Events in CSV and TSV files.

#include <fmt/format.h>

#include <cmath>

#include "datasets/formats/event_list.hpp"
#include "datasets/formats/table_layout.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

class EventTable {
 public:
  EventTable(const std::filesystem::path& path, const ReadOptions& options)
      : file_(BinaryFile(path)), options_(options), list_{path} {
    find_heading();
    find_onsets();
    while (file_.next()) add_row();
  }

  EventList finish() {
    const std::size_t label = label_column();
    const std::optional<std::size_t> value = file_.column("value");
    Index timeless = 0;
    for (TableEvent& row : rows_) {
      EventList::Entry& entry = row.entry;
      entry.label = row.labels[label];
      // MNE-BIDS joins the two in the same way.
      if (value && value != label && !row.labels[*value].empty()) {
        if (!entry.label.empty()) entry.aliases = {entry.label + "/" + row.labels[*value]};
        if (entry.label.empty() && options_.marker_column.empty()) entry.label = row.labels[*value];
      }
      if (entry.label.empty()) continue;
      if (!std::isnan(entry.onset))
        list_.entries.push_back(std::move(entry));
      else if (is_cue(entry.label))
        ++timeless;
    }
    if (timeless > 0)
      list_.findings.push_back(
          {"events-without-onset", Severity::warning,
           fmt::format(
               "{} lists {} without an onset. They are left out; give them one, or remove their rows.",
               list_.path.filename().string(), counted(timeless, "cue"))});
    return std::move(list_);
  }

 private:
  struct TableEvent {
    EventList::Entry entry;
    /// One for each column.
    std::vector<std::string> labels;
  };

  bool is_heading(const std::vector<std::string>& cells) const {
    const auto has = [&](std::string_view name) {
      return !name.empty() && std::ranges::count(cells, lower_case(name), lower_case) > 0;
    };
    return (std::ranges::any_of(kLabelColumns, has) || has(options_.marker_column) ||
            (!options_.cue_labels.empty() && cells.size() > 1)) &&
           (std::ranges::any_of(kSecondsColumns, has) || std::ranges::any_of(kSampleColumns, has) ||
            has(options_.time_column) || has("marker_value"));
  }

  void find_heading() {
    constexpr std::size_t kMostTitles = 100;
    const std::vector<DelimitedFile::Row> rows = file_.first_rows(kMostTitles);
    const bool from_mne = !rows.empty() && rows.front().text.starts_with("# MNE-Annotations");
    if (from_mne) list_.clock = EventList::Clock::seconds_from_start;
    for (const DelimitedFile::Row& row : rows) {
      if (from_mne && row.text.starts_with("# orig_time")) {
        list_.origin = parse_clock(row.text.substr(row.text.find(':') + 1));
        list_.clock = EventList::Clock::recording;
      }
      std::vector<std::string> cells = row.cells;
      if (from_mne && cells.front() == "# onset") cells.front() = "onset";
      // A heading that is read as a row is passed over.
      if (!cells.front().starts_with('#') && is_heading(cells)) return file_.start_at(row, cells);
    }
    // MNE's events as text: a sample, the code before, and the code.
    if (list_.path.filename().string().find("eve.") != std::string::npos && !rows.empty() &&
        rows.front().cells.size() == 3) {
      list_.clock = EventList::Clock::recording_samples;
      return file_.start_at(rows.front(), {"sample", "before", "label"});
    }
    throw FileError(list_.path,
                    "has no heading row with the columns onset (or sample) and label; add one, or name its "
                    "columns with time_column and marker_column under [data]");
  }

  void find_onsets() {
    sample_ = file_.column(kSampleColumns);
    duration_ = file_.column("duration");
    // Emotiv's list of markers calls its seconds latency.
    seconds_ = file_.column("marker_value") ? file_.column("latency") : file_.column(kSecondsColumns);
    if (options_.count_from && sample_) seconds_.reset();
    if (const auto named = options_.time_column.empty() ? std::nullopt : file_.column(options_.time_column))
      (options_.count_from ? sample_ : seconds_) = named;
    if (!seconds_ && !sample_)
      throw FileError(list_.path, "has no column of onsets; name it with time_column under [data]");
    if (seconds_ || list_.clock == EventList::Clock::recording_samples) return;
    if (!options_.count_from)
      throw FileError(
          list_.path,
          "gives sample numbers, which may start at 0 or 1; say which with count_from under [data]");
    list_.clock = EventList::Clock::samples;
  }

  double onset() {
    if (!seconds_) {
      const double sample = file_.number(*sample_);
      if (sample > std::floor(sample))
        file_.fail(fmt::format("{} is no sample number; remove any thousands separator", sample));
      return sample - (list_.clock == EventList::Clock::samples ? *options_.count_from : 0);
    }
    const std::optional<double> date = parse_clock(file_.cell(*seconds_));
    if (!date) return file_.number(*seconds_);
    // MNE counts from 1970 where the recording has no date.
    constexpr double kYear = 365 * 86'400.0;
    const bool is_dateless = *date < kYear && file_.cell(*seconds_).starts_with("1970");
    list_.clock = is_dateless ? EventList::Clock::seconds_from_start : EventList::Clock::date;
    return *date;
  }

  void add_row() {
    TableEvent& row = rows_.emplace_back();
    row.entry.onset = onset();
    if (duration_ && seconds_) row.entry.duration = parse_cell(file_.cell(*duration_)).value_or(0);
    if (sample_ && seconds_ && lower_case(file_.heading()[*sample_]) == "sample")
      row.entry.sample = parse_cell(file_.cell(*sample_)).value_or(NAN);
    for (std::size_t c = 0; c < file_.heading().size(); ++c)
      row.labels.push_back(holds_labels(c) ? file_.label(c) : "");
    check_size(list_.path, "events", std::ssize(rows_), 0, kMaxEvents);
    check_size(list_.path, "cells", std::ssize(rows_) * std::ssize(row.labels), 0, 20 * kMaxEvents);
  }

  bool is_cue(const std::string& label) const {
    return std::ranges::count(options_.cue_labels, label_key(label), label_key) > 0;
  }
  bool holds_labels(std::size_t column) const {
    return column != seconds_ && column != sample_ && column != duration_;
  }

  /// The one that marker_column names, or the usual one, or the only one that has the user's cues.
  std::size_t label_column() {
    const std::optional<std::size_t> usual = file_.column(kLabelColumns), value = file_.column("value");
    std::vector<std::size_t> with_cues;
    for (std::size_t c = 0; c < file_.heading().size(); ++c) {
      if (!holds_labels(c)) continue;
      list_.marker_sources.push_back(file_.heading()[c]);
      std::set<std::string> labels;
      for (const TableEvent& row : rows_) labels.insert(row.labels[c]);
      // A column that numbers the trials has 1 and 2 as well.
      if (options_.finds_cues_among(labels) && (c == usual || 2 * labels.size() <= rows_.size()))
        with_cues.push_back(c);
    }
    for (const std::size_t other : with_cues) {
      const auto differs = [&](const TableEvent& row) {
        return is_cue(row.labels[with_cues.front()]) && is_cue(row.labels[other]) &&
               row.labels[other] != row.labels[with_cues.front()];
      };
      if (options_.marker_column.empty() && std::ranges::any_of(rows_, differs))
        list_.findings.push_back({"conflicting-sources", Severity::warning,
                                  fmt::format("the columns \"{}\" and \"{}\" of its event file both hold the "
                                              "cues, and differ. Say which is right with marker_column.",
                                              file_.heading()[with_cues.front()], file_.heading()[other])});
    }
    const bool is_named = !options_.marker_column.empty() && options_.marker_column != "none";
    if (const auto named = is_named ? file_.column(options_.marker_column) : std::nullopt) return *named;
    if (!is_named && with_cues.size() == 1 && with_cues.front() != usual && with_cues.front() != value) {
      list_.findings.push_back({"marker-column", Severity::note,
                                fmt::format("the cues are read from the column \"{}\" of the event file.",
                                            file_.heading()[with_cues.front()])});
      return with_cues.front();
    }
    if (!is_named && usual) return *usual;
    throw FileError(
        list_.path,
        fmt::format("has no column \"{}\"; name one of \"{}\" with marker_column under [data]",
                    is_named ? options_.marker_column : "label", fmt::join(list_.marker_sources, "\", \"")));
  }

  DelimitedFile file_;
  const ReadOptions& options_;
  EventList list_;
  std::optional<std::size_t> seconds_, sample_, duration_;
  std::vector<TableEvent> rows_;
};

}  // namespace

EventList read_event_table(const std::filesystem::path& path, const ReadOptions& options) {
  return EventTable(path, options).finish();
}

}  // namespace eegsweep::datasets
