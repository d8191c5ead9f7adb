#include "host/data/cohort.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>
#include <set>
#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/text.hpp"
#include "host/config/spelling.hpp"

namespace eegsweep::host {
namespace {

using datasets::Recording;
using kernels::Index;

/// A key for each channel. Channels that share a name are told apart by their order.
std::vector<std::string> unique_keys(const Recording& recording) {
  std::map<std::string, int> seen;
  std::vector<std::string> keys;
  for (const datasets::Channel& channel : recording.channels) {
    const std::string key = datasets::signal_key(channel.name);
    keys.push_back(key + std::string(seen[key]++, '\n'));
  }
  return keys;
}

int place_in(const std::vector<std::string>& keys, const std::string& key) {
  return static_cast<int>(std::ranges::find(keys, key) - keys.begin());
}

/// `keys` are the recording's `unique_keys`.
int find_named(const Recording& recording, const std::vector<std::string>& keys, const std::string& name,
               const ChannelSet& set) {
  std::vector<std::string> alike;
  const auto names = std::views::transform(recording.channels, &datasets::Channel::name);
  const std::string key = datasets::signal_key(name);
  for (std::size_t c = 0; c < keys.size(); ++c) {
    if (keys[c].starts_with(key) && (keys[c].size() == key.size() || keys[c][key.size()] == '\n'))
      alike.push_back(recording.channels[c].name);
  }
  if (alike.empty())
    std::ranges::copy_if(names, std::back_inserter(alike),
                         [&](const std::string& own) { return datasets::is_same_channel(name, own); });
  const auto refuse = [&](const std::string& problem) {
    set.location.refuse(fmt::format("channel \"{}\" of set \"{}\" {}", name, set.name, problem));
  };
  const std::string& file = recording.path.native();
  if (alike.empty())
    refuse(fmt::format("is not in {}; {}", file, suggestion(name, std::vector(names.begin(), names.end()))));
  if (alike.size() > 1 && std::ranges::count(alike, name) != 1) {
    refuse(fmt::format("is ambiguous in {}, which has \"{}\"; spell it as the file does, or rename one", file,
                       fmt::join(alike, "\" and \"")));
  }
  const std::string& spelling = alike.size() > 1 ? name : alike.front();
  const auto place = static_cast<int>(std::ranges::find(names, spelling) - names.begin());
  if (recording.channels[place].is_excluded) refuse("is listed under exclude; remove it from one of the two");
  if (recording.channels[place].sfreq != recording.sfreq) {
    refuse(fmt::format(
        "is sampled at {} Hz in {}, and the EEG at {} Hz; leave it out, or give resample under [data]",
        recording.channels[place].sfreq, file, recording.sfreq));
  }
  return place;
}

}  // namespace

Cohort::Cohort(std::vector<Session> sessions) : sessions_(std::move(sessions)) {
  std::set<std::string> names;
  for (const Session& session : sessions_) {
    for (const Trial& trial : session.trials) {
      if (has_class(trial.cue)) names.insert(trial.cue.label);
    }
  }
  classes_.assign(names.begin(), names.end());
}

std::vector<std::string> Cohort::shared_eeg_keys(const Location& location) {
  std::vector<std::string> shared;
  for (const Session& session : sessions_) {
    for (const Recording& recording : session.recordings) {
      const std::vector<std::string> keys = unique_keys(recording);
      std::vector<std::string> own;
      for (std::size_t c = 0; c < keys.size(); ++c) {
        if (recording.channels[c].is_eeg && recording.channels[c].sfreq == recording.sfreq)
          own.push_back(keys[c]);
      }
      if (shared.empty()) shared = own;
      const auto lost =
          std::erase_if(shared, [&](const std::string& key) { return std::ranges::count(own, key) == 0; });
      has_unshared_channels_ = has_unshared_channels_ || lost > 0 || own.size() > shared.size();
      if (shared.empty()) {
        location.refuse(recording.path.string() +
                        " has no EEG channel, or none that the files joined with it have too; name the "
                        "channels under [channel_sets]");
      }
    }
  }
  return shared;
}

std::vector<std::string> Cohort::keys_of_named(const ChannelSet& set) const {
  std::vector<std::string> wanted(set.channels.size());
  for (const Session& session : sessions_) {
    for (const Recording& recording : session.recordings) {
      const std::vector<std::string> keys = unique_keys(recording);
      for (std::size_t k = 0; k < wanted.size(); ++k) {
        const std::string& own = keys[find_named(recording, keys, set.channels[k], set)];
        if (!wanted[k].empty() && own != wanted[k])
          set.location.refuse(
              fmt::format("channel \"{}\" has a namesake in some files, such as {}; rename one",
                          set.channels[k], recording.path.string()));
        wanted[k] = own;
      }
    }
  }
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (std::cmp_less(place_in(wanted, wanted[k]), k))
      set.location.refuse(
          fmt::format("set \"{}\" names channel \"{}\" twice; remove one", set.name, set.channels[k]));
  }
  return wanted;
}

