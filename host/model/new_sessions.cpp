#include "host/model/new_sessions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/config/spelling.hpp"
#include "host/model/batches.hpp"
#include "host/plan/memory.hpp"

namespace eegsweep::host {
namespace {

/// A stretch without gaps is held four times: as read, on the back end, filtered, and in a copy of one of
/// those.
void check_memory(const FittedModel& model, const Session& session, double memory) {
  constexpr double kBytesPerSample = 4 * sizeof(double);
  const double channels = std::ssize(model.channels());
  for (const Trial& trial : session.trials) {
    if (trial.cue.segment < 0) continue;
    const datasets::Recording& recording = session.recordings[trial.recording];
    const double bytes = kBytesPerSample * channels * recording.segments[trial.cue.segment].samples;
    if (bytes > memory)
      throw InputError(fmt::format(
          "{}: filtering it needs about {} of memory, and the budget is {}; raise --memory, or divide the "
          "recording",
          recording.path.string(), format_bytes(bytes), format_bytes(memory)));
  }
}

/// Names may join what a change of the set-up shows to be two days.
bool is_one_session(const Session& earlier, const Session& later) {
  if (earlier.identity != later.identity || earlier.sfreq() != later.sfreq()) return false;
  const datasets::BandSamples* const first = &earlier.screenings.front().band_samples;
  const datasets::BandSamples* const second = &later.screenings.front().band_samples;
  const std::vector<std::string> keys = keys_of(*first);
  const datasets::ProfileChange change(datasets::profile_of({&first, 1}, keys),
                                       datasets::profile_of({&second, 1}, keys));
  return !change.gain && !change.has_other_reference && change.channels.empty();
}

void append_session(Session later, Session& whole) {
  for (Trial& trial : later.trials) trial.recording += static_cast<int>(whole.recordings.size());
  std::ranges::move(later.trials, std::back_inserter(whole.trials));
  std::ranges::move(later.recordings, std::back_inserter(whole.recordings));
  std::ranges::move(later.screenings, std::back_inserter(whole.screenings));
}

}  // namespace

NewSessions::NewSessions(const FittedModel& model, std::span<const DataSpec> files, bool joins_files,
                         double memory, datasets::Findings& findings) {
  const DataUse use{.windows = {model.window()}, .model_channels = model.eeg_channels()};
  for (std::size_t file = 0; file < files.size(); ++file) {
    for (Session& session : find_sessions(files[file], use, findings)) {
      check_memory(model, session, memory);
      const auto continues = [&](const Session& earlier) { return is_one_session(earlier, session); };
      const auto place =
          static_cast<std::size_t>(std::ranges::find_if(sessions, continues) - sessions.begin());
      const std::size_t recordings = session.recordings.size();
      if (joins_files && place < sessions.size()) {
        append_session(std::move(session), sessions[place]);
        files_of[place].insert(files_of[place].end(), recordings, file);
      } else {
        sessions.push_back(std::move(session));
        files_of.emplace_back(recordings, file);
      }
    }
  }
}

std::vector<int> checked_channels(const FittedModel& model, const datasets::Recording& recording) {
  std::vector<std::string> names(recording.channels.size());
  std::ranges::transform(recording.channels, names.begin(), &datasets::Channel::name);
  std::vector<int> channels = model.find_channels(names, recording.path.string());
  for (const int channel : channels)
    check_rate(model, recording.channels[channel].sfreq, recording.path.string());
  return channels;
}

std::vector<Index> sound_trials(const FittedModel& model, const Session& session) {
  std::vector<Index> places;
  for (Index k = 0; k < std::ssize(session.trials); ++k) {
    if (session.flaw_of(session.trials[k], model.window()) == datasets::Flaw::none) places.push_back(k);
  }
  std::ranges::stable_sort(places, {}, [&](Index k) {
    return std::pair(session.trials[k].recording, session.trials[k].cue.segment);
  });
  return places;
}

void for_each_batch(const FittedModel& model, const Session& session, std::span<const Index> trials,
                    const std::function<void(TrialSamples&)>& use) {
  const Index start = session.sample_at(model.window().low);
  const Index length = session.sample_at(model.window().high) - start;
  for (int r = 0; r < std::ssize(session.recordings); ++r) {
    const datasets::Recording& recording = session.recordings[r];
    const std::vector<int> channels = checked_channels(model, recording);
    std::map<Index, std::vector<int>> starts_by_segment;
    for (const Index place : trials) {
      const Trial& trial = session.trials[place];
      if (trial.recording == r)
        starts_by_segment[trial.cue.segment].push_back(static_cast<int>(trial.cue.sample + start));
    }

    const datasets::SampleReader read = recording.open();
    for (const auto& [segment, starts] : starts_by_segment) {
      const kernels::Shape shape{1, std::ssize(channels), recording.segments[segment].samples};
      TrialSamples samples{
          shape, std::vector<double>(shape.size()), {}, length, model.sfreq, session.has_offset()};
      read(recording.segments[segment].first, shape.cols, channels, samples.values.data());
      for (Index first = 0; first < std::ssize(starts); first += kTrialsPerBatch) {
        samples.cuts.clear();
        for (int k = 0; k < std::min(kTrialsPerBatch, std::ssize(starts) - first); ++k)
          samples.cuts.push_back({0, starts[first + k], k});
        use(samples);
      }
    }
  }
}

}  // namespace eegsweep::host
