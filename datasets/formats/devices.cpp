// The tables that recording programs write. docs/devices.md says which were checked on real files.

#include <fmt/format.h>

#include "datasets/channel_names.hpp"
#include "datasets/formats/table_layout.hpp"
#include "datasets/montage.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

using ColumnRole = TableLayout::Role;

/// ±4.5 V at a gain of 24, less half a step.
constexpr std::pair kCytonRails{-187'499.9, 187'499.9};

bool mentions(const std::string& text, std::string_view words) {
  return text.find(words) != std::string::npos;
}

/// The first number after `words` on their line.
std::optional<double> number_after(const std::string& text, std::string_view words) {
  const std::size_t at = text.find(words), start = text.find_first_of("0123456789\n", at);
  if (start == std::string::npos) return std::nullopt;
  return parse_number(text.substr(start, text.find_first_not_of("0123456789.", start) - start));
}

bool is_unix_time(const std::string& cell) { return parse_cell(cell).value_or(0) > 1e9; }

/// A counter, the inputs, and whatever else makes `width` columns.
std::vector<std::string> inputs_after_counter(std::size_t inputs, std::size_t width) {
  std::vector<std::string> names{"Sample Index"};
  while (names.size() <= inputs) names.push_back(fmt::format("EXG Channel {}", names.size() - 1));
  while (names.size() < width) names.push_back(fmt::format("Other {}", names.size() - inputs));
  return names;
}

/// Up to version 5.0 the GUI wrote no heading. Its rows end in a time of day, a Unix time, or both.
std::vector<std::string> openbci_heading(const TableHead& head) {
  const std::vector<std::string>& cells = head.rows[head.rows.size() / 2].cells;
  const std::size_t width = cells.size(), guess = width > 16 ? 16 : 8;
  const bool is_ganglion = number_after(head.titles, "sample rate") == 200;
  const double inputs = number_after(head.titles, "number of channels").value_or(is_ganglion ? 4 : guess);
  if (inputs < 1 || inputs >= width) return {};
  std::vector<std::string> names = inputs_after_counter(static_cast<std::size_t>(inputs), width);
  std::optional<std::size_t> time;
  for (std::size_t c = static_cast<std::size_t>(inputs) + 1; c < width; ++c) {
    if (is_unix_time(cells[c]) || (!time && parse_clock(cells[c]))) time = c;
  }
  if (time) names[*time] = "Timestamp";
  return names;
}

/// A BrainBit has as many columns as a Crown, but its last four "inputs" hold the electrodes' resistances,
/// which change only when they are measured.
bool is_brainbit(const TableHead& head) {
  const auto changes_in = [&](std::size_t first_column) {
    std::size_t changes = 0;
    for (std::size_t k = 1; k < head.rows.size(); ++k) {
      const std::vector<std::string>& row = head.rows[k].cells;
      const std::vector<std::string>& before = head.rows[k - 1].cells;
      for (std::size_t c = first_column; c < std::min({first_column + 4, row.size(), before.size()}); ++c)
        changes += row[c] != before[c] ? 1 : 0;
    }
    return changes;
  };
  constexpr std::size_t kFirstInput = 1, kFirstResistance = 5;
  return changes_in(kFirstInput) > head.rows.size() && 4 * changes_in(kFirstResistance) < head.rows.size();
}

