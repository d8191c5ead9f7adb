// BCI2000's .dat: a text header of states and parameters, and then each sample with its state vector.

#include <fmt/format.h>

#include <charconv>
#include <map>
#include <utility>

#include "datasets/formats/readers.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// Blanks and other special bytes are stored as %20 and the like, and an empty text as %.
std::string percent_decoded(std::string_view word) {
  std::string text;
  for (std::size_t k = 0; k < word.size(); ++k) {
    unsigned char byte = word[k];
    if (byte == '%' && k + 2 >= word.size()) break;
    if (byte == '%') {
      std::from_chars(&word[k + 1], &word[k + 1] + 2, byte, 16);
      k += 2;
    }
    text += static_cast<char>(byte);
  }
  return to_utf8(text);
}

/// A number and its unit, as in "256Hz" or "0.1muV".
std::pair<std::optional<double>, std::string_view> quantity_in(std::string_view word) {
  const std::size_t unit = word.find_last_of("0123456789.") + 1;
  return {parse_number(word.substr(0, unit)), word.substr(unit)};
}

struct Bci2000State {
  std::string name;
  /// In bits, the lowest first.
  Index position = 0, length = 0;

  std::uint32_t in(const char* vector) const {
    std::uint32_t value = 0;
    for (Index bit = 0; bit < length; ++bit)
      value |= (static_cast<unsigned char>(vector[(position + bit) / 8]) >> (position + bit) % 8 & 1U) << bit;
    return value;
  }
};

class Bci2000File {
 public:
  explicit Bci2000File(const BinaryFile& file) : file_(file), layout_{file.path()} {
    const std::string start = file.bytes(0, std::min<Index>(file.size(), 256));
    const std::vector<std::string_view> words =
        words_of(std::string_view(start).substr(0, start.find('\n')), " =\r");
    for (std::size_t k = 0; k + 1 < words.size(); k += 2) first_line_[lower_case(words[k])] = words[k + 1];
    layout_.header_bytes = count("headerlen", "header bytes", std::min<Index>(file.size(), 1 << 26));
    state_bytes_ = count("statevectorlen", "bytes of states", 1 << 16);
    const std::string header = file.bytes(0, layout_.header_bytes);
    bool in_states = false;
    for (const std::string_view line : split(header, '\n')) {
      const std::vector<std::string_view> parts = words_of(line.substr(0, line.find("//")), " \t\r");
      if (line.starts_with('[')) {
        in_states = line.find("State") != std::string_view::npos;
      } else if (in_states && parts.size() >= 5) {
        add_state(parts);
      } else if (parts.size() >= 4 && parts[2].ends_with('=')) {
        parameters_[std::string(parts[2].substr(0, parts[2].size() - 1))].assign(parts.begin() + 3,
                                                                                 parts.end());
      }
    }
  }

  Recording describe(const ReadOptions& options) {
    Recording recording{file_.path(), "BCI2000"};
    const auto [rate, unit] = quantity_in(first_of("SamplingRate"));
    if (!rate) fail("has no SamplingRate");
    recording.sfreq = *rate * (unit == "kHz" ? 1e3 : 1);
    read_channels(recording);
    layout_.record_bytes += state_bytes_;
    const Index samples = (file_.size() - layout_.header_bytes) / layout_.record_bytes;
    if (samples == 0 || (file_.size() - layout_.header_bytes) % layout_.record_bytes != 0)
      throw FileError(file_.path(), "is truncated: it ends in the middle of a sample; copy it again");
    recording.cut_at(samples);
    recording.open = layout_;
    add_events(options, recording);
    return recording;
  }

 private:
  [[noreturn]] void fail(const std::string& fault) const {
    throw FileError(file_.path(), fault + "; copy or record it again");
  }

  Index count(const std::string& key, const char* what, Index most) {
    return check_size(file_.path(), what, parse_number(first_line_[key]).value_or(-1), 1, most);
  }
  std::string_view first_of(const std::string& name) {
    return parameters_[name].empty() ? std::string_view() : parameters_[name].front();
  }

