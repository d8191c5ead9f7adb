#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace eegsweep::datasets {

/// What is known of a public data set.
struct Preset {
  std::string name;
  /// Its folder in the cache.
  std::string collection;
  /// Alternative forms of the data set, each a list of patterns. The first with any file is taken.
  std::vector<std::vector<std::string>> forms;
  /// Regular expressions on a file's name.
  std::string subject, session;
  std::map<std::string, std::string> events;
  /// In seconds from the cue.
  std::array<double, 2> window;
  /// Where its files lie, or the page that hands them out if there are no `downloads`.
  std::string address;
  /// For each subject, the paths of its files below `address`.
  std::vector<std::vector<std::string>> downloads = {};
  /// The list of SHA-256 sums below `address`, if one is published.
  std::string checksums = {};
  std::vector<std::string> classes = {};
  std::vector<std::string> channel_names = {};
};

const std::vector<Preset>& presets();
/// Null if there is none of that name.
const Preset* find_preset(std::string_view name);
std::vector<std::string> preset_names();

/// What T1 and T2 stand for in a file with a name of PhysioNet's, such as S001R04.edf.
struct PhysionetTask {
  std::string name;
  std::array<const char*, 2> classes;
};
std::optional<PhysionetTask> physionet_task(const std::filesystem::path& file);

/// Where `fetch` keeps a data set: below $EEGSWEEP_CACHE, or else in the user's cache folder.
std::filesystem::path cache_folder(const Preset& preset);

}  // namespace eegsweep::datasets
