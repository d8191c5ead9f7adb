// A table with one row for each sample. It is read once, and its numbers are stashed.

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <utility>

#include "datasets/formats/readers.hpp"
#include "datasets/formats/stash.hpp"
#include "datasets/formats/table_layout.hpp"
#include "datasets/formats/time_stamps.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr double kSlowestEeg = 20;

/// The changes of one column that may hold the events.
struct MarkerColumn {
  std::size_t column = 0;
  std::vector<Step> steps = {};
  std::string last_cell = {};

  void add(const DelimitedFile& file, Index row, bool starts_trial) {
    if ((row > 0 && file.cell(column) == last_cell && !starts_trial) || std::ssize(steps) > 2 * kMaxEvents)
      return;
    last_cell = file.cell(column);
    std::string level = file.label(column);
    if (steps.empty() || level != steps.back().level || starts_trial)
      steps.push_back({static_cast<double>(row), std::move(level)});
  }

  std::set<std::string> levels() const {
    std::set<std::string> all;
    for (const Step& step : steps) all.insert(step.level);
    return all;
  }
};

/// An event that the table lists, where a marker column would hold it.
struct ListedEvent {
  Index row;
  std::string label;
  /// On the table's clock; NaN if the row says when.
  double time = NAN, duration = 0;
};

class SignalTable {
 public:
  SignalTable(const BinaryFile& binary, const ReadOptions& options) : file_(binary), options_(options) {
    TableHead head = read_table_head(file_);
    layout_ = layout_of(head, options, file_.path());
    std::vector<std::string> names;
    for (std::size_t c = 0; c < layout_.columns.size(); ++c) {
      names.push_back(layout_.columns[c].name);
      if (layout_.columns[c].role != TableLayout::Role::other) channels_.push_back(c);
    }
    check_size(file_.path(), "channels", std::ssize(channels_), 1, kMaxChannels);
    for (const std::size_t column : layout_.markers) markers_.push_back({column});
    // The OpenBCI GUI 5.0 writes zeros where the heading belongs.
    if (head.rows.size() > 1 && head.heading.empty() && layout_.format == "OpenBCI GUI" &&
        std::ranges::all_of(head.rows.front().cells,
                            [](const std::string& cell) { return parse_cell(cell) == 0; }) &&
        layout_.time)
      head.rows.erase(head.rows.begin());
    file_.start_at(head.rows.front(), names);
    if (!layout_.format.empty()) file_.forgive_broken_end();
    values_.reserve(std::min(file_.bytes() / 2,
                             file_.bytes() / (head.rows.back().text.size() + 1) * channels_.size() * 9 / 8));
    prefer_huge_pages(values_.data(), values_.capacity() * sizeof(double));
    while (file_.next()) add_row();
    if (rows_ < 2) throw FileError(file_.path(), "has fewer than two rows of samples; export it again");
  }

  Recording describe() {
    Recording recording{file_.path(), layout_.format.empty() ? "delimited text" : layout_.format};
    recording.clock_is_stated = recording.unit_is_applied = true;
    set_rate_and_gaps(recording);
    recognise_board(recording.sfreq, layout_);
    std::vector<Calibration> calibrations;
    calibrations.reserve(channels_.size());
    for (const std::size_t c : channels_) calibrations.push_back(add_channel(layout_.columns[c], recording));
    recording.open = stash_samples(file_.path(), values_, calibrations);
    add_events(recording);
    return recording;
  }

 private:
  void add_row() {
    if (layout_.events_have_rows &&
        std::ranges::all_of(channels_, [&](std::size_t c) { return file_.cell(c).empty(); })) {
      if (!markers_.empty() && !file_.cell(markers_.front().column).empty())
        listed_.push_back({rows_, file_.label(markers_.front().column)});
      return;
    }
    add_samples();
    if (layout_.time) add_stamp(file_.cell(*layout_.time));
    if (layout_.counter) counts_.push_back(parse_cell(file_.cell(*layout_.counter)).value_or(NAN));
    const bool starts_trial = layout_.trial && file_.cell(*layout_.trial) != last_trial_;
    if (starts_trial) last_trial_ = file_.cell(*layout_.trial);
    if (layout_.event_times && !markers_.empty()) {
      add_openvibe_events();
    } else if (!layout_.marker_number || !file_.cell(*layout_.marker_number).starts_with('-')) {
      for (MarkerColumn& marker : markers_) marker.add(file_, rows_, starts_trial);
    }
    ++rows_;
  }