/// BrainFlow writes a board's rows as they are: they end in a Unix time and, since version 4, a marker. Their
/// number tells the board.
std::vector<std::string> brainflow_heading(const TableHead& head) {
  const std::vector<std::string>& cells = head.rows.front().cells;
  const bool has_marker = !is_unix_time(cells.back());
  const std::size_t time = cells.size() - (has_marker ? 2 : 1);
  if (cells.size() < 6 || !is_unix_time(cells[time])) return {};
  // From the time's column to the inputs: Muse 2016, Muse, PiEEG, Crown, Ganglion, Cyton, Daisy, FreeEEG32.
  constexpr std::pair<std::size_t, std::size_t> kBoards[] = {{5, 4},  {6, 4},  {9, 8},   {10, 8},
                                                             {13, 4}, {22, 8}, {30, 16}, {33, 32}};
  constexpr std::size_t kUnicornTime = 17, kBrainBitTime = 10;
  std::vector<std::string> names;
  for (const auto& [place, inputs] : kBoards) {
    if (place == time) names = inputs_after_counter(inputs, time);
  }
  if (time == kBrainBitTime && is_brainbit(head)) names = inputs_after_counter(4, time);
  if (time == kUnicornTime) {
    names = {"Fz",
             "C3",
             "Cz",
             "C4",
             "Pz",
             "PO7",
             "Oz",
             "PO8",
             "Accelerometer X",
             "Accelerometer Y",
             "Accelerometer Z",
             "Gyroscope X",
             "Gyroscope Y",
             "Gyroscope Z",
             "Battery Level",
             "Counter",
             "Validation Indicator"};
  }
  if (names.empty()) return {};
  names.emplace_back("Timestamp");
  if (has_marker) names.emplace_back("Marker Channel");
  return names;
}

/// TestBench lists the columns in its title, as "labels:COUNTER INTERPOLATED AF3 …,".
std::vector<std::string> testbench_heading(const TableHead& head) {
  const std::size_t start = head.titles.find("labels:") + std::string_view("labels:").size();
  const std::string list = head.titles.substr(start, head.titles.find_first_of(",\n", start) - start);
  std::vector<std::string> names;
  for (const std::string_view word : words_of(list, " ")) {
    const Electrode* electrode = find_electrode(word);
    names.emplace_back(electrode != nullptr ? electrode->name : word);
  }
  return names;
}

/// Only the columns that `eeg_name` names are EEG, under those names. The other numbers get `rest`.
void pick_eeg(TableLayout& layout, ColumnRole rest,
              const std::function<std::string(const std::string&)>& eeg_name) {
  for (TableLayout::Column& column : layout.columns) {
    if (std::string name = eeg_name(column.name); !name.empty()) {
      column = {std::move(name), ColumnRole::eeg};
    } else if (column.role != ColumnRole::other) {
      column.role = rest;
    }
  }
}

void set_markers(TableLayout& layout, std::initializer_list<const char*> names) {
  std::vector<std::size_t> markers;
  for (const char* name : names) {
    if (const auto column = layout.take(name)) markers.push_back(*column);
  }
  layout.markers.insert(layout.markers.begin(), markers.begin(), markers.end());
}

void as_openbci(const TableHead& head, TableLayout& layout) {
  const bool is_gui = mentions(head.titles, "openbci") || !head.heading.empty();
  layout.format = is_gui ? "OpenBCI GUI" : "BrainFlow";
  pick_eeg(layout, ColumnRole::auxiliary,
           [](const std::string& name) { return lower_case(name).starts_with("exg channel") ? name : ""; });
  layout.sfreq = number_after(head.titles, "sample rate");
  layout.counter = layout.find("Sample Index");
  if (is_gui || layout.find("EXG Channel 7")) layout.rails = kCytonRails;
  // Version 5 calls the marker "Other".
  if (layout.markers.empty() && layout.time && *layout.time + 1 < layout.columns.size() &&
      layout.columns[*layout.time + 1].name == "Other") {
    layout.columns[*layout.time + 1] = {"Marker Channel"};
    layout.markers = {*layout.time + 1};
  }
}

void as_unicorn(TableLayout& layout) {
  layout.format = "Unicorn";
  layout.sfreq = 250;
  pick_eeg(layout, ColumnRole::auxiliary,
           [](const std::string& name) { return is_electrode_name(name) ? name : ""; });
  layout.counter = layout.find("Counter") ? layout.take("Counter") : layout.take("CNT");
  layout.validity = layout.find("VALID") ? layout.take("VALID") : layout.take("Validation Indicator");
}

