#include "host/data/recordings.hpp"

#include <algorithm>
#include <atomic>
#include <regex>
#include <set>

#include "datasets/channel_names.hpp"
#include "datasets/resampling.hpp"
#include "host/data/file_patterns.hpp"
#include "host/sweep/spelling.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> listed_files(const DataSpec& data) {
  std::set<fs::path> seen;
  std::vector<fs::path> files;
  for (const std::string& pattern : data.files) {
    std::error_code ignored;
    const fs::path whole = data.folder / with_home(pattern);
    const std::vector<fs::path> matches = fs::is_directory(whole, ignored)
                                              ? datasets::bids_recordings(whole, data.task)
                                              : matching_files(data.folder, pattern);
    if (matches.empty()) {
      data.origins.of("files").refuse(
          fmt::format("no file matches \"{}\"; patterns start from the folder {}", pattern,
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

void identify(datasets::Recording& recording, const DataSpec& data, const std::string& folder_name) {
  auto& [dataset, subject, session] = recording.identity;
  if (dataset.empty() || (!recording.epoched && !data.name.empty()))
    dataset = data.name.empty() ? folder_name : data.name;
  if (subject.empty())
    subject = data.subject_pattern.empty()
                  ? recording.path.stem().string()
                  : part_of_name(recording.path, data.subject_pattern, "subject", data);
  if (session.empty())
    session = data.session_pattern.empty()
                  ? "1"
                  : part_of_name(recording.path, data.session_pattern, "session", data);
}

/// A number also picks the name that ends in it, as 7 picks "S007".
bool picks(const std::string& wanted, const std::string& name) {
  const auto number = datasets::parse_number(wanted);
  return wanted == name ||
         (number && number == datasets::parse_number(name.substr(name.find_last_not_of("0123456789") + 1)));
}

bool is_wanted(const std::vector<std::string>& wanted, const std::string& name) {
  return wanted.empty() ||
         std::ranges::any_of(wanted, [&](const std::string& one) { return picks(one, name); });
}

void check_all_found(const std::vector<std::string>& wanted, const std::set<std::string>& found,
                     const char* key, const DataSpec& data) {
  for (const std::string& one : wanted) {
    if (std::ranges::any_of(found, [&](const std::string& name) { return picks(one, name); })) continue;
    data.origins.of(key).refuse(fmt::format("{} lists \"{}\", which the files do not have; {}", key, one,
                                            suggestion(one, std::vector(found.begin(), found.end()))));
  }
}

struct OpenedFile {
  std::vector<Source> sources;
  /// Those of the sessions that were left out, too.
  std::vector<datasets::Identity> identities;
  std::exception_ptr failure;
};

OpenedFile open_file(const fs::path& path, const DataSpec& data, const std::string& folder_name) {
  datasets::Recording recording = datasets::open_recording(path, data.reading);
  if (recording.channels.empty())
    data.origins.of("files").refuse(path.string() + " holds no signals; leave it out");
  identify(recording, data, folder_name);
  std::set<std::string> sessions;
  for (const datasets::Event& event : recording.events)
    sessions.insert(event.session.empty() ? recording.identity.session : event.session);
  if (sessions.empty()) sessions = {recording.identity.session};
  OpenedFile opened;
  for (const std::string& session : sessions)
    opened.identities.push_back({recording.identity.dataset, recording.identity.subject, session});
  std::erase_if(sessions, [&](const std::string& session) { return !is_wanted(data.sessions, session); });
  if (sessions.empty() || !is_wanted(data.subjects, recording.identity.subject)) return opened;

  for (datasets::Channel& channel : recording.channels) {
    if (std::ranges::count(data.excluded_channels, datasets::channel_key(channel.name),
                           datasets::channel_key) > 0)
      channel.is_eeg = false;
  }
  const datasets::Screening screening = datasets::screen(recording, data.rejection);
  if (data.resample) recording = datasets::resampled(recording, *data.resample);
  for (const std::string& session : sessions) {
    datasets::Recording& part = opened.sources.emplace_back(Source{recording, screening}).recording;
    part.identity.session = session;
    std::erase_if(part.events, [&](const datasets::Event& event) {
      return !event.session.empty() && event.session != session;
    });
  }
  return opened;
}

void check_excluded_exist(const std::vector<Source>& sources, const DataSpec& data) {
  std::set<std::string> names;
  for (const Source& source : sources) {
    for (const datasets::Channel& channel : source.recording.channels) names.insert(channel.name);
  }
  for (const std::string& name : data.excluded_channels) {
    if (std::ranges::count(names, datasets::channel_key(name), datasets::channel_key) > 0) continue;
    data.origins.of("exclude").refuse(fmt::format("no file has the channel \"{}\"; {}", name,
                                                  suggestion(name, std::vector(names.begin(), names.end()))));
  }
}

}  // namespace

std::optional<std::string> first_match(const std::string& text, const std::string& pattern, const char* key,
                                       const Origins& origins) {
  constexpr std::size_t kLongestPattern = 1000;
  if (pattern.size() > kLongestPattern)
    origins.of(key).refuse(fmt::format("{} is longer than {} characters; shorten it", key, kLongestPattern));
  std::smatch match;
  try {
    if (!std::regex_search(text, match, std::regex(pattern))) return std::nullopt;
  } catch (const std::regex_error&) {
    origins.of(key).refuse(fmt::format(
        "{} = '{}' is not a regular expression; check its brackets and backslashes", key, pattern));
  }
  return match[match.size() > 1 ? 1 : 0].str();
}

std::vector<Source> open_sources(const DataSpec& data) {
  const std::vector<fs::path> files = listed_files(data);
  const std::string folder_name = common_folder_name(files);
  std::vector<OpenedFile> opened(files.size());
  // Some formats are read whole, so only a few files are open at once.
  constexpr int kMostAtOnce = 4;
  std::atomic<std::size_t> next = 0;
  kernels::run_workers(kMostAtOnce, [&] {
    for (std::size_t k = next++; k < files.size(); k = next++) {
      try {
        opened[k] = open_file(files[k], data, folder_name);
      } catch (...) {
        opened[k].failure = std::current_exception();
        next = files.size();
      }
    }
  });
  std::vector<Source> sources;
  std::set<std::string> subjects, sessions;
  for (OpenedFile& file : opened) {
    if (file.failure) std::rethrow_exception(file.failure);
    std::ranges::move(file.sources, std::back_inserter(sources));
    for (const datasets::Identity& identity : file.identities) {
      subjects.insert(identity.subject);
      sessions.insert(identity.session);
    }
  }
  check_all_found(data.subjects, subjects, "subjects", data);
  check_all_found(data.sessions, sessions, "sessions", data);
  if (sources.empty())
    data.origins.of("sessions")
        .refuse("none of these subjects has any of these sessions; change either list");
  check_excluded_exist(sources, data);
  return sources;
}

}  // namespace eegsweep::host
