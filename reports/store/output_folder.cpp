#include "reports/store/output_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "datasets/digest.hpp"
#include "datasets/new_file.hpp"

namespace eegsweep::reports {
namespace {

constexpr const char* kListName = ".eegsweep-files";
constexpr std::string_view kExports = "report-exports/";

std::string hash_of(std::string_view content) { return datasets::Digest().add(content).hex(); }

/// Whether a file begins as eegsweep's file of that name does.
bool looks_own(const std::string& name, std::string_view content) {
  const std::map<std::string, std::string_view> marks{
      {"results.csv", "dataset,subject,session,config,method,"},
      {"report.html", "<title>eegsweep: "},
      {"summary.json", "\"above_chance\": {"},
      {"scaling.csv", "method,config,backend,n_channels,"},
      {"comparison.csv", "dataset,table,row,subject,ours,"},
      {"sweep.toml", "[data]\nfiles = \"simulated/*.h5\"\n\n[grid]\nwindow = [0.5, 3.5]\n"}};
  return marks.contains(name) && content.substr(0, 1000).find(marks.at(name)) != std::string_view::npos;
}

}  // namespace

OutputFolder::OutputFolder(std::filesystem::path folder) : folder_(std::move(folder)) {
  std::ifstream list(folder_ / kListName);
  if (!list) presume_unlisted();
  for (std::string hash, kind, name; list >> hash >> kind && std::getline(list >> std::ws, name);) {
    if (name.find("..") == std::string::npos) entries_.emplace(name, Entry{hash, kind != "written"});
  }
}

void OutputFolder::presume_unlisted() {
  const auto presume = [&](const std::string& name, const std::string& content) {
    entries_.emplace(name, Entry{hash_of(content), true});
  };
  for (const char* name :
       {"results.csv", "report.html", "summary.json", "scaling.csv", "comparison.csv", "sweep.toml"}) {
    if (const std::string content = content_of(folder_ / name); looks_own(name, content))
      presume(name, content);
  }
  if (!entries_.contains("report.html")) return;
  std::error_code ignored;
  for (const std::filesystem::directory_entry& entry :
       std::filesystem::directory_iterator(folder_ / kExports, ignored)) {
    if (entry.is_regular_file(ignored))
      presume(std::string(kExports) + entry.path().filename().string(), content_of(entry));
  }
}

bool OutputFolder::is_replaceable(const std::string& name) const {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::symlink_status(folder_ / name, ignored);
  if (!std::filesystem::is_regular_file(status)) return !std::filesystem::exists(status);
  const std::string hash = hash_of(content_of(folder_ / name));
  const auto [first, end] = entries_.equal_range(name);
  return std::any_of(first, end, [&](const auto& entry) { return entry.second.hash == hash; });
}

void OutputFolder::claim(const std::vector<std::string>& names) const {
  for (const std::string& name : names) {
    if (!is_replaceable(name)) refuse_foreign_file(folder_ / name);
  }
}

void OutputFolder::announce(const std::string& name, std::string_view content) {
  std::error_code ignored;
  const bool exists = std::filesystem::exists(folder_ / name, ignored);
  const std::string old = exists ? content_of(folder_ / name) : "";
  if (!exists || old != content) claim({name});
  entries_.erase(name);
  if (exists) entries_.emplace(name, Entry{hash_of(old)});
  entries_.emplace(name, Entry{hash_of(content)});
  save();
}

void OutputFolder::write(const std::string& name, std::string_view content) {
  announce(name, content);
  datasets::write_file(folder_ / name, content);
}

std::vector<std::string> OutputFolder::replace_exports(const std::map<std::string, std::string>& contents) {
  std::error_code ignored;
  for (const auto& [name, entry] : entries_) {
    if (name.starts_with(kExports) && !entry.is_presumed &&
        !contents.contains(name.substr(kExports.size())) && is_replaceable(name))
      std::filesystem::remove(folder_ / name, ignored);
  }
  std::vector<std::string> kept;
  std::map<std::string, std::pair<std::string_view, Entry>> written;
  for (const auto& [file, content] : contents) {
    const std::string name = std::string(kExports) + file;
    if (!is_replaceable(name)) {
      kept.push_back(name);
      continue;
    }
    written[name] = {content, entries_.emplace(name, Entry{hash_of(content)})->second};
  }
  save();
  std::erase_if(entries_, [&](const auto& entry) {
    return written.contains(entry.first) || !std::filesystem::exists(folder_ / entry.first, ignored);
  });
  for (const auto& [name, file] : written) {
    datasets::write_file(folder_ / name, file.first);
    entries_.emplace(name, file.second);
  }
  save();
  return kept;
}

void OutputFolder::save() const {
  std::string text;
  for (const auto& [name, entry] : entries_)
    text += fmt::format("{} {} {}\n", entry.hash, entry.is_presumed ? "presumed" : "written", name);
  datasets::write_file(folder_ / kListName, text);
}

std::string content_of(const std::filesystem::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

void refuse_foreign_file(const std::filesystem::path& path) {
  throw UnusableFolder(path.string() +
                       ": was not written by eegsweep, or has been changed since, and would be replaced; "
                       "move it away, or choose another folder with --out");
}

}  // namespace eegsweep::reports
