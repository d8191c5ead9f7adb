#include "host/data/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "datasets/file_error.hpp"
#include "datasets/median.hpp"
#include "datasets/open.hpp"
#include "datasets/screening/excerpt.hpp"
#include "datasets/text.hpp"
#include "host/config/input_error.hpp"
#include "host/data/file_list.hpp"
#include "host/data/file_patterns.hpp"
#include "host/data/likely_cues.hpp"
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
  return file.has_extension() && kExtensions.find(" " + datasets::lower_case(file.extension().string()) +
                                                  " ") != std::string_view::npos;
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

/// A file that was only found in a folder may be something else, and is passed over if it cannot be used.
std::vector<Recording> open_all(const std::vector<fs::path>& files, const std::set<fs::path>& found,
                                const std::string& event_file, datasets::Findings& findings) {
  datasets::ReadOptions options;
  options.event_file = event_file;
  std::set<fs::path> parts;
  for (const fs::path& file : files)
    std::ranges::copy(datasets::companions_of(file, options), std::inserter(parts, parts.end()));
  std::vector<Recording> recordings;
  for (const fs::path& file : files) {
    try {
      if (!parts.contains(file)) recordings.push_back(datasets::open_recording(file, options));
    } catch (const datasets::FileError& error) {
      if (!found.contains(file)) throw;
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

/// A pattern under which some files share a subject or are told apart by their folders, or nothing.
std::string subject_pattern(const std::vector<Recording>& recordings) {
  std::vector<fs::path> files;
  for (const Recording& recording : recordings) {
    if (!recording.identity.subject.empty()) return "";
    files.push_back(recording.path);
  }
  std::vector<std::string> people;
  std::set<std::string> stems;
  for (const fs::path& name : names_from_common_folder(files)) {
    people.push_back(likely_person(name));
    stems.insert(name.stem().string());
  }
  return std::set(people.begin(), people.end()).size() < files.size() || stems.size() < files.size()
             ? pattern_for(people)
             : "";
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
  std::vector<Recording> recordings = open_all(candidates, found, event_file, findings);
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
  if (has_classes ? labels.size() < 2 : events.empty())
    throw InputError(recordings.front().path.string() +
                     ": has fewer than two kinds of event that could be cues; write the sweep file by hand, "
                     "with event_file or marker_column under [data]");
  if (!files.empty()) task = kept_task;
  for (const Recording& recording : recordings) {
    if (std::ranges::none_of(paths, [&](const fs::path& path) {
          return is_bids(path) && recording.path.string().starts_with(path.string());
        }))
      files.push_back(recording.path);
  }
  subject = subject_pattern(recordings);
  const auto names_session = [](const Recording& one) {
    return one.identity.subject.empty() && one.path.filename().string().find("_ses-") != std::string::npos;
  };
  if (std::ranges::all_of(recordings, names_session)) session = "_ses-([A-Za-z0-9]+)";
  window = window_for(recordings, events, window);
  nyquist = std::ranges::min_element(recordings, {}, &Recording::sfreq)->sfreq / 2;
}

}  // namespace eegsweep::host
