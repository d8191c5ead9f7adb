#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numbers>

#include "datasets/formats/array.hpp"
#include "datasets/formats/delimited.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// A header or marker file. Its keys are unique across the sections that matter.
class VisionFile {
 public:
  explicit VisionFile(const std::filesystem::path& path) : path_(path) {
    const std::string text = read_text_file(path);
    if (!lower_case(trimmed(text).substr(0, 5)).starts_with("brain"))
      throw FileError(path, "does not begin as a BrainVision file does; export the recording again");
    std::string section;
    for (const std::string_view untrimmed : split(text, '\n')) {
      const std::string_view line = trimmed(untrimmed);
      if (line.starts_with('[')) section = lower_case(line);
      const std::size_t equals = line.find('=');
      if (section.ends_with("infos]") && section.find("user") == std::string::npos &&
          equals != std::string_view::npos)
        values_[lower_case(trimmed(line.substr(0, equals)))] = trimmed(line.substr(equals + 1));
    }
  }

  const std::map<std::string, std::string>& values() const { return values_; }
  bool has(const std::string& key) const { return values_.contains(lower_case(key)); }
  bool is(const std::string& key, std::string_view word) const {
    return has(key) && lower_case(text(key)) == word;
  }
  const std::string& text(const std::string& key) const {
    if (!has(key)) fail(fmt::format("has no entry {}", key));
    return values_.at(lower_case(key));
  }
  double number(const std::string& key) const { return number_in(text(key), key); }
  double number_in(std::string_view field, const std::string& key) const {
    if (const auto value = parse_number(field)) return *value;
    fail(fmt::format("has \"{}\" in {}, where a number belongs", field, key));
  }
  /// At least `count` of them. A comma within one is stored as \1.
  std::vector<std::string> fields(const std::string& key, std::size_t count) const {
    std::vector<std::string> fields;
    for (const std::string_view part : split(text(key), ',')) {
      std::string& field = fields.emplace_back(part);
      for (std::size_t at = 0; (at = field.find("\\1", at)) != std::string::npos;) field.replace(at, 2, ",");
    }
    fields.resize(std::max(count, fields.size()));
    return fields;
  }

  /// Renaming the three files of a recording leaves the old names in its header. So the file with the
  /// header's own name serves if the one that it names is missing, or is another header's by now.
  std::filesystem::path linked(const std::string& key, Recording& recording) const {
    std::string name = text(key);
    if (name.starts_with("$b")) name.replace(0, 2, "{}");
    std::filesystem::path named = companion(path_, name);
    std::filesystem::path namesake = std::filesystem::path(path_).replace_extension(named.extension());
    std::error_code ignored;
    const bool has_named = std::filesystem::exists(named, ignored);
    const bool has_namesake = std::filesystem::exists(namesake, ignored);
    const bool is_anothers =
        has_named && has_namesake && !std::filesystem::equivalent(named, namesake, ignored) &&
        std::filesystem::exists(std::filesystem::path(named).replace_extension(".vhdr"), ignored);
    if (is_anothers)
      recording.warn(
          "conflicting-sources",
          fmt::format("its header names {0}, which has a header of its own, so {1} is read, as is right "
                      "if the files were renamed. Correct {2} in the header, or move {1} away.",
                      name, namesake.filename().string(), key));
    if (has_named && !is_anothers) return named;
    if (has_namesake) return namesake;
    throw FileError(path_, fmt::format("needs the file {}, which is missing; put it beside this one", name));
  }

  [[noreturn]] void fail(const std::string& fault) const {
    throw FileError(path_, fault + "; export the recording again");
  }

 private:
  std::filesystem::path path_;
  std::map<std::string, std::string> values_;
};

NumberType vision_type(const VisionFile& header) {
  const bool big_endian = header.is("UseBigEndianOrder", "yes");
  if (header.is("BinaryFormat", "ieee_float_32")) return {NumberKind::floating, 4};
  if (header.is("BinaryFormat", "int_16")) return {NumberKind::signed_integer, 2, big_endian};
  if (header.is("BinaryFormat", "uint_16")) return {NumberKind::unsigned_integer, 2, big_endian};
  if (header.is("BinaryFormat", "int_32")) return {NumberKind::signed_integer, 4, big_endian};
  header.fail(fmt::format("has the unknown BinaryFormat {}", header.text("BinaryFormat")));
}

std::vector<Calibration> read_vision_channels(const VisionFile& header, NumberType type,
                                              Recording& recording) {
  std::vector<Calibration> calibrations(
      check_size(recording.path, "channels", header.number("NumberOfChannels"), 1, kMaxChannels));
  for (std::size_t c = 0; c < calibrations.size(); ++c) {
    const std::string key = fmt::format("Ch{}", c + 1);
    const std::vector<std::string> fields = header.fields(key, 4);
    const double microvolts = trimmed(fields[3]).empty() ? 1 : microvolts_per(fields[3]);
    calibrations[c].gain = (trimmed(fields[2]).empty() ? 1 : header.number_in(fields[2], key)) *
                           (microvolts > 0 ? microvolts : 1);
    Channel& channel =
        recording.channels.emplace_back(make_channel(fields[0], recording.sfreq, type, calibrations[c]));
    channel.is_eeg = channel.is_eeg && microvolts > 0;
  }
  return calibrations;
}

