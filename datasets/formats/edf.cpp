#include <fmt/format.h>

#include <cmath>

#include "datasets/formats/event_list.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr Index kEdfBlock = 256;

class EdfFields {
 public:
  EdfFields(const BinaryFile& file, Index position, Index size)
      : path_(file.path()), bytes_(file.bytes(position, size)) {}

  std::string text(Index at, Index width) const {
    return to_utf8(trimmed(std::string_view(bytes_).substr(at, width)));
  }

  double number(Index at, Index width, std::string_view what) const {
    std::string field = text(at, width);
    // Some European recorders write a decimal comma; no EDF field has thousands separators.
    std::ranges::replace(field, ',', '.');
    if (const auto value = parse_number(field)) return *value;
    throw FileError(
        path_, fmt::format("has a damaged header: \"{}\" is no number of {}; export it again", field, what));
  }

  Index count(Index at, Index width, std::string_view what, Index least, Index most) const {
    return check_size(path_, what, number(at, width, what), least, most);
  }

 private:
  std::filesystem::path path_;
  std::string bytes_;
};

/// The frequency after `name` in a signal's prefiltering, as in "HP:0.1Hz LP:75Hz", or zero.
double prefilter_edge(const std::string& prefiltering, std::string_view name) {
  const std::string text = lower_case(prefiltering);
  const std::size_t start = text.find(name);
  const std::size_t end = text.find("hz", start);
  if (end == std::string::npos) return 0;
  return parse_number(text.substr(start + name.size(), end - start - name.size())).value_or(0);
}

class EdfFile {
 public:
  explicit EdfFile(const BinaryFile& file)
      : file_(file), fixed_(file_, 0, kEdfBlock), is_bdf_(file_.bytes(0, 1) == "\xFF"), layout_{file.path()} {
    const Index signals = fixed_.count(252, 4, "signals", 1, kMaxChannels);
    layout_.header_bytes =
        fixed_.count(184, 8, "header bytes", kEdfBlock * (signals + 1), kEdfBlock * (signals + 1));
    record_seconds_ = fixed_.number(244, 8, "seconds a record");
    const EdfFields fields(file_, kEdfBlock, kEdfBlock * signals);
    for (Index k = 0; k < signals; ++k) add_signal(fields, signals, k);
    announced_ = fixed_.count(236, 8, "records", -1, 99'999'999);
    // A recorder that was not stopped properly leaves the count at -1, or at an earlier value.
    records_ = (file_.size() - layout_.header_bytes) / layout_.record_bytes;
    if (records_ < announced_ || records_ == 0) {
      throw FileError(file_.path(),
                      fmt::format("is truncated: it holds {} of the {} records that its header announces; "
                                  "copy or download it again",
                                  records_, announced_));
    }
    if (announced_ > 0 && records_ > announced_ && !is_record(announced_)) records_ = announced_;
  }

  Recording describe() const {
    Recording recording{file_.path(), is_bdf_ ? "BDF" : "EDF", channels_};
    if (fixed_.text(193, 3) == "DF+") recording.format += '+';
    recording.open = layout_;
    const auto fastest = std::ranges::max_element(
        channels_, {}, [](const Channel& c) { return std::pair(c.is_eeg, c.sfreq); });
    recording.sfreq = channels_.empty() ? 0 : fastest->sfreq;
    std::vector<EventList::Entry> annotations = read_timeline(
        channels_.empty() ? 0 : layout_.lanes[fastest - channels_.begin()].per_record, recording);
    std::ranges::stable_sort(annotations, {}, &EventList::Entry::onset);
    for (const EventList::Entry& entry : annotations)
      recording.events.emplace_back(recording.event_after(entry.label, entry.onset)).duration =
          entry.duration;
    recording.passband = passband_.value_or(Passband());
    recording.trigger = trigger_;
    // BioSemi's upper eight bits report the amplifier's state.
    recording.trigger_mask = 0xFFFF;
    recording.start_date = start_date();
    const std::string patient = fixed_.text(8, 80), code = patient.substr(0, patient.find(' '));
    if (recording.format.ends_with('+') && code != "X") recording.person = code;
    if (announced_ >= 0 && records_ > announced_)
      recording.note("stale-header", fmt::format("its header announces {} records, but it holds {}, as when "
                                                 "a recorder is not stopped properly. All are read.",
                                                 announced_, records_));
    return recording;
  }

  EventList events() const {
    Recording ignored;
    return {file_.path(), EventList::Clock::recording, std::nullopt, read_timeline(0, ignored)};
  }

 private:
  /// False for padding or other bytes after the last record, where its annotations can tell.
  bool is_record(Index record) const {
    return annotation_bytes_.empty() ||
           file_.bytes(layout_.header_bytes + record * layout_.record_bytes + annotation_bytes_.front().first,
                       1) == "+";
  }

  /// From "dd.mm.yy" and "hh.mm.ss". The two-digit years run from 1985 to 2084.
  std::optional<double> start_date() const {
    const auto part = [&](Index at) {
      return static_cast<int>(parse_number(fixed_.text(at, 2)).value_or(0));
    };
    const std::optional<double> day =
        start_of_day(part(174) + (part(174) < 85 ? 2000 : 1900), part(171), part(168));
    return day ? std::optional(*day + 3600 * part(176) + 60 * part(179) + part(182)) : std::nullopt;
  }

