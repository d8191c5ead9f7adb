// Cues that a script saved in a variable beside its signals.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "datasets/binary_file.hpp"
#include "datasets/file_error.hpp"
#include "datasets/formats/event_list.hpp"
#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

struct TimedCodes {
  std::vector<double> times;
  std::vector<std::string> codes;
};

[[noreturn]] void refuse_event_variable(const std::filesystem::path& path, const ReadOptions& options) {
  throw FileError(path,
                  fmt::format("has no cues in its variable \"{}\"; name one with a rising column of times "
                              "and one of codes, with fields such as latency and type, or with a code "
                              "for each sample",
                              options.event_variable));
}

/// The first of these names that is a field in any letter case, or nothing.
std::string field_among(const MatValue& structure, std::initializer_list<const char*> names) {
  const std::vector<std::string> fields = structure.fields();
  for (const char* name : names) {
    const auto found = std::ranges::find(fields, name, lower_case);
    if (found != fields.end()) return *found;
  }
  return "";
}

/// One structure of lists, or a structure for each cue.
TimedCodes codes_of_structure(const MatValue& structure) {
  const std::string time =
      field_among(structure, {"latency", "pos", "sample", "onset", "time", "times", "t"});
  const std::string code =
      field_among(structure, {"value", "type", "typ", "code", "event", "label", "class", "y"});
  TimedCodes found;
  for (Index k = 0; !time.empty() && !code.empty() && k < structure.size(); ++k) {
    const MatValue element = structure.at(k);
    std::ranges::copy(element[time].numbers(), std::back_inserter(found.times));
    std::ranges::copy(element[code].array().words(), std::back_inserter(found.codes));
    if (structure.size() > 1) found.codes.resize(found.times.size());
  }
  return found;
}

/// Of the two columns or rows that vary, the times are the one that rises and has the most values.
TimedCodes codes_of_table(const Array& table) {
  if (!table.data || table.shape.size() != 2) return {};
  const int cue_axis = table.shape[0] >= table.shape[1] ? 0 : 1;
  const std::vector<double> values = table.numbers();
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return {};
  const auto distinct = [](const std::vector<double>& column) {
    return std::set(column.begin(), column.end()).size();
  };

  std::vector<std::vector<double>> columns(table.shape[1 - cue_axis]);
  for (Index c = 0; c < std::ssize(columns); ++c) {
    for (Index k = 0; k < table.shape[cue_axis]; ++k)
      columns[c].push_back(
          values[(k * table.stride(cue_axis) + c * table.stride(1 - cue_axis)) / table.type.bytes]);
  }
  if (columns.size() > 2) std::erase_if(columns, [&](const auto& column) { return distinct(column) == 1; });
  if (columns.size() != 2) return {};
  if (distinct(columns[1]) > distinct(columns[0])) std::swap(columns[0], columns[1]);
  if (!std::ranges::is_sorted(columns[0])) return {};
  return {columns[0], Array::of(columns[1], {std::ssize(columns[1])}).words()};
}

void read_code_line(const Array& line, const ReadOptions& options, Recording& recording) {
  std::vector<Step> steps;
  Index sample = 0;
  double last = 0;
  for (const double value : line.numbers()) {
    const double code = std::isfinite(value) ? value : 0;
    if (sample == 0 || code != last) steps.push_back({static_cast<double>(sample), fmt::format("{}", code)});
    last = code;
    ++sample;
  }
  check_size(recording.path, "changes of its codes", std::ssize(steps), 0, 2 * kMaxEvents);
  recording.events.clear();
  recording.labelled = false;
  add_step_events(steps, 1, options, recording);
}

EventList list_of(const std::filesystem::path& path, const TimedCodes& cues, const ReadOptions& options,
                  const Recording& recording) {
  const auto is_finite = [](double time) { return std::isfinite(time); };
  if (cues.times.empty() || cues.times.size() != cues.codes.size() ||
      !std::ranges::all_of(cues.times, is_finite))
    refuse_event_variable(path, options);
  if (!options.count_from && std::ranges::max(cues.times) > recording.samples() / recording.sfreq)
    throw FileError(path,
                    fmt::format("has times in \"{}\" that lie past its end if they are seconds; if they are "
                                "sample numbers, say with count_from under [data] whether they start at "
                                "0 or 1",
                                options.event_variable));

  EventList list{path, options.count_from ? EventList::Clock::samples : EventList::Clock::seconds_from_start};
  for (std::size_t k = 0; k < cues.times.size(); ++k)
    list.entries.push_back({.onset = cues.times[k] - options.count_from.value_or(0), .label = cues.codes[k]});
  return list;
}

}  // namespace

void read_event_variable(const std::filesystem::path& path, const ReadOptions& options,
                         Recording& recording) {
  if (recording.epoched)
    throw FileError(recording.path,
                    "is already cut into trials, so event_variable does not apply; remove it");
  const BinaryFile file(path);
  const std::string start = file.bytes(0, std::min<Index>(6, file.size()));
  if (start != "MATLAB" && !start.starts_with("PK\x03\x04"))
    throw FileError(path, "is no MAT or .npz file, so event_variable does not apply; remove it");

  Array array;
  if (start == "MATLAB") {
    const MatValue variable = MatValue::read(path).find(options.event_variable);
    if (!variable.fields().empty())
      return take_events(list_of(path, codes_of_structure(variable), options, recording), recording);
    array = variable.array();
  } else {
    array = read_numpy(path, options.event_variable);
  }
  if (array.data && array.size() == recording.samples()) return read_code_line(array, options, recording);
  check_size(path, "values of its cues", array.size(), 0, 3 * kMaxEvents);
  take_events(list_of(path, codes_of_table(array), options, recording), recording);
}

}  // namespace eegsweep::datasets
