#include "host/data/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <regex>
#include <set>

#include "datasets/file_error.hpp"
#include "datasets/median.hpp"
#include "datasets/open.hpp"
#include "datasets/own_outputs.hpp"
#include "datasets/screening/excerpt.hpp"
#include "datasets/text.hpp"
#include "host/config/input_error.hpp"
#include "host/config/spelling.hpp"
#include "host/data/file_list.hpp"
#include "host/data/file_patterns.hpp"
#include "host/data/likely_cues.hpp"
#include "host/data/name_patterns.hpp"
#include "host/data/naming.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;
using datasets::Recording;

bool is_bids(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path / "dataset_description.json", ignored);
}

bool may_be_recording(const fs::path& file) {
  constexpr std::string_view kExtensions =
      " .edf .bdf .gdf .vhdr .set .fif .gz .xdf .dat .cnt .mat .h5 .csv .tsv .txt ";
  return file.has_extension() && datasets::kind_of_own_output(file) == datasets::OwnOutput::none &&
         kExtensions.find(" " + datasets::lower_case(file.extension().string()) + " ") !=
             std::string_view::npos;
}

/// The usual name under which a recording has its events beside it, if it does.
std::string event_file_beside(const std::vector<fs::path>& files) {
  for (const char* pattern :
       {"{}_events.tsv", "{}_events.csv", "{}-events.csv", "{}_markers.csv", "{}-annot.fif", "{}_annot.fif",
        "{}-annot.csv", "{}-annot.txt", "{}-eve.fif", "{}_intervalMarker.csv"}) {
    datasets::ReadOptions options;
    options.event_file = pattern;
    std::error_code ignored;
    if (std::ranges::any_of(files, [&](const fs::path& file) {
          return fs::exists(datasets::companions_of(file, options).front(), ignored);
        }))
      return pattern;
  }
  return "";
}

/// A table without times can be read only at a rate that it is given. Any will do to find its cues.
Recording open_at_any_rate(const fs::path& file, datasets::ReadOptions options, bool& needs_sfreq) {
  try {
    return datasets::open_recording(file, options);
  } catch (const datasets::FileError& error) {
    if (std::string_view(error.what()).find("has no column of times") == std::string_view::npos) throw;
  }
  constexpr double kAnyRate = 250;
  options.sfreq = kAnyRate;
  Recording recording = datasets::open_recording(file, options);
  needs_sfreq = true;
  return recording;
}

/// One file among several, or one that was only found in a folder, is passed over if it cannot be used.
std::vector<Recording> open_all(const std::vector<fs::path>& files, const std::set<fs::path>& found,
                                const std::string& event_file, bool& needs_sfreq,
                                datasets::Findings& findings) {
  datasets::ReadOptions options;
  options.event_file = event_file;
  std::set<fs::path> parts;
  for (const fs::path& file : files)
    std::ranges::copy(datasets::companions_of(file, options), std::inserter(parts, parts.end()));
  std::vector<Recording> recordings;
  for (const fs::path& file : files) {
    try {
      if (!parts.contains(file)) recordings.push_back(open_at_any_rate(file, options, needs_sfreq));
    } catch (const datasets::FileError& error) {
      if (files.size() == 1 && !found.contains(file)) throw;
      findings.add("",
                   {"missed-files", datasets::Severity::warning, fmt::format("left out {}", error.what())});
    }
  }
  for (const Recording& recording : recordings) parts.insert(recording.parts.begin(), recording.parts.end());
  std::erase_if(recordings, [&](const Recording& recording) { return parts.contains(recording.path); });
  return recordings;
}

/// Keeps the imagery of the hands if that is among the tasks, and else the task with the most events. Returns
/// it.
std::string keep_one_task(std::vector<Recording>& recordings, datasets::Findings& findings) {
  std::map<std::string, std::size_t> events;
  for (const Recording& recording : recordings) {
    if (!recording.task.empty()) events[recording.task] += recording.events.size();
  }
  if (events.size() < 2) return "";
  const std::string task = std::ranges::max_element(events, {}, [](const auto& entry) {
                             return std::tuple(entry.first.find("imag") != std::string::npos,
                                               entry.first.find("left") != std::string::npos, entry.second);
                           })->first;
  std::erase_if(recordings, [&](const Recording& recording) {
    if (recording.task == task) return false;
    findings.note("pooled-tasks", recording.path.filename().string(),
                  fmt::format("left out, as the sweep is of one task, \"{}\".", task));
    return true;
  });
  return task;
}

std::vector<fs::path> names_of(const std::vector<Recording>& recordings) {
  std::vector<fs::path> files;
  files.reserve(recordings.size());
  for (const Recording& recording : recordings) files.push_back(recording.path);
  return names_from_common_folder(files);
}

/// A pattern under which some files share a subject or are told apart by their folders, or nothing.
std::string subject_pattern(const std::vector<Recording>& recordings, const std::string& class_pattern) {
  if (std::ranges::any_of(recordings, [](const Recording& one) { return !one.identity.subject.empty(); }))
    return "";
  std::vector<fs::path> names = names_of(recordings);
  if (!class_pattern.empty()) {
    // A person has a file for each class. If the names tell nobody, all are of the one whose folder it is.
    fs::path folder = fs::absolute(recordings.front().path).lexically_normal();
    for (auto part = names.front().begin(); part != names.front().end(); ++part)
      folder = folder.parent_path();
    const std::regex class_word("[-_ .]*(" + class_pattern + ")");
    for (fs::path& name : names)
      name = fs::path(std::regex_replace(name.string(), class_word, "")).relative_path();
    if (!std::ranges::all_of(names, may_name_person)) return pattern_for({folder.filename().string()});
    return pattern_for(likely_people(names));
  }

  const std::vector<std::string> people = likely_people(names);
  std::set<std::string> stems;
  for (const fs::path& name : names) stems.insert(name.stem().string());
  const bool joins_files = std::set(people.begin(), people.end()).size() < names.size();
  return joins_files || stems.size() < names.size() ? pattern_for(people) : "";
}

