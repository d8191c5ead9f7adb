#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "datasets/screening/screening.hpp"
#include "host/cli/commands.hpp"
#include "host/sweep/sweep.hpp"
#include "reports/store/table.hpp"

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

std::vector<Moments> channel_moments(const Recording& recording) {
  std::vector<Moments> moments(recording.channels.size());
  datasets::read_in_pieces(recording, recording.open(),
                           [&](int channel, Index, std::span<const double> values) {
                             for (const double value : values) moments[channel].add(value);
                           });
  return moments;
}

nlohmann::ordered_json describe(const Recording& recording) {
  nlohmann::ordered_json json{
      {"file", recording.path.string()}, {"format", recording.format}, {"simulated", recording.simulated}};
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
  std::map<std::string, int> classes;
  int past_the_end = 0;
  for (const datasets::Event& event : recording.events) {
    if (samples > 0 && event.segment < 0 && event.sample > 0) {
      ++past_the_end;
      continue;
    }
    ++events[event.description.empty() ? event.label : event.description];
    ++classes[event.label];
  }
  json["sfreq"] = recording.sfreq;
  json["n_samples"] = samples;
  json[recording.epoched ? "n_trials" : "n_segments"] = recording.segments.size();
  json["events"] = events;
  json["n_events_past_end"] = past_the_end;
  if (classes != events) json["classes"] = classes;
  if (!recording.wanted_labels.empty()) json["wanted_labels"] = recording.wanted_labels.string();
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
  if (json["n_events_past_end"] != 0)
    fmt::print("{} further events come after the last sample\n", json["n_events_past_end"].dump());
  if (!recording.wanted_labels.empty())
    fmt::print("Its undisclosed classes are in {}, which is missing\n", recording.wanted_labels.string());
  for (const datasets::Finding& finding : recording.findings) fmt::print("{}\n", finding.line());
  for (const auto& [label, count] : json[json.contains("classes") ? "classes" : "events"].items())
    events.rows.push_back({label, count.dump()});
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

int inspect_command(const std::filesystem::path& file, const std::filesystem::path& sweep, bool as_json) {
  const DataSpec data = sweep.empty() ? DataSpec() : read_sweep_data(sweep);
  datasets::ReadOptions options = data.reading;
  // A file is shown as it is, and a BIDS folder as a sweep sees it.
  options.sidecars = std::filesystem::is_directory(file);
  nlohmann::ordered_json all = nlohmann::json::array();
  for (const std::filesystem::path& path :
       options.sidecars ? datasets::bids_recordings(file, data.task) : std::vector{file}) {
    const Recording recording = datasets::open_recording(path, options);
    all.push_back(describe(recording));
    if (!as_json) print_for_people(recording, all.back());
  }
  if (as_json)
    fmt::print(
        "{}\n",
        (all.size() == 1 ? all.front() : all).dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
  return kDone;
}

}  // namespace eegsweep::host
