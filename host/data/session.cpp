#include "host/data/session.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/data/cues.hpp"
#include "host/data/naming.hpp"

namespace eegsweep::host {
namespace {

using datasets::Flaw;
using datasets::Recording;

void check_rates(const Session& session, const DataSpec& data) {
  for (const Recording& recording : session.recordings) {
    if (recording.sfreq == session.sfreq()) continue;
    data.origins.of("files").refuse(fmt::format(
        "{} is sampled at {} Hz, but {} of the same session at {} Hz; give them one rate with the key "
        "\"resample\", or make them separate sessions with \"session\"",
        recording.path.string(), recording.sfreq, session.recordings.front().path.string(), session.sfreq()));
  }
}

/// By their names, or by their paths where names repeat.
void sort_runs(std::vector<Source>& runs) {
  std::set<std::filesystem::path> names;
  for (const Source& run : runs) names.insert(run.recording.path.filename());
  std::ranges::stable_sort(runs, recorded_before, [by_path = names.size() < runs.size()](const Source& run) {
    return by_path ? run.recording.name : run.recording.path.filename().string();
  });
}

/// Whether a blemish of that kind shares more than an instant with the window.
bool meets(const datasets::Event& cue, Flaw flaw, Interval window) {
  return std::ranges::any_of(cue.blemishes, [&](const datasets::Blemish& blemish) {
    return blemish.flaw == flaw &&
           std::min(blemish.window.end, window.high) - std::max(blemish.window.start, window.low) > 1e-9;
  });
}

/// A session without any signal then gets rows with the status "rank_too_low", and does not stop the sweep.
void keep_trials_if_silent(Session& session) {
  if (!std::ranges::all_of(session.screenings, &datasets::Screening::is_silent)) return;
  for (Trial& trial : session.trials)
    std::erase_if(trial.cue.blemishes,
                  [](const datasets::Blemish& blemish) { return blemish.flaw == Flaw::flat; });
}

}  // namespace

bool Session::has_offset() const { return std::ranges::any_of(screenings, &datasets::Screening::has_offset); }

bool Session::simulated() const { return std::ranges::any_of(recordings, &Recording::simulated); }

std::string Session::name() const {
  const std::string file = recordings.front().name;
  return recordings.size() == 1
             ? file
             : fmt::format("subject {} ({} and {} more)", identity.subject, file, recordings.size() - 1);
}

datasets::Index Session::sample_at(double seconds) const {
  // The default rounding mode takes halves to the even number, as NumPy does.
  return static_cast<datasets::Index>(std::nearbyint(seconds * sfreq()));
}

bool Session::is_flagged(const Trial& trial, Interval window) const {
  return trial.cue.flagged || meets(trial.cue, Flaw::flagged, rejection.window.value_or(window));
}

Flaw Session::flaw_of(const Trial& trial, Interval window) const {
  const datasets::Event& cue = trial.cue;
  if (cue.flaw != Flaw::none) return cue.flaw;
  if (rejection.flagged.value_or(false) && is_flagged(trial, window)) return Flaw::flagged;
  const Interval checked = rejection.window.value_or(window);
  for (const auto& [flaw, where] : cue.blemishes) {
    if (flaw == Flaw::amplitude && where == datasets::Window{checked.low, checked.high}) return flaw;
  }
  const datasets::Segment& segment = recordings[trial.recording].segments[cue.segment];
  if (cue.sample + sample_at(window.low) < 0) return segment.follows_damage ? Flaw::damaged : Flaw::outside;
  if (cue.sample + sample_at(window.high) > segment.samples)
    return segment.precedes_damage ? Flaw::damaged : Flaw::outside;
  return meets(cue, Flaw::flat, window) ? Flaw::flat : Flaw::none;
}

std::string describe(const DropCounts& counts) {
  constexpr const char* kNames[] = {"",     "outside",    "damaged",   "amplitude",  "flagged", "undisclosed",
                                    "flat", "unlabelled", "duplicate", "conflicting"};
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

std::vector<Session> find_sessions(const DataSpec& data, const DataUse& use, datasets::Findings& findings) {
  std::map<datasets::Identity, std::vector<Source>> by_identity;
  for (Source& source : open_sources(data, use, findings))
    by_identity[source.recording.identity].push_back(std::move(source));
  std::vector<Session> sessions;
  for (auto& [identity, runs] : by_identity) {
    Session& session = sessions.emplace_back(Session{identity, data.rejection});
    sort_runs(runs);
    for (Source& run : runs) {
      session.recordings.push_back(std::move(run.recording));
      session.screenings.push_back(std::move(run.screening));
    }
    check_rates(session, data);
  }
  if (!use.needs_classes()) {
    for (Session& session : sessions) collect_cues(session, data, findings);
    return sessions;
  }
  const auto renamed =
      use.joins_classes ? common_class_names(sessions, data) : std::map<std::string, std::string>();
  for (const auto& [name, common] : renamed)
    findings.note("matched-classes", "the data sets",
                  fmt::format("they spell a class differently, so \"{}\" counts as \"{}\".", name, common));
  bool events_served = data.events.empty() || data.events_are_preset || !data.class_pattern.empty();
  for (Session& session : sessions) {
    events_served = collect_trials(session, data, renamed, findings) || events_served;
    keep_trials_if_silent(session);
    // Only the trials matter from here on, and a file may have a million other events.
    for (Recording& recording : session.recordings) recording.events = {};
  }
  if (!events_served)
    data.origins.of("events").refuse(
        "these files name their own classes, and events matches none of them; remove the key");
  return sessions;
}

}  // namespace eegsweep::host
