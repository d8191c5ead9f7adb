#include "host/data/cues.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "datasets/text.hpp"
#include "host/data/doubled_cues.hpp"

namespace eegsweep::host {
namespace {

using datasets::Flaw;
using datasets::label_key;
using datasets::Recording;

std::set<std::string> labels_of(const Session& session) {
  std::set<std::string> labels;
  for (const Recording& recording : session.recordings) {
    for (const datasets::Event& event : recording.events) {
      labels.insert(event.label);
      labels.insert(event.aliases.begin(), event.aliases.end());
    }
  }
  return labels;
}

std::string labels_in(const Session& session) {
  constexpr std::size_t kMostShown = 20;
  const std::set<std::string> all = labels_of(session);
  const std::vector<std::string> shown(all.begin(), std::next(all.begin(), std::min(kMostShown, all.size())));
  const std::vector<std::string>& sources = session.recordings.front().marker_sources;
  if (all.empty() && sources.size() < 2)
    return "it has no events at all, so give an event_file, or name the channel that holds them with "
           "marker_column";
  return (all.empty() ? "it has no events"
                      : fmt::format("its events include \"{}\"", fmt::join(shown, "\", \""))) +
         (sources.size() < 2 ? ""
                             : fmt::format(". marker_column chooses where they are read, among {}",
                                           datasets::listed(sources, kMostShown)));
}

/// The labels that a key of `events` names. It names one that reads the same, or that has a type before it,
/// as "Stimulus/S  1" does for "S1"; but never two at once. Failing that, it names all that have it as a tag.
std::vector<std::string> labels_named_by(const std::string& key, const std::set<std::string>& labels,
                                         const Session& session, const DataSpec& data) {
  const std::string wanted = label_key(key);
  std::vector<std::string> alike;
  std::vector<std::string> tagged;
  for (const std::string& label : labels) {
    if (label != key && data.events.contains(label)) continue;
    const std::string own = label_key(label);
    if (own == wanted || (!labels.contains(key) && own.ends_with("/" + wanted))) alike.push_back(label);
    if (datasets::names_label(wanted, own)) tagged.push_back(label);
  }

  // The names of MNE's epochs are tags in any order, and have no types.
  const bool has_only_tags =
      session.recordings.front().epoched && std::ranges::count(alike, wanted, label_key) == 0;
  if (alike.empty() || has_only_tags) return tagged;
  if (alike.size() > 1) {
    data.origins.of("events").refuse(
        fmt::format("event \"{}\" is ambiguous in {}, which has \"{}\"; list each as the file spells it", key,
                    session.name(), fmt::join(alike, "\" and \"")));
  }
  return alike;
}

/// The class of each of the session's labels that `events` names.
std::map<std::string, std::string> classes_by_label(const Session& session, const DataSpec& data) {
  const std::set<std::string> labels = labels_of(session);
  std::map<std::string, std::string> classes;
  for (const auto& [key, name] : data.events) {
    for (const std::string& label : labels_named_by(key, labels, session, data)) {
      if (const std::string& earlier = classes.try_emplace(label, name).first->second; earlier != name)
        data.origins.of("events").refuse(fmt::format(
            "\"{}\" of {} would be of the classes \"{}\" and \"{}\"; list it as the file spells it", label,
            session.name(), earlier, name));
    }
  }
  return classes;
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
    // With the key class, events may also name the marks at which the trials start.
    if (classes.contains(name) || !mapped || !data.class_pattern.empty()) continue;
    data.origins.of("events").refuse(
        fmt::format("{} has no event \"{}\"; {}", session.name(), label, labels_in(session)));
  }
  for (const std::string& name : data.classes) {
    if (classes.contains(name)) continue;
    data.origins.of("classes").refuse(fmt::format("{} has no class \"{}\"; choose among \"{}\"",
                                                  session.name(), name, fmt::join(classes, "\", \"")));
  }
}

/// Nothing if it is no cue. An event with labels of two classes is a cue with a flaw.
std::optional<datasets::Event> as_cue(datasets::Event event,
                                      const std::map<std::string, std::string>& by_label) {
  std::set<std::string> classes;
  event.aliases.push_back(event.label);
  for (const std::string& label : event.aliases) {
    if (by_label.contains(label)) classes.insert(by_label.at(label));
  }
  if (classes.empty()) return std::nullopt;
  event.label = *classes.begin();
  if (classes.size() > 1) event.flaw = Flaw::conflicting;
  return event;
}

/// Cues within a sample or 10 ms of each other are one, as when both a trigger and an annotation give it.
void keep_one_of_coinciding(std::span<Trial> trials, const Recording& recording) {
  const double tolerance = std::max(1.0, 0.01 * recording.sfreq);
  std::vector<datasets::Event*> cues;
  for (Trial& trial : trials) {
    if (trial.cue.flaw == Flaw::none) cues.push_back(&trial.cue);
  }
  std::ranges::stable_sort(cues, {},
                           [](const datasets::Event* cue) { return std::pair(cue->segment, cue->sample); });
  for (std::size_t first = 0, k = 1; k < cues.size(); ++k) {
    if (cues[k]->segment != cues[first]->segment || cues[k]->sample - cues[first]->sample > tolerance) {
      first = k;
      continue;
    }
    if (cues[k]->label != cues[first]->label) cues[first]->flaw = Flaw::conflicting;
    cues[first]->flagged = cues[first]->flagged || cues[k]->flagged;
    cues[k]->flaw = Flaw::duplicate;
  }
}

void mention_cues(std::span<const Trial> trials, const Recording& recording, datasets::Findings& findings) {
  const auto count = [&](Flaw flaw) {
    return std::ranges::count(trials, flaw, [](const Trial& trial) { return trial.cue.flaw; });
  };
  const std::string& name = recording.name;
  if (trials.empty())
    findings.warn("file-without-cues", name,
                  "has none of the cues, so nothing of it is scored. Check events against `eegsweep "
                  "inspect`, or leave the file out.");
  if (count(Flaw::duplicate) > count(Flaw::conflicting))
    findings.warn("duplicate-cues", name,
                  fmt::format("it has {} twice, which would let a trial train the model that tests it. Each "
                              "counts once; remove the repeats from its events.",
                              datasets::counted(count(Flaw::duplicate) - count(Flaw::conflicting), "cue")));
  if (count(Flaw::conflicting) > 0)
    findings.warn("conflicting-cues", name,
                  fmt::format("it has {} with two classes at the same time. They are left out; give each one "
                              "class, or correct events.",
                              datasets::counted(count(Flaw::conflicting), "cue")));
  if (count(Flaw::unlabelled) > 0)
    findings.warn(
        "unlabelled-trials", name,
        fmt::format("it has {} whose label is NaN or missing. They are left out; label them, or remove them.",
                    datasets::counted(count(Flaw::unlabelled), "trial")));
  if (count(Flaw::undisclosed) > 0)
    findings.warn("unlabelled-trials", name,
                  fmt::format("trials of undisclosed class are not scored. They need the file {}.",
                              recording.wanted_labels.string()));
  const auto beyond = std::ranges::count_if(
      trials, [](const Trial& trial) { return trial.cue.flaw == Flaw::outside && trial.cue.sample > 0; });
  if (beyond > 1)
    findings.warn("events-out-of-range", name,
                  fmt::format("{} of its {} cues lie past its end. Either it is cut short, or the events "
                              "count at another rate than its {} Hz or in another unit than seconds; in that "
                              "case all are misplaced, so correct them.",
                              beyond, trials.size(), recording.sfreq));
}

}  // namespace

