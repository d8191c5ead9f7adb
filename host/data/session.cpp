#include "host/data/session.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "datasets/text.hpp"

namespace eegsweep::host {
namespace {

using datasets::Flaw;
using datasets::label_key;
using datasets::Recording;

std::set<std::string> labels_of(const Session& session) {
  std::set<std::string> labels;
  for (const Recording& recording : session.recordings) {
    for (const datasets::Event& event : recording.events) labels.insert(event.label);
  }
  return labels;
}

std::string labels_in(const Session& session) {
  constexpr std::size_t kMostShown = 20;
  const std::set<std::string> all = labels_of(session);
  const std::vector<std::string> shown(all.begin(), std::next(all.begin(), std::min(kMostShown, all.size())));
  return all.empty() ? "it has no events at all, so give an event_file"
                     : fmt::format("its events include \"{}\"", fmt::join(shown, "\", \""));
}

/// The class of each of the session's labels that `events` names. A key also names a label that reads
/// the same, or that has a type before it, as "Stimulus/S  1" does for "S1"; but never two at once.
std::map<std::string, std::string> classes_by_label(const Session& session, const DataSpec& data) {
  const std::set<std::string> labels = labels_of(session);
  std::map<std::string, std::string> classes;
  for (const auto& [key, name] : data.events) {
    std::vector<std::string> alike;
    std::ranges::copy_if(labels, std::back_inserter(alike),
                         [&, wanted = label_key(key), &own = key](const std::string& label) {
                           if (label == own) return true;
                           return !data.events.contains(label) &&
                                  (label_key(label) == wanted ||
                                   (!labels.contains(own) && label_key(label).ends_with("/" + wanted)));
                         });
    if (alike.size() > 1) {
      data.origins.of("events").refuse(
          fmt::format("event \"{}\" is ambiguous in {}, which has \"{}\"; list each as the file spells it",
                      key, session.name(), fmt::join(alike, "\" and \"")));
    }
    if (!alike.empty()) classes[alike.front()] = name;
  }
  return classes;
}

void check_rates(const Session& session, const DataSpec& data) {
  for (const Recording& recording : session.recordings) {
    if (recording.sfreq == session.sfreq()) continue;
    data.origins.of("files").refuse(fmt::format(
        "{} is sampled at {} Hz, but {} of the same session at {} Hz; give them one rate with the key "
        "\"resample\", or make them separate sessions with \"session\"",
        recording.path.string(), recording.sfreq, session.recordings.front().path.string(), session.sfreq()));
  }
}

void check_trials_found(const Session& session, const std::set<std::string>& classes, bool mapped,
                        const DataSpec& data) {
  for (const Recording& recording : session.recordings) {
    if (recording.wanted_labels.empty() || !classes.empty()) continue;
    data.origins.of("files").refuse(
        fmt::format("{} does not disclose its classes, which are in {}; put that file there, name it with "
                    "label_file, or leave this session out",
                    recording.path.string(), recording.wanted_labels.string()));
  }
  for (const auto& [label, name] : data.events) {
    if (classes.contains(name) || !mapped) continue;
    data.origins.of("events").refuse(
        fmt::format("{} has no event \"{}\"; {}", session.name(), label, labels_in(session)));
  }
  for (const std::string& name : data.classes) {
    if (classes.contains(name)) continue;
    data.origins.of("classes").refuse(fmt::format("{} has no class \"{}\"; choose among \"{}\"",
                                                  session.name(), name, fmt::join(classes, "\", \"")));
  }
}

/// Returns whether `events` gave the classes.
bool collect_trials(Session& session, const DataSpec& data) {
  const std::map<std::string, std::string> by_label = classes_by_label(session, data);
  const bool mapped = !by_label.empty() || !std::ranges::all_of(session.recordings, &Recording::labelled);
  if (mapped && data.events.empty()) {
    data.origins.table.refuse(
        fmt::format("{} is continuous, so [data] needs events = {{ label = \"class\", … }}; {}",
                    session.recordings.front().path.string(), labels_in(session)));
  }
  std::set<std::string> classes;
  for (int r = 0, runs = 0; r < std::ssize(session.recordings); ++r) {
    const int first_run = runs;
    for (datasets::Event cue : session.recordings[r].events) {
      if (cue.flaw != Flaw::undisclosed) {
        if (mapped && !by_label.contains(cue.label)) continue;
        if (mapped) cue.label = by_label.at(cue.label);
        classes.insert(cue.label);
        if (!data.classes.empty() && std::ranges::count(data.classes, cue.label) == 0) continue;
      }
      cue.run += first_run;
      runs = std::max(runs, cue.run + 1);
      session.trials.push_back({r, std::move(cue)});
    }
  }
  check_trials_found(session, classes, mapped, data);
  return mapped;
}

}  // namespace

bool Session::simulated() const { return std::ranges::any_of(recordings, &Recording::simulated); }

std::string Session::name() const {
  const std::string file = recordings.front().path.filename().string();
  return recordings.size() == 1
             ? file
             : fmt::format("subject {} ({} and {} more)", identity.subject, file, recordings.size() - 1);
}

Flaw Session::flaw_of(const Trial& trial, datasets::Index start, datasets::Index end) const {
  if (trial.cue.flaw != Flaw::none) return trial.cue.flaw;
  const datasets::Segment& segment = recordings[trial.recording].segments[trial.cue.segment];
  if (trial.cue.sample + start < 0) return segment.follows_damage ? Flaw::damaged : Flaw::outside;
  if (trial.cue.sample + end > segment.samples)
    return segment.precedes_damage ? Flaw::damaged : Flaw::outside;
  return Flaw::none;
}

std::string describe(const DropCounts& counts) {
  constexpr const char* kNames[] = {"", "outside", "damaged", "amplitude", "flagged", "undisclosed"};
  std::string text;
  for (const auto& [flaw, count] : counts)
    text += fmt::format("{}{}={}", text.empty() ? "" : " ", kNames[static_cast<int>(flaw)], count);
  return text;
}

datasets::Index total_of(const DropCounts& counts) {
  datasets::Index total = 0;
  for (const auto& [flaw, count] : counts) total += count;
  return total;
}

std::vector<Session> find_sessions(const DataSpec& data) {
  std::map<datasets::Identity, Session> by_identity;
  for (Source& source : open_sources(data)) {
    Session& session = by_identity[source.recording.identity];
    session.identity = source.recording.identity;
    session.recordings.push_back(std::move(source.recording));
    session.screenings.push_back(std::move(source.screening));
  }
  std::vector<Session> sessions;
  bool events_served = data.events.empty() || data.events_are_preset;
  for (auto& [identity, session] : by_identity) {
    check_rates(session, data);
    events_served = collect_trials(session, data) || events_served;
    // Only the trials matter from here on, and a file may have a million other events.
    for (Recording& recording : session.recordings) recording.events = {};
    sessions.push_back(std::move(session));
  }
  if (!events_served)
    data.origins.of("events").refuse(
        "these files name their own classes, and events matches none of them; remove the key");
  return sessions;
}

}  // namespace eegsweep::host
