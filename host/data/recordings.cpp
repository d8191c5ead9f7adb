#include "host/data/recordings.hpp"

#include <algorithm>
#include <atomic>
#include <regex>
#include <set>
#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/file_error.hpp"
#include "datasets/resampling.hpp"
#include "host/config/spelling.hpp"
#include "host/data/eeg_channels.hpp"
#include "host/data/file_list.hpp"
#include "host/data/naming.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// In the file's name, or else in ever longer ends of its path.
std::optional<std::string> match_in_path(const fs::path& file, const std::string& pattern, const char* key,
                                         const DataSpec& data) {
  const fs::path whole = fs::absolute(file).lexically_normal();
  fs::path tail;
  for (auto part = whole.end(); part != whole.begin();) {
    --part;
    tail = tail.empty() ? *part : *part / tail;
    if (auto found = first_match(tail.string(), pattern, key, data.origins); found && !found->empty())
      return found;
  }
  return std::nullopt;
}

/// What the file states, or else what the pattern finds, or else `otherwise`.
void identify_by(const char* key, const std::string& pattern, const std::string& otherwise,
                 const DataSpec& data, std::string& value, datasets::Recording& recording) {
  if (pattern.empty()) {
    if (value.empty()) value = otherwise;
  } else if (value.empty()) {
    value = match_in_path(recording.path, pattern, key, data).value_or("");
    if (value.empty())
      data.origins.of(key).refuse(fmt::format(
          "{} = '{}' matches no part of the file name {} or of its path; adjust it, or leave that file out",
          key, pattern, recording.path.filename().string()));
  } else if (const auto found = first_match(recording.path.filename(), pattern, key, data.origins);
             found && found->find(value) == std::string::npos) {
    recording.warn("conflicting-sources",
                   fmt::format("it states that its {0} is \"{1}\", which is taken, but {0} = '{2}' finds "
                               "\"{3}\". Remove the key, or write the file again with the right {0}.",
                               key, value, pattern, *found));
  }
}

/// All that `open_file` needs beside the file's place in the list.
struct Opening {
  const DataSpec& data;
  const DataUse& use;
  FileList list;
  std::vector<std::string> default_subjects;
  datasets::ScreeningOptions screening;
};