void Cohort::require(const ChannelSet& set) {
  if (places_.contains(set.channels)) return;
  const std::vector<std::string> keys =
      set.channels.empty() ? shared_eeg_keys(set.location) : keys_of_named(set);
  if (set.channels.empty()) load_first(keys);
  std::vector<int>& places = places_[set.channels];
  for (const std::string& key : keys) places.push_back(load(key));
}

/// The largest set's matrices are then copied from the covariances in one piece.
void Cohort::load_first(const std::vector<std::string>& keys) {
  const std::vector<std::string> earlier = std::exchange(loaded_, keys);
  for (auto& [channels, places] : places_) {
    for (int& place : places) place = load(earlier[place]);
  }
  for (int& place : eog_places_) place = load(earlier[place]);
}

int Cohort::load(const std::string& key) {
  const int place = place_in(loaded_, key);
  if (place == std::ssize(loaded_)) loaded_.push_back(key);
  return place;
}

void Cohort::require_eog() {
  if (!eog_places_.empty()) return;
  std::vector<std::string> shared = unique_keys(sessions_.front().recordings.front());
  for (const Session& session : sessions_) {
    for (const Recording& recording : session.recordings) {
      const std::vector<std::string> keys = unique_keys(recording);
      std::erase_if(shared, [&](const std::string& key) {
        const int place = place_in(keys, key);
        return place == std::ssize(keys) || recording.channels[place].sfreq != recording.sfreq ||
               datasets::lower_case(recording.channels[place].name).find("eog") == std::string::npos;
      });
    }
  }
  for (const std::string& key : shared) eog_places_.push_back(load(key));
}

std::vector<std::string> Cohort::keys_of(const ChannelSet& set) const {
  std::vector<std::string> keys;
  for (const int place : places_of(set)) keys.push_back(loaded_[place]);
  return keys;
}

std::vector<int> Cohort::places_in(const Recording& other, const ChannelSet& set) const {
  const Recording& own = sessions_.front().recordings.front();
  const std::vector<int> stored = channels_in(own);
  const std::vector<std::string> keys = unique_keys(other);
  std::vector<int> places;
  for (const int place : places_of(set))
    places.push_back(find_named(other, keys, own.channels[stored[place]].name, set));
  return places;
}

std::vector<int> Cohort::channels_in(const Recording& recording) const {
  const std::vector<std::string> keys = unique_keys(recording);
  std::vector<int> places;
  places.reserve(loaded_.size());
  for (const std::string& key : loaded_) places.push_back(place_in(keys, key));
  return places;
}

std::vector<int> Cohort::channels_in(const Recording& recording, const ChannelSet& set) const {
  const std::vector<int> loaded = channels_in(recording);
  std::vector<int> places = places_of(set);
  for (int& place : places) place = loaded[place];
  return places;
}

TrialSet::TrialSet(const Cohort& trial_cohort, Interval trial_window, Interval must_fit)
    : cohort(&trial_cohort), window(trial_window) {
  int id = -1;
  std::vector<Origin> origins;
  for (const Session& session : cohort->sessions()) {
    const Index start = session.sample_at(window.low), end = session.sample_at(window.high);
    const Index first = size();
    dropped.emplace_back();
    for (const Trial& trial : session.trials) {
      ++id;
      const datasets::Event& cue = trial.cue;
      const datasets::Flaw flaw = session.flaw_of(trial, must_fit);
      if (flaw != datasets::Flaw::none) {
        ++dropped.back()[flaw];
        continue;
      }
      observations.push_back({static_cast<int>(ranges.size()), trial.recording, cue.segment,
                              cue.sample + start, session.is_flagged(trial, must_fit)});
      origins.push_back(trial.origin);
      labels.push_back(place_in(cohort->classes(), cue.label));
      runs.push_back(cue.run);
      ids.push_back(id);
    }
    ranges.push_back({first, size() - first});
    lengths.push_back(end - start);
  }
  // Windows that only touch share no sample, however their edges are rounded.
  overlaps = Overlaps(std::move(origins),
                      must_fit.high - must_fit.low -
                          1.01 / std::ranges::min_element(cohort->sessions(), {}, &Session::sfreq)->sfreq());
}

void TrialSet::add_course(TimeCourse course) {
  const std::vector<Observation> own = observations;
  const auto ending_at = [&](double seconds, Observation observation) {
    const Session& session = cohort->sessions()[observation.session];
    observation.first_sample += session.sample_at(seconds) - session.sample_at(window.high);
    return observation;
  };
  for (int k = 0; course.step > 0; ++k) {
    const double end = std::round((course.span.low + window.high - window.low + k * course.step) * 1e9) / 1e9;
    if (end > course.span.high) break;
    const bool fits = std::ranges::all_of(own, [&](const Observation& trial) {
      const Index first = ending_at(end, trial).first_sample;
      return first >= 0 && first + lengths[trial.session] <= cohort->sessions()[trial.session]
                                                                 .recordings[trial.recording]
                                                                 .segments[trial.segment]
                                                                 .samples;
    });
    if (fits) course_ends.push_back(end);
  }
  for (const Observation& trial : own) {
    for (const double end : course_ends) observations.push_back(ending_at(end, trial));
  }
}

}  // namespace eegsweep::host
