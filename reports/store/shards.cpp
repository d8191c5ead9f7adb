#include "reports/store/shards.hpp"

#include <fmt/format.h>

#include <set>

#include "reports/store/notices.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::reports {
namespace {

namespace fs = std::filesystem;

bool has_finished(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / "results.h5", ignored) && !is_unfinished(folder);
}

/// Without a notice, the shards count that finished after the folder's own run did.
std::optional<int> shards_by_provenance(const fs::path& folder) {
  if (is_unfinished(folder)) return std::nullopt;
  std::set<int> counts;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename().string();
    const std::optional<int> count = shard_count_in(name.substr(name.rfind('-') + 1));
    if (!name.starts_with("shard-") || !count || counts.contains(*count)) continue;
    if (!has_finished(folder) ||
        (has_finished(entry) && read_provenance(entry)["finished"] > read_provenance(folder)["finished"]))
      counts.insert(*count);
  }
  if (counts.empty()) return std::nullopt;
  if (counts.size() > 1)
    throw UnusableFolder(fmt::format("{}: holds shards of {}; move those of one split elsewhere",
                                     folder.string(), fmt::join(counts, " and of ")));
  return *counts.begin();
}

void check_one_sweep(const std::vector<fs::path>& shards, const fs::path& folder) {
  std::map<std::string, std::string> first = read_provenance(shards.front());
  for (const fs::path& shard : shards) {
    std::map<std::string, std::string> own = read_provenance(shard);
    for (const char* key : {"sweep_file", "data_hash", "version", "precision"}) {
      if (own[key] != first[key])
        throw UnusableFolder(fmt::format("{}: {} and {} differ in their {}; run the older one again",
                                         folder.string(), shards.front().filename().string(),
                                         shard.filename().string(), key));
    }
  }
}

}  // namespace

fs::path shard_folder(const fs::path& folder, int number, int count) {
  return folder / fmt::format("shard-{}-of-{}", number, count);
}

ResultParts parts_of(const fs::path& folder) {
  std::optional<int> count = noted_shards(folder);
  if (!count) count = shards_by_provenance(folder);
  if (!count) return {.folders = {folder}};

  ResultParts parts{.folders = {}, .are_shards = true};
  std::vector<int> missing;
  for (int number = 1; number <= *count; ++number) {
    if (const fs::path shard = shard_folder(folder, number, *count); has_finished(shard)) {
      parts.folders.push_back(shard);
    } else {
      missing.push_back(number);
    }
  }
  if (!missing.empty())
    parts.missing = fmt::format("{} lacks shard {} of {}; run each with --shard K/{}", folder.string(),
                                fmt::join(missing, ", "), *count, *count);
  if (parts.folders.empty()) throw UnusableFolder(parts.missing);
  check_one_sweep(parts.folders, folder);
  return parts;
}

}  // namespace eegsweep::reports
