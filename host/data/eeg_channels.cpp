#include "host/data/eeg_channels.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "datasets/channel_names.hpp"

namespace eegsweep::host {

void choose_eeg_channels(const DataSpec& data, datasets::Recording& recording) {
  std::vector<std::string> known, unknown, slower;
  std::vector<datasets::Channel*> doubtful;
  int electrodes = 0;
  for (datasets::Channel& channel : recording.channels) {
    if (std::ranges::count(data.excluded_channels, datasets::channel_key(channel.name),
                           datasets::channel_key) > 0) {
      channel.is_eeg = false;
    } else if (!channel.is_eeg) {
      if (!datasets::is_electrode_name(channel.name)) known.push_back(channel.name);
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

}  // namespace eegsweep::host
