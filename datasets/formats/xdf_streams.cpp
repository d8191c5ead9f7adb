#include "datasets/formats/xdf_streams.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <pugixml.hpp>

#include "datasets/median.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

[[noreturn]] void refuse_xdf(const BinaryFile& file, const std::string& fault) {
  throw FileError(file.path(), "is a damaged XDF file: " + fault + "; copy or record it again");
}

/// Takes values off the front of a chunk.
struct XdfCursor {
  const BinaryFile& file;
  std::string_view bytes;

  std::string_view take(Index count) {
    if (count < 0 || count > std::ssize(bytes)) refuse_xdf(file, "a chunk ends early");
    const std::string_view taken = bytes.substr(0, count);
    bytes.remove_prefix(count);
    return taken;
  }
  template <class T>
  T value() {
    return load_as<T>(&take(sizeof(T)).front());
  }
  /// A length has its own width before it.
  Index length() {
    const int width = value<std::uint8_t>();
    if (width != 1 && width != 4 && width != 8) refuse_xdf(file, "a length has no known width");
    return width == 1 ? value<std::uint8_t>() : width == 4 ? value<std::uint32_t>() : value<std::int64_t>();
  }
};

XdfStream parse_stream_header(const BinaryFile& file, const std::string& xml) {
  pugi::xml_document document;
  if (!document.load_buffer(xml.data(), xml.size())) refuse_xdf(file, "a stream's header is no XML");
  const pugi::xml_node info = document.child("info");
  const auto text = [](pugi::xml_node node, const char* name) {
    return to_utf8(trimmed(node.child_value(name)));
  };
  XdfStream stream{text(info, "name"), lower_case(text(info, "type")),
                   check_size(file.path(), "channels", parse_number(text(info, "channel_count")).value_or(-1),
                              0, kMaxChannels),
                   parse_number(text(info, "nominal_srate")).value_or(0)};
  const std::map<std::string, NumberType> formats{
      {"float32", {NumberKind::floating, 4}},     {"double64", {NumberKind::floating, 8}},
      {"int8", {NumberKind::signed_integer, 1}},  {"int16", {NumberKind::signed_integer, 2}},
      {"int32", {NumberKind::signed_integer, 4}}, {"int64", {NumberKind::signed_integer, 8}}};
  const std::string format = text(info, "channel_format");
  if (format != "string" && !formats.contains(format))
    refuse_xdf(file, "a stream has the unknown format " + format);
  if (format != "string") stream.format = formats.at(format);
  for (const pugi::xml_node channel : info.child("desc").child("channels").children("channel"))
    stream.labels.push_back({text(channel, channel.child("label").empty() ? "name" : "label"),
                             lower_case(text(channel, "type")), text(channel, "unit")});
  return stream;
}

/// The offset between two clocks while neither is reset: a line that a few slow measurements do not move
/// (Theil 1950, in its form with disjoint pairs).
struct ClockDrift {
  double first, last, slope = 0, offset = 0;

  explicit ClockDrift(std::span<const std::pair<double, double>> measured)
      : first(measured.front().first), last(measured.back().first) {
    std::vector<double> slopes, offsets;
    for (std::size_t k = (measured.size() + 1) / 2, j = 0; k < measured.size(); ++k, ++j) {
      if (measured[k].first > measured[j].first)
        slopes.push_back((measured[k].second - measured[j].second) / (measured[k].first - measured[j].first));
    }
    slope = median_of(slopes);
    for (const auto& [time, value] : measured) offsets.push_back(value - slope * (time - first));
    offset = median_of(offsets);
  }

  double distance(double time) const { return std::max({first - time, time - last, 0.0}); }
};

