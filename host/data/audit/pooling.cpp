// Finds unlike things that are pooled, and one thing that is counted as several.

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "datasets/text.hpp"
#include "host/data/audit/audit.hpp"
#include "host/data/naming.hpp"

namespace eegsweep::host {
namespace {

using Names = std::set<std::string>;

std::string listed(const Names& names) { return datasets::listed({names.begin(), names.end()}); }

/// The subject's name may itself be that of a file, or of a run.
std::string person_of(const Session& session) {
  const datasets::Recording& first = session.recordings.front();
  const std::string& subject = session.identity.subject;
  // The ending keeps a dot in the subject from being taken for one.
  return likely_person(subject == first.path.stem() ? first.name : subject + ".name");
}

void find_split_people(const std::vector<Session>& sessions, Findings& findings) {
  std::map<std::pair<std::string, std::string>, std::map<std::string, const Session*>> by_person;
  Names people;
  for (const Session& session : sessions) {
    const std::string person = person_of(session);
    people.insert(person);
    by_person[{session.identity.dataset, person_key(person)}].emplace(session.identity.subject, &session);
  }
  for (const auto& [person, subjects] : by_person) {
    if (subjects.size() < 2) continue;
    Names names;
    for (const auto& [name, session] : subjects) names.insert(name);
    const Session& first = *subjects.begin()->second;
    findings.warn(
        "split-person", first.recordings.front().name,
        fmt::format(
            "the subjects {} seem to be one person, who would count several times, and across subjects train "
            "their own model. {}",
            listed(names),
            first.recordings.front().format == "epoch file"
                ? "Give their data one subject, as `eegsweep import --subject` does."
                : fmt::format("Give subject = '{}' under [data], and spell the person alike in every name.",
                              pattern_for({people.begin(), people.end()}))));
  }
}

/// By the codes in the files' headers. Where all files have the same, it says nothing.
void compare_person_codes(const std::vector<Session>& sessions, Findings& findings) {
  std::map<std::string, Names> subjects_by_code, codes_by_subject;
  for (const Session& session : sessions) {
    for (const datasets::Recording& recording : session.recordings) {
      if (recording.person.empty()) continue;
      subjects_by_code[recording.person].insert(session.identity.subject);
      codes_by_subject[session.identity.subject].insert(recording.person);
    }
  }
  for (const auto& [code, subjects] : subjects_by_code) {
    if (subjects.size() > 1 && subjects_by_code.size() > 1)
      findings.warn("split-person", "subjects " + listed(subjects),
                    "their files' headers have the same patient code. If they are one person, give subject "
                    "under [data] a pattern that joins them.");
  }
  for (const auto& [subject, codes] : codes_by_subject) {
    if (codes.size() > 1)
      findings.warn("pooled-people", "subject " + subject,
                    "the headers of its files have different patient codes. If they are different people, "
                    "give subject under [data] a pattern that tells them apart.");
  }
}

void find_pooled_people(const std::vector<Session>& sessions, Findings& findings) {
  std::map<std::string, std::map<std::string, std::string>> by_subject;
  for (const Session& session : sessions) {
    for (const datasets::Recording& recording : session.recordings) {
      if (const auto person = numbered_person(recording.name))
        by_subject[session.identity.subject].emplace(person_key(*person), *person);
    }
  }
  for (const auto& [subject, found] : by_subject) {
    std::vector<std::string> people;
    for (const auto& [key, person] : found) people.push_back(person);
    // "S1" and "S2" are sessions where something else tells the subjects apart.
    if (people.size() > 1 && (by_subject.size() == 1 || people.front().find(subject) != std::string::npos))
      findings.warn("pooled-people", "subject " + subject,
                    fmt::format("it joins the files of {}, who seem to be different people. Give subject = "
                                "'{}' under [data], or each epoch file its own subject.",
                                datasets::listed(people), pattern_for(people)));
  }
}

void find_pooled_tasks(const std::vector<Session>& sessions, Findings& findings) {
  std::map<std::string, std::string> tasks;
  for (const Session& session : sessions) {
    for (const Trial& trial : session.trials) {
      const datasets::Recording& recording = session.recordings[trial.recording];
      if (!recording.task.empty()) tasks.emplace(recording.task, recording.name);
    }
  }
  if (tasks.size() < 2) return;
  Names files, names;
  for (const auto& [task, file] : tasks) {
    names.insert('"' + task + '"');
    files.insert(file);
  }
  findings.warn("pooled-tasks", listed(files),
                fmt::format("they are of different tasks, {}, whose cues are pooled as the same classes. "
                            "Keep one task, with files or in a BIDS folder with task under [data].",
                            listed(names)));
}

void find_unlike_classes(const std::vector<Session>& sessions, Findings& findings) {
  std::map<Names, std::string> examples;
  std::map<std::string, Names> spellings;
  for (const Session& session : sessions) {
    Names classes;
    for (const Trial& trial : session.trials) {
      if (has_class(trial.cue)) classes.insert(trial.cue.label);
    }
    for (const std::string& name : classes) spellings[datasets::label_key(name)].insert('"' + name + '"');
    examples.emplace(classes, session.name());
  }
  for (const auto& [key, names] : spellings) {
    if (names.size() > 1)
      findings.warn("unlike-classes", "the classes " + listed(names),
                    "they differ only in spelling, and count as different classes. If they are one, give "
                    "each label its class with events under [data].");
  }
  if (examples.size() < 2) return;
  const auto& [some, first] = *examples.begin();
  const auto& [others, last] = *examples.rbegin();
  findings.warn(
      "unlike-classes", first,
      fmt::format(
          "its classes are {}, but those of {} are {}, so their scores are of different problems. Keep the "
          "classes that all have with classes under [data], or give them common names with events.",
          listed(some), last, listed(others)));
}

void find_unlike_amplitudes(const std::vector<Session>& sessions, Findings& findings) {
  constexpr double kLargestRatio = 100;
  std::map<double, std::string> files;
  for (const Session& session : sessions) {
    for (std::size_t r = 0; r < session.recordings.size(); ++r) {
      if (session.screenings[r].amplitude > 0)
        files.emplace(session.screenings[r].amplitude, session.recordings[r].name);
    }
  }
  if (files.empty() || files.rbegin()->first < kLargestRatio * files.begin()->first) return;
  findings.warn("doubtful-unit", files.rbegin()->second,
                fmt::format("its EEG is {:.0f} times as large as that of {}. Check that both are in the same "
                            "unit, and save the other again if not.",
                            files.rbegin()->first / files.begin()->first, files.begin()->second));
}

}  // namespace

void audit_pooling(const std::vector<Session>& sessions, Findings& findings) {
  for (const auto check : {find_split_people, compare_person_codes, find_pooled_people, find_pooled_tasks,
                           find_unlike_classes, find_unlike_amplitudes})
    check(sessions, findings);
}

}  // namespace eegsweep::host
