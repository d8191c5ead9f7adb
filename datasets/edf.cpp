#include "datasets/edf.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <ranges>

#include "datasets/channel_names.hpp"
#include "datasets/edf_header.hpp"
#include "datasets/file_error.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

struct Annotation {
  double onset;
  std::string text;
};

/// Consecutive records, and when the first began.
struct Stretch {
  Index first_record = 0, records = 0;
  double onset = 0;
};

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (const auto part : std::views::split(text, separator)) parts.emplace_back(part.begin(), part.end());
  return parts;
}

void read_bytes(std::istream& file, const std::filesystem::path& path, Index position, std::string& bytes) {
  if (!file.seekg(position).read(bytes.data(), std::ssize(bytes))) {
    throw FileError(path, "became shorter while it was being read; run again once it is complete");
  }
}

/// Appends the annotations in one record of one signal, and returns the onset of the first list,
/// which in a record's first annotation signal is the record's own.
std::optional<double> parse_annotations(std::string_view bytes, const std::filesystem::path& path,
                                        std::vector<Annotation>& annotations) {
  std::optional<double> first_onset;
  for (const std::string_view list : split(bytes, '\0')) {
    if (trimmed(list).empty()) continue;
    const std::vector<std::string_view> parts = split(list, '\x14');
    const auto onset = parse_number(parts[0].substr(0, parts[0].find('\x15')));
    if (!onset || std::abs(*onset) > 1e9) {
      throw FileError(path, "has an EDF+ annotation without a valid onset; export the recording again");
    }
    if (!first_onset) first_onset = onset;
    for (const std::string_view text : std::span(parts).subspan(1)) {
      if (!trimmed(text).empty()) annotations.push_back({*onset, to_utf8(trimmed(text))});
    }
    if (std::ssize(annotations) > kMaxEvents) {
      throw FileError(path, fmt::format("has more than {} annotations; split it into runs", kMaxEvents));
    }
  }
  return first_onset;
}

std::vector<Stretch> read_timeline(std::istream& file, const std::filesystem::path& path,
                                   const EdfHeader& header, double sfreq,
                                   std::vector<Annotation>& annotations) {
  std::vector<Stretch> stretches(1);
  std::string bytes;
  for (Index record = 0; record < header.records; ++record) {
    std::optional<double> onset;
    for (const EdfSignal& signal : header.signals) {
      if (!signal.holds_annotations) continue;
      bytes.resize(signal.samples_per_record * EdfHeader::kSampleBytes);
      read_bytes(file, path, header.position(record, signal), bytes);
      const auto first = parse_annotations(bytes, path, annotations);
      if (!onset) onset = first;
    }
    const double expected = stretches.back().onset + stretches.back().records * header.record_seconds;
    if (onset && record == 0) {
      stretches.back().onset = *onset;
    } else if (onset && header.discontinuous && std::abs(*onset - expected) * sfreq > 0.5) {
      if (*onset < expected)
        throw FileError(path, "has EDF+ records that overlap in time; export the recording again");
      stretches.push_back({record, 0, *onset});
    }
    ++stretches.back().records;
  }
  return stretches;
}

Event locate(const Annotation& annotation, const std::vector<Stretch>& stretches,
             const Recording& recording) {
  const auto after =
      std::ranges::upper_bound(stretches, annotation.onset + 0.5 / recording.sfreq, {}, &Stretch::onset);
  const Index segment = std::max<Index>(0, after - stretches.begin() - 1);
  const double sample = std::nearbyint((annotation.onset - stretches[segment].onset) * recording.sfreq);
  if (sample < 0 || sample >= recording.segments[segment].samples) return {annotation.text, -1};
  return {annotation.text, segment, static_cast<Index>(sample)};
}

void append_stretch(const std::filesystem::path& path, const EdfHeader& header, Stretch stretch,
                    const std::vector<const EdfSignal*>& signals, std::vector<double>& values) {
  const Index per_record = signals.front()->samples_per_record;
  const Index samples = per_record * stretch.records;
  const Index first = std::ssize(values);
  values.resize(first + signals.size() * samples);
  std::ifstream file(path, std::ios::binary);
  std::string bytes(header.record_bytes, '\0');
  for (Index record = 0; record < stretch.records; ++record) {
    read_bytes(file, path, header.header_bytes + (stretch.first_record + record) * header.record_bytes,
               bytes);
    for (Index c = 0; c < std::ssize(signals); ++c) {
      if (signals[c]->samples_per_record != per_record) throw std::logic_error("the channels differ in rate");
      const auto* stored = reinterpret_cast<const std::uint8_t*>(bytes.data()) + signals[c]->position;
      const double gain = signals[c]->gain, offset = signals[c]->offset;
      double* target = &values[first + c * samples + record * per_record];
      for (Index t = 0; t < per_record; ++t) {
        target[t] = gain * static_cast<std::int16_t>(stored[2 * t] | stored[2 * t + 1] << 8) + offset;
      }
    }
  }
}

}  // namespace

Recording open_edf(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  const EdfHeader header = read_edf_header(file, path);
  Recording recording;
  recording.path = path;
  recording.format = header.is_plus ? "EDF+" : "EDF";
  std::vector<EdfSignal> signals;
  for (const EdfSignal& signal : header.signals) {
    if (signal.holds_annotations) continue;
    signals.push_back(signal);
    recording.channels.push_back({signal.label, signal.is_voltage && is_eeg_name(signal.label),
                                  signal.samples_per_record / header.record_seconds, std::abs(signal.gain)});
  }
  const auto fastest = std::ranges::max_element(
      recording.channels, {}, [](const Channel& c) { return std::pair(c.is_eeg, c.sfreq); });
  const Index per_record =
      signals.empty() ? 0 : signals[fastest - recording.channels.begin()].samples_per_record;
  recording.sfreq = signals.empty() ? 0 : fastest->sfreq;

  std::vector<Annotation> annotations;
  const std::vector<Stretch> stretches = read_timeline(file, path, header, recording.sfreq, annotations);
  for (const Stretch& stretch : stretches) recording.segments.push_back({stretch.records * per_record});
  std::ranges::stable_sort(annotations, {}, &Annotation::onset);
  for (const Annotation& annotation : annotations)
    recording.events.push_back(locate(annotation, stretches, recording));

  recording.read = [path, header, stretches, signals](std::span<const Index> segments,
                                                      std::span<const int> channels) {
    std::vector<const EdfSignal*> chosen;
    for (const int channel : channels) chosen.push_back(&signals[channel]);
    std::vector<double> values;
    for (const Index segment : segments) append_stretch(path, header, stretches[segment], chosen, values);
    return values;
  };
  return recording;
}

}  // namespace eegsweep::datasets