void correct_clock(const XdfStream& stream, std::vector<double>& stamps) {
  constexpr double kResetSeconds = 5;
  const std::span measured(stream.offsets);
  std::vector<ClockDrift> drifts;
  for (std::size_t first = 0, k = 1; k <= measured.size(); ++k) {
    if (k < measured.size() && measured[k].first >= measured[k - 1].first &&
        std::abs(measured[k].second - measured[k - 1].second) < kResetSeconds)
      continue;
    drifts.emplace_back(measured.subspan(first, k - first));
    first = k;
  }
  double previous = -HUGE_VAL;
  for (std::size_t k = 0, d = 0; k < stamps.size() && !drifts.empty(); ++k) {
    // A clock that was reset may run through times that it has had before.
    const bool fell = stamps[k] < previous - kResetSeconds;
    if (d + 1 < drifts.size() &&
        (fell ||
         (stamps[k] > drifts[d].last && drifts[d + 1].first > drifts[d].last &&
          drifts[d + 1].distance(stamps[k]) < drifts[d].distance(stamps[k])) ||
         (k == 0 && drifts[d + 1].distance(stamps[k]) < drifts[d].distance(stamps[k]))))
      ++d;
    previous = stamps[k];
    stamps[k] += drifts[d].offset + drifts[d].slope * (stamps[k] - drifts[d].first);
  }
}

}  // namespace

XdfIndex index_xdf(const BinaryFile& file) {
  constexpr int kStreamHeader = 2, kSamples = 3, kClockOffset = 4;
  constexpr Index kLongestHead = 9 + 2 + 4 + 16, kMostStreams = 1000;
  XdfIndex index;
  std::map<std::uint32_t, std::size_t> places;
  for (Index position = 4, end = 0; position < file.size(); position = end) {
    std::string head = file.bytes(position, std::min(kLongestHead, file.size() - position));
    head.resize(kLongestHead);
    XdfCursor cursor{file, head};
    // A killed recorder may leave zeros at the end.
    const Index length = head.front() == 0 ? -1 : cursor.length(),
                start = position + kLongestHead - std::ssize(cursor.bytes);
    index.is_cut_off = length < 2 || length > file.size() - start;
    if (index.is_cut_off) break;
    end = start + length;
    const int tag = cursor.value<std::uint16_t>();
    const auto id = cursor.value<std::uint32_t>();
    if (tag == kStreamHeader) {
      places[id] = check_size(file.path(), "streams", std::ssize(index.streams), 0, kMostStreams);
      index.streams.push_back(parse_stream_header(file, file.bytes(start + 6, length - 6)));
    } else if (tag == kSamples && places.contains(id)) {
      index.streams[places[id]].chunks.push_back({start + 6, length - 6});
    } else if (tag == kClockOffset && places.contains(id)) {
      const auto time = cursor.value<double>(), offset = cursor.value<double>();
      if (std::abs(time) + std::abs(offset) < 1e15)
        index.streams[places[id]].offsets.emplace_back(time, offset);
    }
  }
  return index;
}

XdfSamples read_xdf_samples(const BinaryFile& file, const XdfStream& stream) {
  XdfSamples samples;
  std::string bytes;
  double stamp = 0;
  for (const Segment& chunk : stream.chunks) {
    file.read(chunk.first, chunk.samples, bytes);
    XdfCursor cursor{file, bytes};
    for (Index left = cursor.length(); left > 0; --left) {
      // A stamp that follows from the rate is left out.
      stamp = cursor.value<std::uint8_t>() != 0
                  ? cursor.value<double>()
                  : stamp + (stream.nominal_rate > 0 ? 1 / stream.nominal_rate : 0);
      if (!(std::abs(stamp) < 1e15)) refuse_xdf(file, "a time stamp is no time");
      samples.stamps.push_back(stamp);
      for (Index c = 0; !stream.format && c < stream.channels; ++c)
        samples.texts.push_back(to_utf8(trimmed(cursor.take(cursor.length()))));
      if (!stream.format) continue;
      const char* values = cursor.take(stream.channels * stream.format->bytes).data();
      samples.numbers.resize(samples.numbers.size() + stream.channels);
      decode(*stream.format, {}, values, stream.format->bytes, stream.channels,
             samples.numbers.data() + samples.numbers.size() - stream.channels);
    }
  }
  correct_clock(stream, samples.stamps);
  return samples;
}

}  // namespace eegsweep::datasets
