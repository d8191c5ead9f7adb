#include "reports/store/shards.hpp"

#include <fmt/format.h>

#include <algorithm>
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

/// When the folder's run ended, or began if it is unfinished, by its own record. Such times sort as text.
/// It is empty if no run can be read there.
std::string recorded_time(const fs::path& folder) {
  try {
    return read_provenance(folder)["finished"];
  } catch (const UnusableFolder&) {
    return {};
  }
}

/// For each number of shards that the folder has any of, the time at which the last of those finished.
std::map<int, std::string> splits_in(const fs::path& folder) {
  std::map<int, std::string> splits;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename().string();
    const std::optional<int> count = shard_count_in(name.substr(name.rfind('-') + 1));
    if (name.starts_with("shard-") && count)
      splits[*count] = std::max(splits[*count], has_finished(entry) ? recorded_time(entry) : "");
  }
  return splits;
}

/// The number of the shards that hold the folder's results, unless its own run does. The notice decides, but
/// release 0.2 wrote none, and shards may have been copied in since.
std::optional<int> current_split(const fs::path& folder) {
  const std::map<int, std::string> splits = splits_in(folder);
  if (splits.empty()) return std::nullopt;

  std::set<int> current;
  std::string since;
  if (const std::optional<int> noted = noted_shards(folder); noted && splits.contains(*noted)) {
    since = splits.at(*noted);
    if (since.empty()) return noted;
    current.insert(*noted);
  } else {
    since = recorded_time(folder);
    // A run that is going on, or is damaged, may be the later one. Reading it says what is wrong.
    if (since.empty() && (is_unfinished(folder) || has_finished(folder))) return std::nullopt;
  }
  for (const auto& [count, time] : splits) {
    if (time > since || since.empty()) current.insert(count);
  }

  if (current.empty()) return std::nullopt;
  if (current.size() > 1)
    throw UnusableFolder(fmt::format("{}: holds shards of {}; move those of one split elsewhere",
                                     folder.string(), fmt::join(current, " and of ")));
  return *current.begin();
}

void check_one_sweep(const std::vector<fs::path>& shards, const fs::path& folder) {
  std::map<std::string, std::string> first = read_provenance(shards.front());
  for (const fs::path& shard : shards) {
    std::map<std::string, std::string> own = read_provenance(shard);
    // Releases up to 0.2 divided no rows, and so shared the work out in another way.
    if (own.contains("divided_rows") != first.contains("divided_rows")) own["version"].clear();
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

void begin_shard(const fs::path& folder, int number, int count) {
  claim_result_folder(shard_folder(folder, number, count));
  note_shard(folder, count);
}

ResultParts parts_of(const fs::path& folder) {
  const std::optional<int> count = current_split(folder);
  if (!count) return run_in(folder);

  ResultParts parts{.folders = {}, .roots = {folder}, .are_shards = true};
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
  if (parts.folders.empty()) throw UnusableFolder(parts.missing + ", or delete the shards' folders");
  check_one_sweep(parts.folders, folder);
  return parts;
}

}  // namespace eegsweep::reports