void as_mind_monitor(TableLayout& layout) {
  layout.format = "Mind Monitor";
  pick_eeg(layout, ColumnRole::other, [](const std::string& name) {
    return lower_case(name).starts_with("raw_") ? name.substr(4) : "";
  });
  set_markers(layout, {"Elements"});
  layout.events_have_rows = true;
}

void as_emotiv(const TableHead& head, TableLayout& layout) {
  layout.format = "Emotiv";
  pick_eeg(layout, ColumnRole::other, [](const std::string& name) {
    return find_electrode(name) == nullptr        ? ""
           : lower_case(name).starts_with("eeg.") ? name.substr(4)
                                                  : name;
  });
  layout.sfreq = number_after(head.titles, mentions(head.titles, "eeg_") ? "rate:eeg_" : "sampling");
  set_markers(layout, {"MarkerValueInt", "EEG.MarkerHardware", "MARKER_HARDWARE"});
  layout.marker_number = layout.find("MarkerIndex");
}

void as_openvibe(const TableHead& head, const std::filesystem::path& path, TableLayout& layout) {
  if (layout.find("End Time") || layout.find("Min frequency band"))
    throw FileError(
        path,
        "holds OpenViBE's spectra or features, and no signal; connect the CSV File Writer to the signal");
  layout.format = "OpenViBE";
  layout.time = layout.take(layout.columns.front().name);
  layout.take("Epoch");
  layout.trial.reset();
  layout.sfreq = number_after(lower_case(layout.columns.front().name), "time:");
  // Version 1 gives the rate in the first row.
  const std::vector<std::string>& first = head.rows.front().cells;
  if (const auto rate = layout.take("Sampling Rate"); rate && *rate < first.size())
    layout.sfreq = parse_cell(first[*rate]);
  set_markers(layout, {"Event Id"});
  layout.event_times = layout.take("Event Date");
  layout.event_durations = layout.take("Event Duration");
}

}  // namespace

std::vector<std::string> device_heading(const TableHead& head) {
  if (mentions(head.titles, "openbci")) return openbci_heading(head);
  if (mentions(head.titles, "labels:")) return testbench_heading(head);
  return brainflow_heading(head);
}

void recognise_board(double sfreq, TableLayout& layout) {
  // A Muse Athena has as many columns as a PiEEG, but four electrodes and four auxiliary inputs.
  constexpr std::size_t kAthenaTime = 9, kFirstAuxiliary = 5;
  constexpr double kAthenaRate = 256;
  if (layout.format != "BrainFlow" || layout.time != kAthenaTime || sfreq != kAthenaRate) return;
  for (std::size_t c = kFirstAuxiliary; c < kAthenaTime; ++c)
    layout.columns[c] = {fmt::format("Other {}", c - kFirstAuxiliary + 1), ColumnRole::auxiliary};
}

void recognise_device(const TableHead& head, const std::filesystem::path& path, TableLayout& layout) {
  const std::string first = lower_case(layout.columns.front().name);
  if (layout.find("EXG Channel 0")) {
    as_openbci(head, layout);
  } else if (layout.find("Validation Indicator") || (layout.find("VALID") && layout.find("CNT"))) {
    as_unicorn(layout);
  } else if (layout.find("RAW_TP9")) {
    as_mind_monitor(layout);
  } else if (layout.find("EEG.Counter") || layout.find("EEG.AF3") ||
             (layout.find("COUNTER") && layout.find("INTERPOLATED"))) {
    as_emotiv(head, layout);
  } else if (first.starts_with("time:") ||
             (first == "time (s)" && (layout.find("Sampling Rate") || layout.find("Min frequency band")))) {
    as_openvibe(head, path, layout);
  } else if (first == "timestamps" && layout.find("TP9") && layout.find("AF7")) {
    layout.format = "muse-lsl";
    layout.rails = {-999.9, 999.4};
  } else {
    for (const char* words : {"sample rate", "sampling rate", "sampling frequency", "sfreq", "srate"}) {
      if (!layout.sfreq) layout.sfreq = number_after(head.titles, words);
    }
  }
}

}  // namespace eegsweep::datasets
