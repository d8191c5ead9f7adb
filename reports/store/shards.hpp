#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace eegsweep::reports {

/// Where shard `number`, counted from 1, keeps its results within a result folder.
std::filesystem::path shard_folder(const std::filesystem::path& folder, int number, int count);

struct Shards {
  std::vector<std::filesystem::path> finished;
  /// Names those that are absent or unfinished; empty if there are none.
  std::string missing;
};

/// Empty if the folder has no shards, or newer results of its own.
Shards shards_in(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