  void add_signal(const EdfFields& fields, Index signals, Index k) {
    const NumberType type{NumberKind::signed_integer, is_bdf_ ? 3 : 2};
    const auto at = [&](Index field) { return field * signals + 8 * k; };
    const std::string label = fields.text(16 * k, 16), unit = fields.text(at(96), 8);
    const Index per_record = fields.count(at(216), 8, "samples a record", 1, 99'999'999);
    if (label == "EDF Annotations" || label == "BDF Annotations") {
      annotation_bytes_.push_back({layout_.record_bytes, per_record * type.bytes});
      layout_.record_bytes += per_record * type.bytes;
      return;
    }
    if (!(record_seconds_ >= 1e-9 && record_seconds_ <= 1e9))
      throw FileError(file_.path(), fmt::format("has records of {} s; export it again", record_seconds_));
    const double scale = microvolts_per(unit) > 0 ? microvolts_per(unit) : 1;
    const double low = fields.number(at(104), 8, "physical units"),
                 high = fields.number(at(112), 8, "physical units");
    const double least = fields.number(at(120), 8, "digital steps"),
                 greatest = fields.number(at(128), 8, "digital steps");
    const double gain = scale * (high - low) / (greatest - least);
    Calibration calibration{gain, scale * low - gain * least};
    if (lower_case(label) == "status" || lower_case(label) == "trigger") {
      trigger_ = static_cast<int>(channels_.size());
      calibration =
          is_bdf_ ? Calibration{} : Calibration{calibration.gain / scale, calibration.offset / scale};
    }
    layout_.append(per_record, type, calibration);
    Channel& channel =
        channels_.emplace_back(make_channel(label, per_record / record_seconds_, type, calibration));
    channel.is_eeg = channel.is_eeg && (unit.empty() || microvolts_per(unit) > 0);
    set_range(channel, calibration, least, greatest);
    if (channel.is_eeg && !passband_) {
      const std::string prefiltering = fields.text(136 * signals + 80 * k, 80);
      passband_ = Passband::stated(prefilter_edge(prefiltering, "hp:"), prefilter_edge(prefiltering, "lp:"));
    }
  }

  /// Appends the annotations in one record of one signal, and returns the onset of the first list,
  /// which in a record's first annotation signal is the record's own.
  std::optional<double> parse_annotations(std::string_view bytes,
                                          std::vector<EventList::Entry>& annotations) const {
    std::optional<double> first_onset;
    for (const std::string_view list : split(trimmed(bytes), '\0')) {
      if (trimmed(list).empty()) continue;
      const std::vector<std::string_view> parts = split(list, '\x14'), times = split(parts[0], '\x15');
      const auto onset = parse_number(times.front());
      if (!onset || std::abs(*onset) > 1e9)
        throw FileError(file_.path(), "has an annotation without a valid onset; export the recording again");
      if (!first_onset) first_onset = onset;
      const double duration = times.size() > 1 ? parse_number(times[1]).value_or(0) : 0;
      for (const std::string_view text : std::span(parts).subspan(1)) {
        if (!trimmed(text).empty()) annotations.push_back({*onset, duration, to_utf8(trimmed(text))});
      }
      check_size(file_.path(), "annotations", std::ssize(annotations), 0, kMaxEvents);
    }
    return first_onset;
  }

  std::vector<EventList::Entry> read_timeline(Index per_record, Recording& recording) const {
    // Some files that call themselves continuous have pauses too, but more have clocks that are a little off.
    const bool discontinuous = fixed_.text(193, 4) == "DF+D";
    const double tolerance = discontinuous ? 0.5 / recording.sfreq : record_seconds_ / 2;
    std::vector<EventList::Entry> annotations;
    std::vector<Index> breaks;
    std::vector<double> times{0};
    for (Index record = 0, since = 0; record < records_ && !annotation_bytes_.empty(); ++record) {
      std::optional<double> onset;
      for (const Segment& place : annotation_bytes_) {
        const auto first = parse_annotations(
            file_.bytes(layout_.header_bytes + record * layout_.record_bytes + place.first, place.samples),
            annotations);
        if (!onset) onset = first;
      }
      const double late = onset ? *onset - (times.back() + (record - since) * record_seconds_) : 0;
      if (discontinuous && record > 0 && per_record > 0 && late < -tolerance)
        throw FileError(file_.path(), "has records that overlap in time; export it again");
      if (onset && record == 0) {
        times.back() = *onset;
      } else if (onset && late > tolerance) {
        since = record;
        breaks.push_back(record * per_record);
        times.push_back(*onset);
      }
    }
    if (!discontinuous && std::ssize(breaks) > records_ / 10) {
      recording.warn(
          "conflicting-rate",
          fmt::format("its records start further apart than the {} s that they last. They are read as "
                      "following each other, so its events may be misplaced; export it again.",
                      record_seconds_));
      breaks.clear();
      times.resize(1);
    }
    recording.cut_at(records_ * per_record, breaks);
    if (per_record > 0) recording.segment_times = times;
    return annotations;
  }

  BinaryFile file_;
  EdfFields fixed_;
  bool is_bdf_;
  RecordLayout layout_;
  Index announced_ = 0, records_ = 0;
  double record_seconds_ = 0;
  std::vector<Channel> channels_;
  /// Within a record.
  std::vector<Segment> annotation_bytes_;
  std::optional<int> trigger_;
  /// That of the first EEG channel.
  std::optional<Passband> passband_;
};

}  // namespace

Recording open_edf(const BinaryFile& file) { return EdfFile(file).describe(); }

EventList read_edf_events(const std::filesystem::path& path) { return EdfFile(BinaryFile(path)).events(); }

}  // namespace eegsweep::datasets