bool collect_trials(Session& session, const DataSpec& data, const std::map<std::string, std::string>& renamed,
                    datasets::Findings& findings) {
  const std::map<std::string, std::string> by_label = classes_by_label(session, data);
  const bool mapped = !by_label.empty() || !std::ranges::all_of(session.recordings, &Recording::labelled);
  if (mapped && data.events.empty()) {
    data.origins.table.refuse(
        fmt::format("{} is continuous, so [data] needs events = {{ label = \"class\", … }}; {}",
                    session.recordings.front().path.string(), labels_in(session)));
  }
  const auto spelt = [&](const std::string& name) {
    return renamed.contains(name) ? renamed.at(name) : name;
  };
  std::set<std::string> classes;
  for (int r = 0, runs = 0; r < std::ssize(session.recordings); ++r) {
    const Recording& recording = session.recordings[r];
    const int first_run = runs;
    const std::size_t first_trial = session.trials.size();
    for (datasets::Index k = 0; k < std::ssize(recording.events); ++k) {
      std::optional<datasets::Event> cue = recording.events[k];
      if (recording.labelled && datasets::is_missing(cue->label) && !by_label.contains(cue->label))
        cue->flaw = Flaw::unlabelled;
      if (has_class(*cue)) {
        if (mapped) cue = as_cue(*cue, by_label);
        if (!cue) continue;
        classes.insert(cue->label);
        cue->label = spelt(cue->label);
        if (!data.classes.empty() && std::ranges::count(data.classes, cue->label, spelt) == 0) continue;
      }
      cue->run += first_run;
      runs = std::max(runs, cue->run + 1);
      session.trials.push_back({r, std::move(*cue), std::move(session.screenings[r].contents[k])});
    }
    session.screenings[r].contents.clear();
    keep_one_of_coinciding(std::span(session.trials).subspan(first_trial), recording);
    mention_cues(std::span(session.trials).subspan(first_trial), recording, findings);
    keep_one_of_doubled(std::span(session.trials).subspan(first_trial), recording, data, findings);
  }
  for (const std::string& name : data.classes) {
    if (std::ranges::count(classes, spelt(name), spelt) > 0) classes.insert(name);
  }
  check_trials_found(session, classes, mapped, data);
  return mapped;
}