/// BIDS's sessions, or else the days if the names have several.
std::string session_pattern(const std::vector<Recording>& recordings) {
  if (std::ranges::any_of(recordings, [](const Recording& one) { return !one.identity.subject.empty(); }))
    return "";
  const auto names_session = [](const Recording& one) {
    return one.path.filename().string().find("_ses-") != std::string::npos;
  };
  if (std::ranges::all_of(recordings, names_session)) return "_ses-([A-Za-z0-9]+)";

  constexpr const char* kDay = R"(20\d\d-\d\d-\d\d)";
  std::set<std::string> days;
  for (const fs::path& name : names_of(recordings)) {
    const std::optional<std::string> day = first_match(name.string(), kDay, "session", {});
    if (!day) return "";
    days.insert(*day);
  }
  return days.size() > 1 ? kDay : "";
}

/// A session without the cues would stop the whole sweep.
void leave_out_other_codes(const std::map<std::string, std::string>& cues, std::vector<Recording>& recordings,
                           datasets::Findings& findings) {
  std::erase_if(recordings, [&](const Recording& recording) {
    if (recording.labelled || has_any_cue(recording, cues)) return false;
    findings.warn(
        "file-without-cues", recording.path.string(),
        fmt::format("has other labels than most files, such as {}, and is left out. If those are cues "
                    "too, add them to events, and the file to files.",
                    datasets::listed(keys_of(label_counts({recording})))));
    return true;
  });
}

/// The usual one, or else what the epochs or the cues' durations allow.
Interval window_for(const std::vector<Recording>& recordings,
                    const std::map<std::string, std::string>& events, Interval usual) {
  Interval span{-HUGE_VAL, HUGE_VAL};
  std::vector<double> durations;
  for (const Recording& recording : recordings) {
    for (const datasets::Event& event : recording.events) {
      if (events.contains(event.label)) durations.push_back(event.duration);
    }
    if (!recording.epoched) continue;
    const double start = static_cast<double>(-recording.events.front().sample) / recording.sfreq;
    span = {std::max(span.low, start),
            std::min(span.high, start + recording.segments.front().samples / recording.sfreq)};
  }
  if (span.low > usual.low || span.high < usual.high) return span;
  const double duration = std::floor(10 * datasets::median_of(durations) + 0.5) / 10;
  return duration >= 1.5 && duration < usual.high ? Interval{usual.low, duration} : usual;
}

}  // namespace

FileSurvey::FileSurvey(const std::vector<fs::path>& paths, datasets::Findings& findings) {
  std::vector<fs::path> candidates;
  std::set<fs::path> found;
  std::error_code ignored;
  for (const fs::path& path : paths) {
    if (is_bids(path)) {
      files.push_back(path);
      std::ranges::copy(datasets::bids_recordings(path), std::back_inserter(candidates));
    } else if (fs::is_directory(path, ignored)) {
      std::ranges::copy_if(matching_files(path, "**/*"), std::inserter(found, found.end()), may_be_recording);
    } else {
      candidates.push_back(path);
    }
  }
  candidates.insert(candidates.end(), found.begin(), found.end());
  if (files.empty()) event_file = event_file_beside(candidates);
  std::vector<Recording> recordings = open_all(candidates, found, event_file, needs_sfreq, findings);
  if (std::ranges::any_of(recordings, [](const Recording& one) { return !one.events.empty(); })) {
    std::erase_if(recordings, [&](const Recording& one) {
      if (one.events.empty() && files.empty())
        findings.warn("file-without-cues", one.path.string(),
                      "has no events, and is left out. Add it to files with an event_file if it has trials.");
      return one.events.empty();
    });
  }
  if (recordings.empty())
    throw InputError(paths.front().string() +
                     ": holds no recording that can be read; docs/data.md lists the formats");
  const std::string kept_task = keep_one_task(recordings, findings);
  labels = label_counts(recordings);
  const bool has_classes = std::ranges::all_of(recordings, &Recording::labelled);
  const bool has_aliases = std::ranges::any_of(
      recordings.front().events, [](const datasets::Event& event) { return !event.aliases.empty(); });
  if (!has_classes || has_aliases) events = likely_cues(recordings);
  if (!has_classes && events.empty()) {
    ClassesInNames named(names_of(recordings));
    class_pattern = std::move(named.pattern);
    events = std::move(named.events);
  } else if (files.empty() && !events.empty()) {
    leave_out_other_codes(events, recordings, findings);
  }
  if (has_classes ? labels.size() < 2 : events.empty())
    throw InputError(recordings.front().path.string() +
                     ": has fewer than two kinds of event that could be cues; write the sweep file by hand, "
                     "with event_file, marker_column or class under [data]");
  if (!files.empty()) task = kept_task;
  for (const Recording& recording : recordings) {
    if (std::ranges::none_of(paths, [&](const fs::path& path) {
          return is_bids(path) && recording.path.string().starts_with(path.string());
        }))
      files.push_back(recording.path);
  }
  subject = subject_pattern(recordings, class_pattern);
  // A day on which one class was recorded could not be scored alone.
  if (class_pattern.empty()) session = session_pattern(recordings);
  window = window_for(recordings, events, window);
  nyquist = std::ranges::min_element(recordings, {}, &Recording::sfreq)->sfreq / 2;
}

}  // namespace eegsweep::host
