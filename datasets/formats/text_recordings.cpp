// Signals and events in CSV and TSV files.

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <utility>

#include "datasets/formats/delimited.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr std::string_view kSecondsColumns[] = {"onset",     "time",       "times",   "t",
                                                "timestamp", "timestamps", "seconds", "time (s)",
                                                "time_s",    "onset (s)",  "onset_s"};
constexpr std::string_view kSampleColumns[] = {"sample", "index", "sample index", "position"};
constexpr std::string_view kLabelColumns[] = {"trial_type", "label",       "event",   "marker", "class",
                                              "type",       "description", "trigger", "stim",   "value"};

bool has_any(const std::vector<std::string>& cells, std::span<const std::string_view> names) {
  return std::ranges::find_first_of(cells, names) != cells.end();
}

struct SignalTable {
  std::vector<std::string> names;
  Array values;
  std::vector<double> times;
  std::vector<std::pair<Index, std::string>> marks;
  /// The last decimal place that any value uses.
  double resolution = 1;
};

/// The heading is the last row of words above the first row of numbers.
std::vector<std::string> signal_heading(const std::filesystem::path& path) {
  std::vector<std::string> above;
  const auto is_number = [](const std::string& cell) {
    return !cell.empty() && cell.find_first_not_of("0123456789+-.,e") == std::string::npos;
  };
  const DelimitedFile probe(
      path,
      [&](const std::vector<std::string>& cells) {
        if (2 * std::ranges::count_if(cells, is_number) >= std::ssize(cells)) return true;
        above = cells;
        return false;
      },
      "channel names, above rows of numbers");
  if (above.empty()) throw FileError(path, "has no heading row; add one with the channel names");
  return above;
}

SignalTable read_signal_table(const std::filesystem::path& path) {
  const std::vector<std::string> heading = signal_heading(path);
  DelimitedFile file(path, [&](const auto& cells) { return cells == heading; }, "channel names");
  const auto time = file.column(kSecondsColumns), mark = file.column(kLabelColumns),
             counter = file.column(kSampleColumns);
  SignalTable table;
  std::vector<std::size_t> columns;
  for (std::size_t c = 0; c < heading.size(); ++c) {
    if (c == time || c == mark || c == counter || heading[c].empty()) continue;
    columns.push_back(c);
    table.names.push_back(file.heading()[c]);
  }
  check_size(path, "channels", std::ssize(columns), 1, kMaxChannels);
  std::vector<double> values;
  std::size_t decimals = 0;
  Index rows = 0;
  for (std::string last; file.next(); ++rows) {
    for (const std::size_t c : columns) {
      values.push_back(file.number(c));
      const std::string& text = file.cell(c);
      const std::size_t point = text.find_first_of(".,");
      decimals = std::max(decimals, text.find_first_of("eE") != std::string::npos ? 20
                                    : point == std::string::npos                  ? 0
                                                                                  : text.size() - point - 1);
    }
    if (time) table.times.push_back(file.number(*time));
    if (time && !(rows == 0 ? std::isfinite(table.times[0]) : table.times[rows] > table.times[rows - 1]))
      file.fail(
          "its time is missing or does not increase; sort the rows, or remove that column and give sfreq "
          "under [data]");
    if (mark && std::exchange(last, file.label(*mark)) != last && !last.empty() && last != "0")
      table.marks.emplace_back(rows, last);
  }
  if (rows < 2) throw FileError(path, "has fewer than two rows of samples; export it again");
  table.values = Array::of(std::move(values), {rows, std::ssize(columns)});
  table.resolution = std::pow(10.0, -static_cast<double>(decimals));
  return table;
}