void collect_cues(Session& session, const DataSpec& data, datasets::Findings& findings) {
  const std::map<std::string, std::string> by_label = classes_by_label(session, data);
  for (int r = 0; r < std::ssize(session.recordings); ++r) {
    const Recording& recording = session.recordings[r];
    const std::size_t first_trial = session.trials.size();
    for (const datasets::Event& event : recording.events) {
      const std::optional<datasets::Event> cue = as_cue(event, by_label);
      if (!cue && !recording.labelled && event.label != kUnknownClass) continue;
      Trial& trial = session.trials.emplace_back(Trial{r, event});
      const std::string& name = cue ? cue->label : event.label;
      const bool is_told =
          name != kUnknownClass && !datasets::is_missing(name) && (!cue || cue->flaw != Flaw::conflicting);
      if (is_told) trial.true_class = name;
    }
    if (session.trials.size() == first_trial)
      throw InputError(fmt::format("{}: has none of the cues; name them with --events. For that, {}",
                                   recording.path.string(), labels_in(session)));

    const std::span<Trial> own = std::span(session.trials).subspan(first_trial);
    // Two cues at one time are one trial, whatever their labels.
    std::vector<std::string> labels;
    for (Trial& trial : own) labels.push_back(std::exchange(trial.cue.label, kUnknownClass));
    keep_one_of_coinciding(own, recording);
    for (std::size_t k = 0; k < own.size(); ++k) own[k].cue.label = std::move(labels[k]);
    mention_cues(own, recording, findings);
    keep_one_of_doubled(own, recording, data, findings);
  }
}

std::map<std::string, std::string> common_class_names(const std::vector<Session>& sessions,
                                                      const DataSpec& data) {
  const std::map<std::string, std::string> synonyms{
      {"left", "left_hand"}, {"right", "right_hand"}, {"foot", "feet"}, {"both_feet", "feet"}};
  const auto meaning_of = [&](const std::string& name) {
    return synonyms.contains(name) ? synonyms.at(name) : name;
  };
  std::set<std::string> all(data.classes.begin(), data.classes.end()), told_apart;
  for (const Session& session : sessions) {
    const std::set<std::string> own = labels_of(session);
    for (const std::string& name : own) {
      if (synonyms.contains(name) && own.contains(synonyms.at(name))) told_apart.insert(name);
    }
    all.insert(own.begin(), own.end());
  }
  for (const auto& [label, name] : data.events) all.insert(name);
  std::map<std::string, std::string> renamed;
  for (const auto& [name, meaning] : synonyms) {
    if (all.contains(name) && !told_apart.contains(name) && std::ranges::count(all, meaning, meaning_of) > 1)
      renamed[name] = meaning;
  }
  return renamed;
}

}  // namespace eegsweep::host