datasets::ScreeningOptions screening_for(const DataSpec& data, const DataUse& use) {
  datasets::ScreeningOptions options{.reach = {0, 0},
                                     .amplitude = data.rejection.amplitude,
                                     .given_unit = datasets::microvolts_per(data.reading.unit)};
  std::vector<Interval> windows = use.windows;
  if (data.rejection.window) windows.push_back(*data.rejection.window);
  for (const Interval window : windows) {
    options.reach = {std::min(options.reach.start, window.low), std::max(options.reach.end, window.high)};
    if (window == data.rejection.window.value_or(window))
      options.amplitude_windows.push_back({window.low, window.high});
  }
  std::vector<std::string> keys;
  keys.reserve(data.events.size());
  for (const auto& [label, name] : data.events) keys.push_back(datasets::label_key(label));
  options.is_cue = [keys](const datasets::Event& event) {
    const auto is_named = [&](const std::string& label) {
      return std::ranges::any_of(keys, [own = datasets::label_key(label)](const std::string& key) {
        return datasets::names_label(key, own);
      });
    };
    return is_named(event.label) || std::ranges::any_of(event.aliases, is_named);
  };
  return options;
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

void prepare_for_model(const std::vector<std::string>& channels, datasets::Recording& recording) {
  std::set<std::string> keys;
  for (const std::string& name : channels) keys.insert(datasets::channel_key(name));
  const auto is_used = [&](const datasets::Channel& channel) {
    return keys.contains(datasets::channel_key(channel.name));
  };
  if (std::ranges::any_of(recording.channels, is_used)) {
    for (datasets::Channel& channel : recording.channels) channel.is_eeg = is_used(channel);
  }
  for (datasets::Event& event : recording.events) {
    if (event.flaw != datasets::Flaw::undisclosed && event.flaw != datasets::Flaw::unlabelled) continue;
    event.label = kUnknownClass;
    event.flaw = event.segment < 0 ? datasets::Flaw::outside : datasets::Flaw::none;
  }
}

struct OpenedFile {
  std::vector<Source> sources = {};
  /// Those of the sessions that were left out, too.
  std::vector<datasets::Identity> identities = {};
  std::vector<fs::path> parts = {};
  bool has_default_subject = false;
  std::exception_ptr failure = {};
};

OpenedFile open_file(const Opening& opening, std::size_t place) {
  const DataSpec& data = opening.data;
  datasets::Recording recording = datasets::open_recording(opening.list.files[place], data.reading);
  if (recording.channels.empty() || recording.samples() == 0)
    data.origins.of("files").refuse(recording.path.string() + " holds no signals; leave it out");
  recording.name = opening.list.names[place].string();
  const bool has_default_subject = recording.identity.subject.empty();
  datasets::Identity& identity = recording.identity;
  if (identity.dataset.empty() || (!recording.epoched && !data.name.empty()))
    identity.dataset = data.name.empty() ? opening.list.folder_name : data.name;
  identify_by("subject", data.subject_pattern, opening.default_subjects[place], data, identity.subject,
              recording);
  identify_by("session", data.session_pattern, "1", data, identity.session, recording);
  std::set<std::string> sessions;
  for (const datasets::Event& event : recording.events)
    sessions.insert(event.session.empty() ? recording.identity.session : event.session);
  if (sessions.empty()) sessions = {recording.identity.session};
  OpenedFile opened{.parts = recording.parts, .has_default_subject = has_default_subject};
  for (const std::string& session : sessions)
    opened.identities.push_back({recording.identity.dataset, recording.identity.subject, session});
  std::erase_if(sessions, [&](const std::string& session) { return !is_wanted(data.sessions, session); });
  if (sessions.empty() || !is_wanted(data.subjects, recording.identity.subject)) return opened;

  if (opening.use.needs_classes()) {
    choose_eeg_channels(data, recording);
  } else {
    prepare_for_model(opening.use.model_channels, recording);
  }
  datasets::ScreeningOptions options = opening.screening;
  if (recording.labelled) options.is_cue = [](const datasets::Event&) { return true; };
  const datasets::Screening screening = datasets::screen(recording, options);
  if (data.resample) recording = datasets::resampled(recording, *data.resample);
  for (const std::string& session : sessions) {
    Source& part = opened.sources.emplace_back(Source{recording, screening});
    part.recording.identity.session = session;
    part.recording.events.clear();
    part.screening.contents.clear();
    for (datasets::Index k = 0; k < std::ssize(recording.events); ++k) {
      if (!recording.events[k].session.empty() && recording.events[k].session != session) continue;
      if (screening.contents.contains(k))
        part.screening.contents[std::ssize(part.recording.events)] = screening.contents.at(k);
      part.recording.events.push_back(recording.events[k]);
    }
  }
  return opened;
}

std::vector<OpenedFile> open_files(const Opening& opening) {
  std::vector<OpenedFile> opened(opening.list.files.size());
  // Some formats are read whole, so only a few files are open at once.
  constexpr int kMostAtOnce = 4;
  std::atomic<std::size_t> next = 0;
  kernels::run_workers(kMostAtOnce, [&] {
    for (std::size_t k = next++; k < opened.size(); k = next++) {
      try {
        opened[k] = open_file(opening, k);
      } catch (...) {
        opened[k].failure = std::current_exception();
      }
    }
  });
  // A file that another goes on in has been read with that one.
  std::set<fs::path> parts;
  for (const OpenedFile& file : opened) parts.insert(file.parts.begin(), file.parts.end());
  for (std::size_t k = 0; k < opened.size(); ++k) {
    if (parts.contains(opening.list.files[k])) opened[k] = {};
  }
  return opened;
}

/// So that the user can mend all of the files at once.
void throw_failures(const std::vector<OpenedFile>& opened, datasets::Findings& findings) {
  std::exception_ptr first;
  for (const OpenedFile& file : opened) {
    try {
      if (file.failure && first) std::rethrow_exception(file.failure);
    } catch (const datasets::FileError& error) {
      findings.add("", {kRefusedInput, datasets::Severity::error, error.what()});
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): a fault of the sweep file is said once.
    }
    if (!first) first = file.failure;
  }
  if (first) std::rethrow_exception(first);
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

std::vector<Source> open_sources(const DataSpec& data, const DataUse& use, datasets::Findings& findings) {
  Opening opening{data, use, list_files(data, findings), {}, screening_for(data, use)};
  datasets::Findings about_names;
  opening.default_subjects = data.subject_pattern.empty()
                                 ? default_subjects(opening.list.names, use.joins_people, about_names)
                                 : std::vector<std::string>(opening.list.names.size());
  std::vector<OpenedFile> opened = open_files(opening);
  throw_failures(opened, findings);
  if (std::ranges::any_of(opened, &OpenedFile::has_default_subject)) findings.add(about_names);
  std::vector<Source> sources;
  std::set<std::string> subjects, sessions;
  for (OpenedFile& file : opened) {
    for (Source& source : file.sources) {
      for (const datasets::Finding& finding : std::exchange(source.recording.findings, {}))
        findings.add(source.recording.name, finding);
      sources.push_back(std::move(source));
    }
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