/// Returns the number of samples.
Index attach_binary(const VisionFile& header, Recording& recording) {
  const NumberType type = vision_type(header);
  const std::vector<Calibration> calibrations = read_vision_channels(header, type, recording);
  const BinaryFile data(header.linked("DataFile", recording));
  const Index channels = std::ssize(calibrations), samples = data.size() / (channels * type.bytes);
  const double announced = header.has("DataPoints") ? header.number("DataPoints") : 0;
  // Some exports count the values of all channels.
  if (samples == 0 || data.size() % (channels * type.bytes) != 0 ||
      (announced != 0 && announced != samples && announced != samples * channels)) {
    throw FileError(data.path(),
                    fmt::format("is truncated or belongs to another recording: its {} bytes do not fit the "
                                "channels and samples of {}; copy it again",
                                data.size(), recording.path.filename().string()));
  }
  RecordLayout layout{data.path()};
  for (const Calibration calibration : calibrations)
    layout.append(header.is("DataOrientation", "vectorized") ? samples : 1, type, calibration);
  recording.open = layout;
  return samples;
}

Index attach_text(const VisionFile& header, Recording& recording) {
  const std::vector<Calibration> calibrations = read_vision_channels(header, {}, recording);
  const auto skipped = [&](const char* key) {
    return header.has(key) ? check_size(recording.path, key, header.number(key), 0, 1000) : 0;
  };
  const auto load = [data = header.linked("DataFile", recording), lines = skipped("SkipLines"),
                     columns = skipped("SkipColumns")] { return read_number_grid(data, lines, columns); };
  const Axes axes = header.is("DataOrientation", "vectorized") ? Axes{0, 1} : Axes{1, 0};
  const Array array = load();
  if (array.shape[axes.channels] != std::ssize(calibrations))
    header.fail("names more or fewer channels than its data file has");
  recording.open = [=] { return array_reader(load(), axes, calibrations); };
  return array.shape[axes.samples];
}

void read_vision_markers(const VisionFile& markers, Recording& recording) {
  for (const auto& [key, value] : markers.values()) {
    if (!key.starts_with("mk")) continue;
    const std::vector<std::string> fields = markers.fields(key, 4);
    const Index position = check_size(recording.path, "as a marker's position",
                                      markers.number_in(fields[2], key), 0, kMaxSamplesPerChannel) -
                           1;
    recording.events.emplace_back(recording.event_at(fields[0] + "/" + fields[1], position)).duration =
        parse_number(fields[3]).value_or(1) / recording.sfreq;
    // As 20240131100000000000, down to microseconds.
    if (position == 0 && fields.size() > 5 && fields[5].size() >= 20) {
      const std::string& date = fields[5];
      recording.start_date = parse_clock(
          fmt::format("{}-{}-{} {}:{}:{}.{}", date.substr(0, 4), date.substr(4, 2), date.substr(6, 2),
                      date.substr(8, 2), date.substr(10, 2), date.substr(12, 2), date.substr(14)));
    }
  }
  sort_events(recording);
}

/// An interval of 3333.33 µs stands for 300 Hz: a whole rate is taken if its interval rounds to the one
/// given.
double vision_rate(const VisionFile& header) {
  const std::string& text = header.text("SamplingInterval");
  const double interval = header.number("SamplingInterval"), whole = std::round(1e6 / interval);
  const std::size_t point = std::min(text.find('.'), text.size() - 1);
  const double last_place = std::pow(10.0, -static_cast<double>(text.size() - 1 - point));
  return std::abs(1e6 / whole - interval) < std::min(std::max(last_place, 1e-6 * interval), 2e-4 * interval)
             ? whole
             : 1e6 / interval;
}

/// The cells of a line in a header's tables, which two blanks or more divide.
std::vector<std::string_view> table_cells(std::string_view line) {
  std::vector<std::string_view> cells;
  for (line = trimmed(line); !line.empty(); line = trimmed(line)) {
    cells.push_back(line.substr(0, line.find("  ")));
    line.remove_prefix(cells.back().size());
  }
  return cells;
}

/// The filters of the first channel, from the tables of the amplifier's and the software's in the comment.
/// A cutoff in seconds is a time constant τ, which stands for 1 / (2π τ) Hz.
Passband vision_passband(const std::filesystem::path& path) {
  const std::string text = read_text_file(path);
  const std::vector<std::string_view> lines = split(text, '\n');
  Passband passband;
  for (std::size_t k = 0; k + 1 < lines.size(); ++k) {
    if (!lines[k].starts_with('#')) continue;
    const std::vector<std::string_view> headings = table_cells(lines[k]);
    const std::vector<std::string_view> cells = table_cells(lines[k + 1]);
    const auto hertz = [&](std::string_view name) -> double {
      for (std::size_t c = 0; c < std::min(headings.size(), cells.size()); ++c) {
        if (!headings[c].starts_with(name)) continue;
        const double value = parse_number(cells[c]).value_or(0);
        return headings[c].ends_with("[s]") && value > 0 ? 1 / (2 * std::numbers::pi * value) : value;
      }
      return 0;
    };
    passband = passband.then(Passband::stated(hertz("Low Cutoff"), hertz("High Cutoff")));
  }
  return passband;
}

}  // namespace

Recording open_brainvision(const std::filesystem::path& path) {
  const VisionFile header(path);
  if (header.has("DataType") && !header.is("DataType", "timedomain")) header.fail("holds no time series");
  Recording recording{path, "BrainVision"};
  recording.sfreq = vision_rate(header);
  recording.passband = vision_passband(path);
  const Index samples =
      header.is("DataFormat", "ascii") ? attach_text(header, recording) : attach_binary(header, recording);
  recording.cut_at(samples);
  if (header.has("MarkerFile") && !header.text("MarkerFile").empty())
    read_vision_markers(VisionFile(header.linked("MarkerFile", recording)), recording);
  return recording;
}

}  // namespace eegsweep::datasets
