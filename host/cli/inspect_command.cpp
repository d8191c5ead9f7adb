#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "host/cli/commands.hpp"
#include "reports/table.hpp"

namespace eegsweep::host {
namespace {

using datasets::Index;
using datasets::Recording;

/// Welford's running mean and population deviation of the finite values.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  void add(double value) {
    if (!std::isfinite(value)) return;
    const double change = value - mean;
    mean += change / ++count;
    squares += change * (value - mean);
  }
  double deviation() const { return std::sqrt(squares / count); }
};

/// Each channel at its own rate, read in pieces of bounded size.
std::vector<Moments> channel_moments(const Recording& recording) {
  constexpr Index kValuesAtOnce = 16'000'000;
  Index samples = 1;
  for (const datasets::Segment& segment : recording.segments) samples += segment.samples;
  std::vector<Index> segments(recording.segments.size());
  std::iota(segments.begin(), segments.end(), 0);
  std::vector<Moments> moments(recording.channels.size());
  for (int first = 0; first < std::ssize(moments);) {
    std::vector<int> channels{first++};
    // Epochs have one length, so several channels at once can be told apart.
    while (recording.epoched && first < std::ssize(moments) && std::ssize(channels) * samples < kValuesAtOnce)
      channels.push_back(first++);
    const std::vector<double> values = recording.read(segments, channels);
    const Index length = recording.epoched ? recording.segments.front().samples : std::ssize(values);
    for (Index e = 0; e < std::ssize(values); ++e)
      moments[channels[e / length % std::ssize(channels)]].add(values[e]);
  }
  return moments;
}

nlohmann::ordered_json describe(const Recording& recording) {
  nlohmann::ordered_json json{{"format", recording.format}, {"simulated", recording.simulated}};
  for (const char* list : {"channels", "is_eeg", "channel_sfreq", "mean_uv", "std_uv"})
    json[list] = nlohmann::json::array();
  const std::vector<Moments> moments = channel_moments(recording);
  for (std::size_t c = 0; c < moments.size(); ++c) {
    json["channels"].push_back(recording.channels[c].name);
    json["is_eeg"].push_back(recording.channels[c].is_eeg);
    json["channel_sfreq"].push_back(recording.channels[c].sfreq);
    json["mean_uv"].push_back(moments[c].mean);
    json["std_uv"].push_back(moments[c].deviation());
  }
  Index samples = 0;
  for (const datasets::Segment& segment : recording.segments)
    samples = segment.samples + (recording.epoched ? 0 : samples);
  std::map<std::string, int> events;
  for (const datasets::Event& event : recording.events) ++events[event.label];
  json["sfreq"] = recording.sfreq;
  json["n_samples"] = samples;
  json[recording.epoched ? "n_trials" : "n_segments"] = recording.segments.size();
  json["events"] = events;
  if (recording.epoched) {
    json["tmin"] = static_cast<double>(-recording.events.front().sample) / recording.sfreq;
    json["dataset"] = recording.identity.dataset;
    json["subject"] = recording.identity.subject;
    json["session"] = recording.identity.session;
  }
  return json;
}

void print_for_people(const Recording& recording, const nlohmann::ordered_json& json) {
  const Index samples = json["n_samples"];
  fmt::print("{}: {}{}\n", recording.path.string(), recording.format,
             recording.simulated ? " of SIMULATED data" : "");
  if (recording.epoched) {
    const double tmin = json["tmin"];
    fmt::print("Data set {}, subject {}, session {}\n", recording.identity.dataset,
               recording.identity.subject, recording.identity.session);
    fmt::print("{} trials of {} samples at {} Hz, from {:g} to {:g} s\n", recording.segments.size(), samples,
               recording.sfreq, tmin, tmin + samples / recording.sfreq);
  } else if (samples > 0) {
    fmt::print("{} samples at {} Hz ({:g} s), gaps: {}\n", samples, recording.sfreq,
               samples / recording.sfreq, recording.segments.size() - 1);
  }
  reports::Table events{{"event", "count"}, {}}, channels{{"channel", "kind", "Hz", "mean µV", "sd µV"}, {}};
  for (const auto& [label, count] : json["events"].items()) events.rows.push_back({label, count.dump()});
  for (std::size_t c = 0; c < recording.channels.size(); ++c) {
    const datasets::Channel& channel = recording.channels[c];
    channels.rows.push_back({channel.name, channel.is_eeg ? "EEG" : "other", reports::cell(channel.sfreq),
                             fmt::format("{:.5g}", json["mean_uv"][c].get<double>()),
                             fmt::format("{:.5g}", json["std_uv"][c].get<double>())});
  }
  fmt::print("\n{}\n{}", events.rows.empty() ? "  no events\n" : reports::to_text(events),
             reports::to_text(channels));
}

}  // namespace

int inspect_command(const std::filesystem::path& file, bool as_json) {
  const Recording recording = datasets::open_recording(file);
  const nlohmann::ordered_json json = describe(recording);
  if (as_json) {
    fmt::print("{}\n", json.dump(2));
  } else {
    print_for_people(recording, json);
  }
  return kDone;
}

}  // namespace eegsweep::host