  void add_samples() {
    bool silent = true;
    double largest = largest_;
    for (const std::size_t c : channels_) {
      if (layout_.columns[c].role != TableLayout::Role::eeg) {
        values_.push_back(parse_cell(file_.cell(c)).value_or(NAN));
        continue;
      }
      const double value = file_.number(c);
      values_.push_back(value);
      silent = silent && value == 0;
      largest = std::max(largest, std::abs(value));
    }
    largest_ = largest;
    // OpenBCI boards send zeros before their first sample.
    const bool invalid = (layout_.validity && parse_cell(file_.cell(*layout_.validity)) == 0) ||
                         (rows_ == 0 && silent && layout_.rails);
    if (invalid) std::fill(values_.end() - std::ssize(channels_), values_.end(), NAN);
  }

  void add_stamp(std::string_view cell) {
    constexpr double kDay = 86'400;
    std::optional<double> stamp = stamps_are_clock_ ? std::nullopt : parse_cell(cell);
    if (!stamp) {
      stamp = parse_clock(cell);
      stamps_are_clock_ = true;
      if (stamp && rows_ > 0 && *stamp <= kDay) *stamp += kDay * std::round((stamps_.back() - *stamp) / kDay);
    }
    if (!stamp || std::abs(*stamp) > 1e20)
      file_.fail(
          "its time is missing or is no time; complete it, or give time_column = \"none\" and sfreq under "
          "[data]");
    stamps_.push_back(*stamp);
  }

  void add_openvibe_events() {
    if (file_.cell(markers_.front().column).empty()) return;
    const auto part = [&](std::optional<std::size_t> column, std::size_t k) {
      const std::vector<std::string_view> parts = split(column ? file_.cell(*column) : "", ':');
      return k < parts.size() ? parse_cell(parts[k]) : std::nullopt;
    };
    const std::vector<std::string_view> codes = split(file_.cell(markers_.front().column), ':');
    check_size(file_.path(), "events in a row", std::ssize(codes), 0, 1000);
    for (std::size_t k = 0; k < codes.size(); ++k) {
      const std::optional<double> number = parse_cell(codes[k]);
      listed_.push_back({rows_, number ? fmt::format("{}", *number) : std::string(codes[k]),
                         part(layout_.event_times, k).value_or(NAN),
                         part(layout_.event_durations, k).value_or(0)});
    }
  }

  /// The rows before which the sample counter skips a tenth of a second's worth or so.
  std::vector<Index> counter_gaps(Recording& recording) const {
    constexpr double kLongestBridged = 25;
    std::map<double, Index> steps;
    double largest = 0;
    for (std::size_t k = 1; k < counts_.size() && std::isfinite(counts_[k] - counts_[k - 1]); ++k) {
      ++steps[counts_[k] - counts_[k - 1]];
      largest = std::max(largest, counts_[k]);
    }
    if (steps.empty()) return {};
    const auto [step, usual] =
        *std::ranges::max_element(steps, {}, [](const auto& entry) { return entry.second; });
    if (step <= 0 || usual < 0.8 * rows_) return {};
    std::vector<Index> gaps;
    double lost = 0;
    for (Index k = 2; k < rows_; ++k) {
      const double change = counts_[k] - counts_[k - 1],
                   missing = (change < 0 ? change + largest + step : change) / step - 1;
      if (missing > kLongestBridged) gaps.push_back(k);
      if (missing >= 1 && missing <= kLongestBridged) lost += missing;
    }
    if (lost > 0) {
      recording.findings.push_back(
          {"lost-samples", lost > 0.01 * rows_ ? Severity::warning : Severity::note,
           fmt::format("its counter shows that {:.0f} samples were lost in short bursts, beside the {} that "
                       "came. The rest are read as if they followed each other; if they are many, move the "
                       "receiver nearer and record again.",
                       lost, rows_)});
    }
    return gaps;
  }

  /// Seconds in a unit of the time stamps: the one that agrees with a stated rate, or else the evident one.
  double stamp_unit(const StampedClock& clock, std::optional<double> stated) const {
    if (stamps_are_clock_) return 1;
    for (const double unit : {1.0, 1e-3, 1e-6, 1e-9}) {
      if (stated && std::abs(clock.rate / unit - *stated) < 0.1 * *stated) return unit;
    }
    const std::string name = lower_case(layout_.columns[*layout_.time].name);
    const bool is_unix_milliseconds = stamps_.front() > 1e12 && stamps_.front() < 1e13;
    return is_unix_milliseconds || name.ends_with("_ms") || name.ends_with("(ms)") ? 1e-3 : 1;
  }

