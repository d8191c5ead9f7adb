#include "host/data/file_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "datasets/own_outputs.hpp"
#include "host/data/file_patterns.hpp"
#include "host/data/naming.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

fs::path plain(const fs::path& file) { return fs::absolute(file).lexically_normal(); }

fs::path in_real_folder(const fs::path& file) {
  return fs::weakly_canonical(fs::absolute(file).parent_path()) / file.filename();
}

fs::path common_folder(const std::vector<fs::path>& files,
                       const std::function<fs::path(const fs::path&)>& resolved) {
  fs::path common = resolved(files.front()).parent_path();
  for (const fs::path& file : files) {
    const fs::path folder = resolved(file).parent_path();
    while (*folder.lexically_relative(common).begin() == "..") common = common.parent_path();
  }
  return common;
}

/// Names in another letter case, and subjects' folders without a match.
void mention_missed(const DataSpec& data, const std::string& pattern, const std::set<fs::path>& taken,
                    datasets::Findings& findings) {
  std::error_code ignored;
  const bool is_folder = fs::is_directory(data.folder / with_home(pattern), ignored);
  for (const fs::path& path :
       is_folder ? std::vector<fs::path>() : matching_paths(data.folder, pattern, true)) {
    if (!taken.contains(path) && fs::is_regular_file(path, ignored) &&
        std::ranges::none_of(taken,
                             [&](const fs::path& file) { return fs::equivalent(file, path, ignored); }))
      findings.warn(
          "missed-files", path.string(),
          fmt::format(
              "is left out, as it differs from \"{}\" in letter case. Rename it, or add a pattern for it.",
              pattern));
  }
  if (!data.subjects.empty()) return;
  const fs::path folders = is_folder ? with_home(pattern) / "sub-*" : with_home(pattern).parent_path();
  for (const fs::path& folder :
       folders.empty() ? std::vector<fs::path>() : matching_paths(data.folder, folders.string())) {
    const auto next = taken.lower_bound(folder);
    const bool has_file = next != taken.end() && next->string().starts_with((folder / "").string());
    if (!has_file && fs::is_directory(folder, ignored) && numbered_person(folder.filename()) &&
        !fs::equivalent(folder, data.folder, ignored))
      findings.note("missed-files", folder.string(),
                    "has no recording that files matches, so that subject is not scored. If it should be, "
                    "add a pattern for its files.");
  }
}

std::vector<fs::path> matched_files(const DataSpec& data, datasets::Findings& findings) {
  std::set<fs::path> seen, all;
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const std::string& pattern : data.files) {
    const fs::path whole = data.folder / with_home(pattern);
    std::vector<fs::path> matches = fs::is_directory(whole, ignored)
                                        ? datasets::bids_recordings(whole, data.task)
                                        : matching_paths(data.folder, pattern);
    std::erase_if(matches, [&](const fs::path& path) {
      if (fs::is_symlink(path, ignored) && !fs::exists(path, ignored))
        findings.warn("missed-files", path.string(),
                      "is a link that leads nowhere, and is left out. Fetch its content, as with `datalad "
                      "get`, or remove it.");
      return !fs::is_regular_file(path, ignored);
    });
    if (matches.empty()) {
      data.origins.of("files").refuse(
          fmt::format("no file matches \"{}\"; patterns start from the folder {}", pattern,
                      fs::weakly_canonical(fs::absolute(data.folder / ".")).string()));
    }
    for (const fs::path& match : matches) {
      all.insert(match);
      if (seen.insert(fs::canonical(match)).second) {
        files.push_back(match);
      } else if (std::ranges::count(files, match.filename(), &fs::path::filename) == 0) {
        findings.note("duplicate-trials", match.string(),
                      "is a link to another of the files, and is read once.");
      }
    }
  }
  for (const std::string& pattern : data.files) mention_missed(data, pattern, all, findings);
  return files;
}

/// The trials of `eegsweep folds` stay if there is no other recording, since they are then what was meant.
void pass_over_own_outputs(std::vector<fs::path>& files, datasets::Findings& findings) {
  using datasets::OwnOutput;
  std::map<fs::path, OwnOutput> kinds;
  for (const fs::path& file : files) kinds[file] = datasets::kind_of_own_output(file);
  const bool has_recording =
      std::ranges::any_of(kinds, [](const auto& entry) { return entry.second == OwnOutput::none; });
  std::erase_if(files, [&](const fs::path& file) {
    if (kinds[file] == (has_recording ? OwnOutput::none : OwnOutput::derived_trials)) return false;
    findings.note("own-outputs", file.string(), "written by eegsweep itself, and not read as a recording.");
    return true;
  });
}

}  // namespace

std::vector<fs::path> names_from_common_folder(const std::vector<fs::path>& files) {
  const fs::path common = common_folder(files, plain);
  std::vector<fs::path> names;
  names.reserve(files.size());
  for (const fs::path& file : files) names.push_back(plain(file).lexically_relative(common));
  return names;
}

FileList list_files(const DataSpec& data, datasets::Findings& findings) {
  FileList list{matched_files(data, findings), {}, {}};
  std::set<fs::path> companions;
  for (const fs::path& file : list.files) {
    for (const fs::path& other : datasets::companions_of(file, data.reading)) {
      if (plain(other) != plain(file)) companions.insert(plain(other));
    }
  }
  std::erase_if(list.files, [&](const fs::path& file) { return companions.contains(plain(file)); });
  pass_over_own_outputs(list.files, findings);
  if (list.files.empty())
    data.origins.of("files").refuse(
        "files matches only files of events or labels, or eegsweep's own results and models; name the "
        "recordings");
  std::ranges::sort(list.files, {}, [](const fs::path& path) { return std::pair(path.filename(), path); });
  const fs::path real = common_folder(list.files, in_real_folder);
  list.folder_name = real.has_filename() ? real.filename().string() : "data";
  list.names = names_from_common_folder(list.files);
  return list;
}

}  // namespace eegsweep::host
