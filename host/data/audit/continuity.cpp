// Finds changes of the set-up between one person's recordings.

#include <fmt/format.h>

#include <algorithm>

#include "datasets/channel_names.hpp"
#include "host/data/audit/audit.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

std::string size_against(double factor, const std::string& other) {
  return fmt::format("{:.3g} times {} than {}", std::max(factor, 1 / factor),
                     factor > 1 ? "larger" : "smaller", other);
}

struct ScreenedRecording {
  const Session* session;
  const datasets::Recording* recording;
  const datasets::BandSamples* samples;
};

void compare_recordings(const ScreenedRecording& earlier, const ScreenedRecording& later,
                        Findings& findings) {
  std::vector<std::string> keys;
  std::vector<std::string> names;
  for (const datasets::Channel& channel : later.recording->channels) {
    std::string key = datasets::channel_key(channel.name);
    if (!earlier.samples->contains(key) || !later.samples->contains(key)) continue;
    keys.push_back(std::move(key));
    names.push_back(channel.name);
  }

  const datasets::ProfileChange change(datasets::profile_of({&earlier.samples, 1}, keys),
                                       datasets::profile_of({&later.samples, 1}, keys));
  const std::string cause = describe_change(change, names, earlier.recording->name);
  if (cause.empty()) return;
  findings.warn("unlike-signals", later.recording->name,
                cause +
                    ". One model sees both, so its scores may be too low. Record or export them alike, "
                    "list a loose electrode under exclude or bad_channels, or make them sessions with "
                    "align = \"euclidean\".");
}

}  // namespace

std::string describe_change(const datasets::ProfileChange& change, std::span<const std::string> names,
                            const std::string& earlier) {
  std::vector<std::string> causes;
  if (change.gain)
    causes.push_back(fmt::format("its EEG is {}, as after a change of gain or unit",
                                 size_against(*change.gain, "that of " + earlier)));
  if (change.has_other_reference)
    causes.push_back(fmt::format(
        "what its channels have in common differs from that in {}, as after a change of reference", earlier));

  std::vector<std::string> channels;
  channels.reserve(change.channels.size());
  for (const auto& [place, factor] : change.channels)
    channels.push_back(fmt::format("{} ({:.2g} times)", datasets::plain_name(names[place]), factor));
  if (!channels.empty())
    causes.push_back(
        fmt::format("against the other channels, the size of {} differs from that in {}, as when an "
                    "electrode is loose",
                    datasets::listed(channels), earlier));
  return fmt::format("{}", fmt::join(causes, "; and "));
}

void audit_continuity(const std::vector<Session>& sessions, const Meeting& meet, Findings& findings) {
  // Each recording is compared with the first of its subject that it meets.
  std::map<std::pair<std::string, std::string>, std::vector<ScreenedRecording>> firsts;
  std::vector<std::pair<ScreenedRecording, ScreenedRecording>> pairs;
  for (const Session& session : sessions) {
    std::vector<ScreenedRecording>& own = firsts[{session.identity.dataset, session.identity.subject}];
    for (std::size_t r = 0; r < session.recordings.size(); ++r) {
      const ScreenedRecording later{&session, &session.recordings[r], &session.screenings[r].band_samples};
      const auto earlier = std::ranges::find_if(
          own, [&](const ScreenedRecording& one) { return meet(*one.session, session); });
      if (earlier == own.end()) {
        own.push_back(later);
      } else {
        pairs.emplace_back(*earlier, later);
      }
    }
  }

  std::vector<Findings> of_pairs(pairs.size());
  kernels::parallel_for_each(
      pairs.size(), [&](std::size_t k) { compare_recordings(pairs[k].first, pairs[k].second, of_pairs[k]); });
  for (const Findings& found : of_pairs) findings.add(found);
}

}  // namespace eegsweep::host