  void check_stamps_rise(const StampedClock& clock) const {
    constexpr Index kEnoughForBursts = 32;
    Index falls = 0, stalls = 0;
    for (std::size_t k = 1; k < stamps_.size(); ++k) {
      falls += stamps_[k] < stamps_[k - 1] ? 1 : 0;
      stalls += stamps_[k] <= stamps_[k - 1] ? 1 : 0;
    }
    if (clock.rate > 0 && falls <= rows_ / 5 && (stalls == 0 || rows_ >= kEnoughForBursts)) return;
    throw FileError(file_.path(), fmt::format("its time \"{}\" does not increase; sort the rows, or give "
                                              "time_column = \"none\" and sfreq under [data]",
                                              layout_.columns[*layout_.time].name));
  }

  void mention_lost_packets(double arrived, double share, Recording& recording) const {
    recording.warn(
        "lost-samples",
        fmt::format("{:.0f} samples a second arrived, so it is read at {} Hz with {:.0f}% lost, as if "
                    "the rest followed each other. If the device ran at another rate, {} sfreq under "
                    "[data]; if not, move the receiver nearer next time.",
                    arrived, recording.sfreq, 100 * share, options_.sfreq ? "correct" : "give"));
  }

  void set_rate_and_gaps(Recording& recording) const {
    const std::vector<Index> gaps = counter_gaps(recording);
    const std::optional<double> stated = layout_.sfreq ? layout_.sfreq : options_.sfreq;
    const StampedClock clock =
        fit_clock(stamps_, gaps, !layout_.format.empty() && layout_.format != "OpenViBE");
    if (layout_.time) check_stamps_rise(clock);
    const double unit = layout_.time ? stamp_unit(clock, stated) : 1, measured = clock.nominal_rate(unit);
    if (layout_.events_have_rows && stamps_are_clock_ && measured < kSlowestEeg)
      throw FileError(file_.path(),
                      fmt::format("has {:.2g} rows a second, too few for raw EEG; in Mind Monitor set "
                                  "Recording Interval to Constant, and record again",
                                  clock.rate / unit));
    if (!stated && !(measured >= kSlowestEeg))
      throw FileError(file_.path(),
                      "has no column of times in seconds; name one with time_column or give sfreq, under "
                      "[data] in a sweep file (inspect takes that file with --sweep)");
    recording.sfreq = stated.value_or(measured);
    const bool agrees = std::abs(clock.rate / unit - recording.sfreq) < 0.02 * recording.sfreq;
    const double lost = layout_.time && !layout_.sfreq ? clock.lost_share(unit, recording.sfreq) : 0;
    if (lost > 0 && !(agrees && stated)) {
      mention_lost_packets(clock.rate / unit, lost, recording);
      // Such a link loses a few packets in a row now and then, and only a longer silence is a pause.
      return follow_clock(fit_clock(stamps_, gaps, true, recording.sfreq / 2), unit, rows_, recording);
    }
    // A column that only counts the rows is no second opinion.
    if (layout_.time && !agrees && (stamps_are_clock_ || std::abs(clock.rate - 1) > 1e-9)) {
      recording.warn(
          "conflicting-rate",
          fmt::format("{} {} Hz, but its time stamps give {:.5g} Hz. It is read at {} Hz; {}, or give "
                      "time_column = \"none\" if the stamps are wrong.",
                      layout_.sfreq ? "the file states" : "sfreq says", recording.sfreq, clock.rate / unit,
                      recording.sfreq, layout_.sfreq ? "check the recorder's setting" : "remove sfreq"));
    }
    if (layout_.time && agrees) return follow_clock(clock, unit, rows_, recording);
    recording.cut_at(rows_, layout_.time && clock.is_even ? clock.gaps : gaps);
  }

  Calibration add_channel(const TableLayout::Column& column, Recording& recording) const {
    const bool is_eeg = column.role == TableLayout::Role::eeg;
    const double given = microvolts_per(options_.unit);
    const Calibration calibration{!is_eeg                 ? 1
                                  : given > 0             ? given
                                  : column.microvolts > 0 ? column.microvolts
                                                          : 1};
    Channel& channel =
        recording.channels.emplace_back(make_channel(column.name, recording.sfreq, {}, calibration));
    channel.is_eeg = is_eeg;
    channel.resolution = std::pow(10.0, -file_.decimals()) * calibration.gain;
    // A lower gain than the usual one has wider limits.
    if (layout_.rails && calibration.gain == 1 && largest_ < 1.001 * layout_.rails->second)
      std::tie(channel.floor, channel.ceiling) = *layout_.rails;
    return calibration;
  }

