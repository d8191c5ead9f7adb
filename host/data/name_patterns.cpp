#include "host/data/name_patterns.hpp"

#include <fmt/format.h>

#include <regex>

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

[[noreturn]] void refuse_unmatched(const char* key, const std::string& pattern, const DataSpec& data,
                                   const datasets::Recording& recording) {
  data.origins.of(key).refuse(fmt::format(
      "{} = '{}' matches no part of the file name {} or of its path; adjust it, or leave that file out", key,
      pattern, recording.path.filename().string()));
}

/// What the file states, or else what the pattern finds, or else `otherwise`.
void identify_by(const char* key, const std::string& pattern, const std::string& otherwise,
                 const DataSpec& data, std::string& value, datasets::Recording& recording) {
  if (pattern.empty()) {
    if (value.empty()) value = otherwise;
  } else if (value.empty()) {
    value = match_in_path(recording.path, pattern, key, data).value_or("");
    if (value.empty()) refuse_unmatched(key, pattern, data, recording);
  } else if (const auto found = first_match(recording.path.filename(), pattern, key, data.origins);
             found && found->find(value) == std::string::npos) {
    recording.warn("conflicting-sources",
                   fmt::format("it states that its {0} is \"{1}\", which is taken, but {0} = '{2}' finds "
                               "\"{3}\". Remove the key, or write the file again with the right {0}.",
                               key, value, pattern, *found));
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

void identify(const DataSpec& data, const std::string& default_subject, datasets::Recording& recording) {
  identify_by("subject", data.subject_pattern, default_subject, data, recording.identity.subject, recording);
  identify_by("session", data.session_pattern, "1", data, recording.identity.session, recording);
}

void identify_for_model(const DataSpec& data, datasets::Recording& recording) {
  const auto found_by = [&](const char* key, const std::string& pattern) {
    const std::string own_name = fs::absolute(recording.path).lexically_normal().string();
    return pattern.empty() ? own_name : match_in_path(recording.path, pattern, key, data).value_or(own_name);
  };
  datasets::Identity& identity = recording.identity;
  if (identity.subject.empty()) {
    // The data set is only the file's folder, and one session's files may lie in several.
    identity.dataset.clear();
    identity.subject = found_by("subject", data.subject_pattern);
  }
  if (identity.session.empty())
    identity.session = data.session_pattern.empty() ? "1" : found_by("session", data.session_pattern);
}

void take_class_from_name(const DataSpec& data, bool is_needed,
                          const std::function<bool(const datasets::Event&)>& is_cue,
                          datasets::Recording& recording) {
  const std::optional<std::string> found = match_in_path(recording.path, data.class_pattern, "class", data);
  if (!found && is_needed) refuse_unmatched("class", data.class_pattern, data, recording);
  if (!recording.epoched) std::erase_if(recording.events, std::not_fn(is_cue));
  if (recording.events.empty()) recording.events = {recording.event_at("", 0)};

  for (datasets::Event& event : recording.events) {
    event.label = found.value_or(kUnknownClass);
    event.aliases.clear();
  }
  recording.labelled = true;
}

}  // namespace eegsweep::host
