#include "host/data/session.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <regex>
#include <set>

#include "host/data/file_patterns.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;
using datasets::Recording;

std::vector<fs::path> listed_files(const DataSpec& data) {
  std::set<fs::path> seen;
  std::vector<fs::path> files;
  for (const std::string& pattern : data.files) {
    const std::vector<fs::path> matches = matching_files(data.folder, pattern);
    if (matches.empty()) {
      data.origins.of("files").refuse(
          fmt::format("no file matches \"{}\"; patterns start from the sweep file's folder, {}", pattern,
                      fs::weakly_canonical(fs::absolute(data.folder / ".")).string()));
    }
    for (const fs::path& match : matches) {
      if (seen.insert(fs::canonical(match)).second) files.push_back(match);
    }
  }
  std::ranges::sort(files, {}, [](const fs::path& path) { return std::pair(path.filename(), path); });
  return files;
}

/// The name of the deepest folder that holds every file.
std::string common_folder_name(const std::vector<fs::path>& files) {
  const auto folder_of = [](const fs::path& file) { return fs::canonical(fs::absolute(file).parent_path()); };
  fs::path common = folder_of(files.front());
  for (const fs::path& file : files) {
    while (*folder_of(file).lexically_relative(common).begin() == "..") common = common.parent_path();
  }
  return common.has_filename() ? common.filename().string() : "data";
}

std::string part_of_name(const fs::path& file, const std::string& pattern, const char* key,
                         const DataSpec& data) {
  const std::string name = file.filename().string();
  std::string part = first_match(name, pattern, key, data.origins).value_or("");
  if (part.empty()) {
    data.origins.of(key).refuse(
        fmt::format("{} = '{}' matches no part of the file name {}; adjust it, or leave that file out", key,
                    pattern, name));
  }
  return part;
}

datasets::Identity identify(const Recording& recording, const DataSpec& data,
                            const std::string& folder_name) {
  datasets::Identity identity = recording.identity;
  if (identity.dataset.empty()) identity.dataset = data.name.empty() ? folder_name : data.name;
  if (identity.subject.empty()) {
    identity.subject = data.subject_pattern.empty()
                           ? recording.path.stem().string()
                           : part_of_name(recording.path, data.subject_pattern, "subject", data);
  }
  if (identity.session.empty()) {
    identity.session = data.session_pattern.empty()
                           ? "1"
                           : part_of_name(recording.path, data.session_pattern, "session", data);
  }
  return identity;
}

std::string labels_in(const Session& session) {
  constexpr std::size_t kMostShown = 20;
  std::set<std::string> labels;
  for (const Recording& recording : session.recordings) {
    for (const datasets::Event& event : recording.events) {
      if (labels.size() < kMostShown) labels.insert(event.label);
    }
  }
  return labels.empty() ? "it has no events at all"
                        : fmt::format("its events include \"{}\"", fmt::join(labels, "\", \""));
}

void collect_trials(Session& session, const DataSpec& data) {
  std::set<std::string> classes;
  int runs = 0;
  for (int r = 0; r < std::ssize(session.recordings); ++r) {
    const Recording& recording = session.recordings[r];
    if (recording.channels.empty())
      data.origins.of("files").refuse(recording.path.string() + " holds no signals; leave it out");
    if (recording.sfreq != session.sfreq()) {
      data.origins.of("files").refuse(
          fmt::format("{} is sampled at {} Hz, but {} of the same session at {} Hz; make them separate "
                      "sessions with the key \"session\"",
                      recording.path.string(), recording.sfreq, session.recordings.front().path.string(),
                      session.sfreq()));
    }
    if (!recording.epoched && data.events.empty()) {
      data.origins.table.refuse(
          fmt::format("{} is continuous, so [data] needs events = {{ label = \"class\", … }}; {}",
                      recording.path.string(), labels_in(session)));
    }
    const int first_run = runs;
    for (datasets::Event cue : recording.events) {
      if (!recording.epoched && !data.events.contains(cue.label)) continue;
      if (!recording.epoched) cue.label = data.events.at(cue.label);
      cue.run += first_run;
      runs = std::max(runs, cue.run + 1);
      classes.insert(cue.label);
      if (data.classes.empty() || std::ranges::count(data.classes, cue.label) > 0)
        session.trials.push_back({r, std::move(cue)});
    }
  }
  for (const std::string& name : data.classes) {
    if (classes.contains(name)) continue;
    data.origins.of("classes").refuse(fmt::format("{} has no class \"{}\"; choose among \"{}\"",
                                                  session.name(), name, fmt::join(classes, "\", \"")));
  }
  for (const auto& [label, name] : data.events) {
    if (classes.contains(name) || session.recordings.front().epoched) continue;
    data.origins.of("events").refuse(
        fmt::format("{} has no event \"{}\"; {}", session.name(), label, labels_in(session)));
  }
}

}  // namespace

std::optional<std::string> first_match(const std::string& text, const std::string& pattern, const char* key,
                                       const Origins& origins) {
  std::smatch match;
  try {
    if (!std::regex_search(text, match, std::regex(pattern))) return std::nullopt;
  } catch (const std::regex_error&) {
    origins.of(key).refuse(fmt::format(
        "{} = '{}' is not a regular expression; check its brackets and backslashes", key, pattern));
  }
  return match[match.size() > 1 ? 1 : 0].str();
}

bool Session::simulated() const { return std::ranges::any_of(recordings, &Recording::simulated); }

std::string Session::name() const {
  const std::string file = recordings.front().path.filename().string();
  return recordings.size() == 1
             ? file
             : fmt::format("subject {} ({} and {} more)", identity.subject, file, recordings.size() - 1);
}

std::vector<Session> find_sessions(const DataSpec& data) {
  const std::vector<fs::path> files = listed_files(data);
  const std::string folder_name = common_folder_name(files);
  std::map<datasets::Identity, Session> by_identity;
  bool any_continuous = false;
  for (const fs::path& file : files) {
    Recording recording = datasets::open_recording(file);
    any_continuous = any_continuous || !recording.epoched;
    const datasets::Identity identity = identify(recording, data, folder_name);
    by_identity[identity].identity = identity;
    by_identity[identity].recordings.push_back(std::move(recording));
  }
  if (!any_continuous && !data.events.empty()) {
    data.origins.of("events").refuse(
        "events apply to continuous recordings, and these files name their own classes; remove the key");
  }
  std::vector<Session> sessions;
  for (auto& [identity, session] : by_identity) {
    collect_trials(session, data);
    sessions.push_back(std::move(session));
  }
  return sessions;
}

}  // namespace eegsweep::host