/// The rate that the times imply, and the rows before which they jump.
std::pair<double, std::vector<Index>> rate_and_jumps(const std::vector<double>& times) {
  std::vector<double> steps(times.size() - 1);
  for (std::size_t k = 0; k < steps.size(); ++k) steps[k] = times[k + 1] - times[k];
  std::vector<double> sorted = steps;
  std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
  std::vector<Index> jumps;
  double seconds = 0;
  for (Index k = 0; k < std::ssize(steps); ++k) {
    if (steps[k] > 2.5 * sorted[sorted.size() / 2]) {
      jumps.push_back(k + 1);
    } else {
      seconds += steps[k];
    }
  }
  const double rate = static_cast<double>(steps.size() - jumps.size()) / seconds;
  return {std::abs(rate - std::round(rate)) < 1e-3 * rate ? std::round(rate) : rate, jumps};
}

}  // namespace

Recording open_delimited(const std::filesystem::path& path, const ReadOptions& options) {
  const SignalTable table = read_signal_table(path);
  const auto [rate, jumps] =
      table.times.empty() ? std::pair(0.0, std::vector<Index>()) : rate_and_jumps(table.times);
  constexpr double kSlowestEeg = 20;
  if (!options.sfreq && !(rate >= kSlowestEeg))
    throw FileError(path,
                    "has no column of times in seconds; give sfreq under [data] in a sweep file (inspect "
                    "takes that file with --sweep)");
  Recording recording{path, "delimited text"};
  recording.sfreq = options.sfreq.value_or(rate);
  const Calibration calibration{options.unit.empty() ? 1 : microvolts_per(options.unit)};
  for (const std::string& name : table.names) {
    recording.channels.push_back(make_channel(name, recording.sfreq, {}, calibration));
    recording.channels.back().resolution = table.resolution * calibration.gain;
  }
  recording.cut_at(table.values.shape[0], jumps);
  // Times in another unit cannot place events.
  for (std::size_t s = 0; s < recording.segments.size() && std::abs(rate - recording.sfreq) < 0.01 * rate;
       ++s)
    recording.segment_times.push_back(table.times[recording.segments[s].first]);
  for (const auto& [row, label] : table.marks) recording.events.push_back(recording.event_at(label, row));
  recording.open = [=, shape = table.values.shape] {
    const Array values = read_signal_table(path).values;
    if (values.shape != shape) throw FileError(path, "changed during the run; run again");
    return array_reader(values, {1, 0}, std::vector(shape[1], calibration));
  };
  recording.clock_is_stated = true;
  return recording;
}

void read_event_file(const std::filesystem::path& path, std::optional<int> count_from, Recording& recording) {
  if (recording.epoched)
    throw FileError(recording.path,
                    "is already cut into trials, so an event file does not apply; remove event_file");
  DelimitedFile file(
      path,
      [](const auto& cells) {
        return has_any(cells, kLabelColumns) &&
               (has_any(cells, kSecondsColumns) || has_any(cells, kSampleColumns));
      },
      "the columns onset (or sample) and label");
  const auto seconds =
      count_from && file.column(kSampleColumns) ? std::nullopt : file.column(kSecondsColumns);
  const auto sample = file.column(kSampleColumns),
             fallback = file.column(std::array{std::string_view("value")});
  const std::size_t label = *file.column(kLabelColumns);
  if (!seconds && !count_from)
    throw FileError(
        path, "gives sample numbers, which may start at 0 or 1; say which with count_from under [data]");
  const double origin =
      recording.clock_is_stated || recording.segment_times.empty() ? 0 : recording.segment_times.front();
  std::multimap<double, std::string> events;
  while (file.next()) {
    const std::string name =
        file.label(label).empty() && fallback ? file.label(*fallback) : file.label(label);
    const double when = file.number(seconds ? *seconds : *sample);
    if (name.empty()) continue;
    if (std::isnan(when))
      file.fail(fmt::format("the event \"{}\" has no time; give it one, or remove the row", name));
    if (!seconds && when != std::floor(when))
      file.fail(fmt::format("{} is no sample number; remove any thousands separator", when));
    events.emplace(when, name);
    check_size(path, "events", std::ssize(events), 0, kMaxEvents);
  }
  recording.labelled = false;
  recording.events.clear();
  for (const auto& [when, name] : events)
    recording.events.push_back(seconds ? recording.event_after(name, origin + when)
                                       : recording.event_at(name, when - *count_from));
}

}  // namespace eegsweep::datasets