  /// The likeliest column that has the user's cues, or else the likeliest that has any event.
  const MarkerColumn* chosen_marker(Recording& recording) const {
    const auto name = [&](const MarkerColumn& marker) { return layout_.columns[marker.column].name; };
    const MarkerColumn* chosen = nullptr;
    for (const MarkerColumn& marker : markers_) {
      if (!options_.finds_cues_among(marker.levels())) continue;
      if (chosen == nullptr) {
        chosen = &marker;
      } else if (!std::ranges::equal(marker.steps, chosen->steps, {}, &Step::level, &Step::level)) {
        recording.warn("conflicting-sources",
                       fmt::format("its columns \"{}\" and \"{}\" both hold the cues, and differ. The first "
                                   "is read; say which is right with marker_column.",
                                   name(*chosen), name(marker)));
      }
    }
    if (chosen != nullptr && (chosen != markers_.data() || layout_.usual_markers == 0))
      recording.note("marker-column",
                     fmt::format("the cues are read from the column \"{}\".", name(*chosen)));
    for (const MarkerColumn& marker : std::span(markers_).first(layout_.usual_markers)) {
      if (chosen == nullptr && (marker.steps.size() > 1 || layout_.usual_markers == 1)) chosen = &marker;
    }
    if (chosen != nullptr || !options_.cue_labels.empty()) return chosen;

    // No key says what the cues are, as when `init` looks for them.
    constexpr std::size_t kMostWords = 12;
    const auto names_states = [&](const MarkerColumn& marker) {
      return marker.steps.size() > 2 && marker.levels().size() <= kMostWords;
    };
    if (std::ranges::count_if(markers_, names_states) != 1) return nullptr;
    chosen = &*std::ranges::find_if(markers_, names_states);
    recording.note("marker-column", fmt::format("the cues are read from the column \"{}\".", name(*chosen)));
    return chosen;
  }

  /// Where each trial has its own times, as in a table of epochs, its cue is at time zero.
  std::vector<Step> at_time_zero(std::vector<Step> steps, const Recording& recording) const {
    if (!layout_.time || !layout_.trial || !recording.segment_times.empty()) return steps;
    for (Step& step : steps) {
      const Event event = recording.event_at("", step.sample);
      if (event.segment < 0 || event.sample > 0) continue;
      const auto own =
          std::span(stamps_).subspan(recording.position_of(event), recording.segments[event.segment].samples);
      const auto zero = std::ranges::find_if(own, [](double time) { return time > -1e-9; });
      if (zero != own.end()) step.sample += static_cast<double>(zero - own.begin());
    }
    return steps;
  }

  void add_events(Recording& recording) const {
    for (const ListedEvent& listed : listed_) {
      // An event may be listed in a later row than the one that it belongs to.
      const double shift = layout_.time && std::isfinite(listed.time)
                               ? (listed.time - stamps_[listed.row]) * recording.sfreq
                               : 0;
      recording.events.emplace_back(recording.event_at(listed.label, listed.row + shift)).duration =
          listed.duration;
    }
    const MarkerColumn* chosen = listed_.empty() ? chosen_marker(recording) : nullptr;
    if (chosen != nullptr) {
      check_size(file_.path(), "changes of its marker", std::ssize(chosen->steps), 0, 2 * kMaxEvents);
      add_step_events(at_time_zero(chosen->steps, recording), 1, options_, recording);
    }
    sort_events(recording);
    for (const MarkerColumn& marker : markers_)
      recording.marker_sources.push_back(layout_.columns[marker.column].name);
    std::vector<std::string> passed = layout_.text_columns;
    if (chosen != nullptr) std::erase(passed, layout_.columns[chosen->column].name);
    if (!passed.empty())
      recording.note("text-columns",
                     fmt::format("these columns hold no numbers, and are passed over: {}.", listed(passed)));
  }

  DelimitedFile file_;
  const ReadOptions& options_;
  TableLayout layout_;
  /// The columns that become channels, and their values row after row.
  std::vector<std::size_t> channels_;
  std::vector<double> values_;
  double largest_ = 0;
  Index rows_ = 0;
  std::vector<double> stamps_, counts_;
  bool stamps_are_clock_ = false;
  std::vector<MarkerColumn> markers_;
  std::vector<ListedEvent> listed_;
  std::string last_trial_;
};

}  // namespace

Recording open_delimited(const BinaryFile& file, const ReadOptions& options) {
  return SignalTable(file, options).describe();
}

}  // namespace eegsweep::datasets
