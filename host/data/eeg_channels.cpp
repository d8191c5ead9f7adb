#include "host/data/eeg_channels.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <set>

#include "datasets/channel_names.hpp"
#include "datasets/montage.hpp"
#include "datasets/screening/interpolation.hpp"
#include "host/config/spelling.hpp"
#include "host/data/naming.hpp"

namespace eegsweep::host {
namespace {

bool has_channel(const datasets::Recording& recording, const std::string& name) {
  return std::ranges::any_of(recording.channels, [&](const datasets::Channel& channel) {
    return datasets::is_same_channel(name, channel.name);
  });
}

/// A new recording need not have the bad channels that the model does not read.
void interpolate_as_in_training(DataSpec data, datasets::Recording& recording) {
  // A file of an unknown subject goes by its own path.
  if (!data.bad_channels.empty() && std::filesystem::path(recording.identity.subject).is_absolute()) {
    recording.note(
        "unused-key",
        "its subject is unknown, so none of the model's bad_channels is interpolated. If it is one of "
        "those subjects, give --sweep a file whose subject finds that in its name.");
    return;
  }
  std::erase_if(data.bad_channels,
                [&](const auto& entry) { return !picks(entry.first, recording.identity.subject); });
  if (data.bad_channels.empty()) return;
  for (auto& [subject, names] : data.bad_channels)
    std::erase_if(names, [&](const std::string& name) { return !has_channel(recording, name); });

  // The same channels must count as good ones, but what "all" leaves out does not concern a model.
  std::vector<datasets::Finding> findings = recording.findings;
  choose_eeg_channels(data, recording);
  recording.findings = std::move(findings);
  interpolate_bad_channels(data, recording);
}

}  // namespace

void choose_eeg_channels(const DataSpec& data, datasets::Recording& recording) {
  std::vector<std::string> known, unknown, slower;
  std::vector<datasets::Channel*> doubtful;
  int electrodes = 0;
  for (datasets::Channel& channel : recording.channels) {
    const auto is_named = [&](const std::string& name) {
      return datasets::is_same_channel(name, channel.name);
    };
    if (std::ranges::any_of(data.excluded_channels, is_named)) {
      channel.is_eeg = false;
      channel.is_bad = false;
      channel.is_excluded = true;
    } else if (!channel.is_eeg) {
      if (!channel.is_bad && !datasets::is_electrode_name(channel.name)) known.push_back(channel.name);
    } else if (channel.sfreq != recording.sfreq && !data.resample) {
      slower.push_back(channel.name);
    } else if (recording.has_channel_types || datasets::is_electrode_name(channel.name)) {
      ++electrodes;
    } else {
      unknown.push_back(channel.name);
      doubtful.push_back(&channel);
    }
  }
  if (!known.empty())
    recording.note("not-eeg",
                   fmt::format("\"all\" leaves out what is not EEG: {}.", datasets::listed(known)));
  if (!slower.empty())
    recording.warn("unshared-channels",
                   fmt::format("\"all\" leaves out channels with a lower rate than the rest: {}. Give "
                               "resample to use them, or list them under exclude.",
                               datasets::listed(slower)));
  // Where no name is an electrode's, the names say nothing.
  if (unknown.empty() || electrodes < 2) return;
  const bool leaves_out = electrodes >= std::ssize(unknown);
  for (datasets::Channel* channel : doubtful) channel->is_eeg = !leaves_out;
  recording.warn(
      "not-eeg",
      fmt::format(
          "some names are no electrode's, and a channel that is not EEG may give the class away: {}. {}",
          datasets::listed(unknown, 12),
          leaves_out ? "\"all\" leaves them out; list them under exclude to confirm that, or under "
                       "[channel_sets] to use them."
                     : "They are the most, so they count as EEG; list those that are not under exclude."));
}

void interpolate_bad_channels(const DataSpec& data, datasets::Recording& recording) {
  const Location location = data.origins.of("bad_channels");
  std::vector<std::string> names;
  names.reserve(recording.channels.size());
  for (const datasets::Channel& channel : recording.channels) names.push_back(channel.name);

  std::set<int> bad;
  for (const auto& [subject, listed] : data.bad_channels) {
    if (!picks(subject, recording.identity.subject)) continue;
    for (const std::string& name : listed) {
      const auto found = std::ranges::find_if(
          names, [&](const std::string& own) { return datasets::is_same_channel(name, own); });
      if (found == names.end())
        location.refuse(fmt::format("the bad channel \"{}\" is not in {}; {}", name, recording.path.string(),
                                    suggestion(name, names)));
      const datasets::Channel& channel = recording.channels[found - names.begin()];
      if (datasets::find_electrode(name) == nullptr || channel.sfreq != recording.sfreq ||
          recording.holds_covariances)
        location.refuse(
            fmt::format("the bad channel \"{}\" of {} cannot be interpolated, as that takes signals at "
                        "the EEG's rate and a name of the 10-5 system; list it under exclude",
                        name, recording.path.string()));
      if (!channel.is_excluded) bad.insert(static_cast<int>(found - names.begin()));
    }
  }
  if (bad.empty()) return;

  std::vector<std::string> replaced;
  replaced.reserve(bad.size());
  for (const int c : bad) replaced.push_back(datasets::plain_name(names[c]));
  datasets::interpolate_channels(std::vector(bad.begin(), bad.end()), recording);
  recording.note("interpolated-channels", fmt::format("these channels are interpolated from the others: {}.",
                                                      datasets::listed(replaced)));
}

void choose_model_channels(const DataSpec& data, const std::vector<std::string>& channels,
                           datasets::Recording& recording) {
  interpolate_as_in_training(data, recording);

  std::set<std::string> keys;
  for (const std::string& name : channels) keys.insert(datasets::channel_key(name));
  const auto is_used = [&](const datasets::Channel& channel) {
    return keys.contains(datasets::channel_key(channel.name));
  };
  if (std::ranges::none_of(recording.channels, is_used)) return;

  std::vector<std::string> bad;
  for (datasets::Channel& channel : recording.channels) {
    channel.is_eeg = is_used(channel);
    const bool is_excluded = std::ranges::any_of(data.excluded_channels, [&](const std::string& name) {
      return datasets::is_same_channel(name, channel.name);
    });
    if (channel.is_eeg && (channel.is_bad || is_excluded)) bad.push_back(channel.name);
  }
  if (!bad.empty())
    recording.warn(
        "bad-channels",
        fmt::format("the model reads channels that are marked as bad or excluded, so its classes may be "
                    "wrong: {}. Interpolate them first, or fit a model with them under exclude.",
                    datasets::listed(bad)));
}

void note_bad_channels(datasets::Recording& recording) {
  std::vector<std::string> bad;
  for (const datasets::Channel& channel : recording.channels) {
    if (channel.is_bad) bad.push_back(channel.name);
  }
  if (!bad.empty())
    recording.note("bad-channels",
                   fmt::format("channels marked as bad are left out of \"all\": {}.", datasets::listed(bad)));
}

}  // namespace eegsweep::host