  /// A list begins with its length, or with its entries' labels in braces.
  std::vector<std::string> list(const std::string& name) {
    const std::vector<std::string>& words = parameters_[name];
    if (words.empty()) return {};
    const auto last = words.front() == "{" ? std::ranges::find(words, "}") : words.begin();
    if (last == words.end()) fail("has a damaged list " + name);
    const double length = words.front() == "{" ? static_cast<double>(last - words.begin() - 1)
                                               : parse_number(words.front()).value_or(0);
    return {last + 1,
            last + 1 + check_size(file_.path(), "entries of " + name, length, 0, words.end() - last - 1)};
  }

  void add_state(const std::vector<std::string_view>& parts) {
    const auto number = [&](std::size_t k, Index most) {
      return check_size(file_.path(), "as the place of a state", parse_number(parts[k]).value_or(-1), 0,
                        most);
    };
    const Bci2000State state{to_utf8(parts[0]), 8 * number(3, state_bytes_) + number(4, 7), number(1, 64)};
    if (state.position + state.length > 8 * state_bytes_) fail("has a state outside its state vector");
    if (state.length <= 32) states_.push_back(state);
  }

  void read_channels(Recording& recording) {
    const std::string& format = first_line_["dataformat"];
    if (!format.empty() && format != "int16" && format != "int32" && format != "float32")
      fail("has the unknown DataFormat " + to_utf8(format));
    const NumberType type{format == "float32" ? NumberKind::floating : NumberKind::signed_integer,
                          format.ends_with("32") ? 4 : 2};
    const std::vector<std::string> names = list("ChannelNames"), gains = list("SourceChGain"),
                                   offsets = list("SourceChOffset");
    for (Index c = 0, channels = count("sourcech", "channels", kMaxChannels); c < channels; ++c) {
      const auto [gain, unit] = quantity_in(c < std::ssize(gains) ? std::string_view(gains[c]) : "");
      if (!gain) fail(fmt::format("has no SourceChGain for channel {}", c + 1));
      const double microvolts = *gain * (microvolts_per(unit) > 0 ? microvolts_per(unit) : 1);
      const Calibration calibration{
          microvolts, -microvolts * (c < std::ssize(offsets) ? parse_number(offsets[c]).value_or(0) : 0)};
      layout_.append(1, type, calibration);
      recording.channels.push_back(
          make_channel(c < std::ssize(names) ? percent_decoded(names[c]) : fmt::format("Ch{}", c + 1),
                       recording.sfreq, type, calibration));
    }
  }

  std::vector<Step> steps_of(const Bci2000State& state, Index samples) const {
    const Index at_once = std::max<Index>(1, (1 << 20) / layout_.record_bytes);
    std::vector<Step> steps;
    std::optional<std::uint32_t> last;
    std::string bytes;
    for (Index t = 0; t < samples; ++t) {
      if (t % at_once == 0)
        file_.read(layout_.header_bytes + t * layout_.record_bytes,
                   std::min(at_once, samples - t) * layout_.record_bytes, bytes);
      const std::uint32_t value = state.in(&bytes[(t % at_once + 1) * layout_.record_bytes - state_bytes_]);
      if (std::exchange(last, value) == value) continue;
      steps.push_back({static_cast<double>(t), std::to_string(value)});
      check_size(file_.path(), "changes of " + state.name, std::ssize(steps), 0, 2 * kMaxEvents);
    }
    return steps;
  }

  /// Stimulus tasks give the class in StimulusCode, and cursor tasks in TargetCode.
  void add_events(const ReadOptions& options, Recording& recording) const {
    for (const Bci2000State& state : states_) recording.marker_sources.push_back(state.name);
    const bool is_named = !options.marker_column.empty();
    for (const std::string& name : is_named ? std::vector{options.marker_column}
                                            : std::vector<std::string>{"StimulusCode", "TargetCode"}) {
      const auto state = std::ranges::find(states_, label_key(name),
                                           [](const Bci2000State& own) { return label_key(own.name); });
      if (state != states_.end() && recording.events.empty())
        add_step_events(steps_of(*state, recording.samples()), 1, options, recording);
    }
  }

  const BinaryFile& file_;
  RecordLayout layout_;
  Index state_bytes_ = 0;
  std::map<std::string, std::string> first_line_;
  std::map<std::string, std::vector<std::string>> parameters_;
  std::vector<Bci2000State> states_;
};

}  // namespace

Recording open_bci2000(const BinaryFile& file, const ReadOptions& options) {
  return Bci2000File(file).describe(options);
}

}  // namespace eegsweep::datasets
