#include "datasets/edf_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "datasets/file_error.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr Index kBlock = 256;

class Fields {
 public:
  Fields(std::istream& file, const std::filesystem::path& path, Index size)
      : path_(path), bytes_(size, '\0') {
    if (!file.read(bytes_.data(), size)) {
      throw FileError(path, "ends inside its EDF header, so it is truncated; copy or download it again");
    }
  }

  std::string text(Index at, Index width) const {
    return to_utf8(trimmed(std::string_view(bytes_).substr(at, width)));
  }

  double number(Index at, Index width, std::string_view what) const {
    std::string field = text(at, width);
    // Some European recorders write a decimal comma; no EDF field has thousands separators.
    std::ranges::replace(field, ',', '.');
    if (const auto value = parse_number(field)) return *value;
    fail(fmt::format("{} is \"{}\", which is not a number", what, field));
  }

  Index count(Index at, Index width, std::string_view what, Index least, Index most) const {
    const double value = number(at, width, what);
    if (value != std::floor(value) || value < least || value > most) {
      fail(fmt::format("{} is {}, not a whole number from {} to {}", what, value, least, most));
    }
    return static_cast<Index>(value);
  }

  [[noreturn]] void fail(const std::string& fault) const {
    throw FileError(path_, "has a damaged EDF header: " + fault + "; export the recording again");
  }

 private:
  const std::filesystem::path& path_;
  std::string bytes_;
};

/// Zero if the unit is no voltage.
double microvolts_per(const std::string& unit) {
  const std::string lower = lower_case(unit);
  if (lower == "uv" || lower == "µv" || lower == "μv") return 1;
  if (lower == "nv") return 1e-3;
  if (lower == "mv") return 1e3;
  return lower == "v" ? 1e6 : 0;
}

EdfSignal read_signal(const Fields& fields, Index signals, Index k) {
  EdfSignal signal;
  signal.label = fields.text(16 * k, 16);
  signal.holds_annotations = signal.label == "EDF Annotations";
  const auto at = [&](Index field) { return field * signals + 8 * k; };
  const auto of = [&](const char* what) {
    return fmt::format("the {} of signal \"{}\"", what, signal.label);
  };
  signal.samples_per_record = fields.count(at(216), 8, of("sample count"), 1, 99'999'999);
  if (signal.holds_annotations) return signal;

  const std::string unit = fields.text(at(96), 8);
  signal.is_voltage = unit.empty() || microvolts_per(unit) > 0;
  const double scale = microvolts_per(unit) > 0 ? microvolts_per(unit) : 1;
  const double physical_min = fields.number(at(104), 8, of("physical minimum"));
  const double physical_max = fields.number(at(112), 8, of("physical maximum"));
  const double digital_min = fields.number(at(120), 8, of("digital minimum"));
  const double digital_max = fields.number(at(128), 8, of("digital maximum"));
  signal.gain = scale * (physical_max - physical_min) / (digital_max - digital_min);
  signal.offset = scale * physical_min - signal.gain * digital_min;
  if (!(std::abs(signal.gain) + std::abs(signal.offset) < 1e30))
    fields.fail(of("calibration") + " has no finite gain");
  return signal;
}

}  // namespace

EdfHeader read_edf_header(std::istream& file, const std::filesystem::path& path) {
  const Fields fixed(file, path, kBlock);
  const Index signals = fixed.count(252, 4, "the number of signals", 1, kMaxChannels);
  EdfHeader header;
  header.is_plus = fixed.text(192, 44).starts_with("EDF+");
  header.discontinuous = fixed.text(192, 44).starts_with("EDF+D");
  header.header_bytes =
      fixed.count(184, 8, "the header length", kBlock * (signals + 1), kBlock * (signals + 1));
  header.records = fixed.count(236, 8, "the number of records", -1, 99'999'999);
  header.record_seconds = fixed.number(244, 8, "the record duration");

  const Fields fields(file, path, kBlock * signals);
  for (Index k = 0; k < signals; ++k) {
    EdfSignal& signal = header.signals.emplace_back(read_signal(fields, signals, k));
    signal.position = header.record_bytes;
    header.record_bytes += signal.samples_per_record * EdfHeader::kSampleBytes;
    if (!signal.holds_annotations && !(header.record_seconds >= 1e-9 && header.record_seconds <= 1e9)) {
      fixed.fail(fmt::format("the record duration is {} s", header.record_seconds));
    }
  }

  const Index present =
      (static_cast<Index>(file.seekg(0, std::ios::end).tellg()) - header.header_bytes) / header.record_bytes;
  // A recorder that was not stopped properly leaves the count at -1.
  if (header.records == -1) header.records = present;
  if (present < header.records || header.records == 0) {
    throw FileError(path,
                    fmt::format("is truncated: it holds {} of the {} records that its header announces; "
                                "copy or download it again",
                                present, header.records));
  }
  for (const EdfSignal& signal : header.signals) {
    if (signal.samples_per_record * header.records > kMaxSamplesPerChannel) {
      throw FileError(
          path, fmt::format("has more than {} samples a channel; split it into runs", kMaxSamplesPerChannel));
    }
  }
  return header;
}

}  // namespace eegsweep::datasets
