#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace eegsweep::reports {

/// Where shard `number`, counted from 1, keeps its results within a result folder.
std::filesystem::path shard_folder(const std::filesystem::path& folder, int number, int count);

/// From now on the folder's results are those of its `count` shards, unless this shard's folder is refused.
void begin_shard(const std::filesystem::path& folder, int number, int count);

/// Where the results of a folder lie.
struct ResultParts {
  /// The folder itself, or those of its shards that have finished. There is at least one.
  std::vector<std::filesystem::path> folders;
  /// The folders that were named, whose earlier runs belong to the search.
  std::vector<std::filesystem::path> roots;
  bool are_shards = false;
  /// Names the shards that are absent or unfinished; empty if there are none.
  std::string missing = {};
};

/// The folder's own run, whatever shards lie there.
inline ResultParts run_in(const std::filesystem::path& folder) {
  return {.folders = {folder}, .roots = {folder}};
}

/// The last run that began in the folder decides, and no file's time does. Refuses shards of unlike sweeps.
ResultParts parts_of(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
