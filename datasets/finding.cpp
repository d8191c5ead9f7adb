#include "datasets/finding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <span>

namespace eegsweep::datasets {

const char* name_of(Severity severity) {
  return severity == Severity::note ? "note" : severity == Severity::warning ? "warning" : "error";
}

std::string Finding::line() const { return fmt::format("{}: {}", name_of(severity), message); }

void Findings::note(const char* kind, const std::string& about, const std::string& text) {
  add(about, {kind, Severity::note, text});
}

void Findings::warn(const char* kind, const std::string& about, const std::string& text) {
  add(about, {kind, Severity::warning, text});
}

void Findings::add(const std::string& about, const Finding& finding) {
  entries_.emplace_back(about, finding);
}

std::vector<Finding> Findings::list() const {
  constexpr std::size_t kMostNamed = 3;
  std::vector<Finding> all;
  std::vector<std::vector<std::string>> names;
  std::map<std::string, std::size_t> places;
  for (const auto& [about, finding] : entries_) {
    const std::string key = finding.message + (finding.severity == Severity::note ? "" : about);
    const auto [entry, is_new] = places.try_emplace(key, all.size());
    if (is_new) {
      all.push_back(finding);
      names.emplace_back();
    }
    if (std::ranges::count(names[entry->second], about) == 0) names[entry->second].push_back(about);
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (!names[k].front().empty()) all[k].message = listed(names[k], kMostNamed) + ": " + all[k].message;
  }
  std::ranges::stable_sort(all, [](const Finding& a, const Finding& b) {
    return a.severity != b.severity ? a.severity > b.severity : a.kind < b.kind;
  });
  return all;
}

std::string listed(const std::vector<std::string>& names, std::size_t most) {
  if (names.size() < 2) return names.empty() ? "" : names.front();
  const bool all = names.size() <= most + 1;
  return fmt::format("{} and {}", fmt::join(std::span(names).first(all ? names.size() - 1 : most), ", "),
                     all ? names.back() : fmt::format("{} more", names.size() - most));
}

std::string counted(std::ptrdiff_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace eegsweep::datasets
