#include "reports/store/shards.hpp"

#include <fmt/format.h>

#include <set>

#include "reports/store/journal.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::reports {

namespace fs = std::filesystem;

fs::path shard_folder(const fs::path& folder, int number, int count) {
  return folder / fmt::format("shard-{}-of-{}", number, count);
}

Shards shards_in(const fs::path& folder) {
  std::error_code ignored;
  const fs::file_time_type own = fs::last_write_time(folder / "results.h5", ignored);
  std::set<int> counts;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename().string();
    const double count = name.starts_with("shard-") ? number_in(name.substr(name.rfind('-') + 1)) : 0;
    if (count >= 1 && count <= 1e6 && entry.last_write_time(ignored) > own)
      counts.insert(static_cast<int>(count));
  }
  if (counts.empty()) return {};
  if (counts.size() > 1)
    throw UnusableFolder(fmt::format("{}: holds shards of {}; move those of one split elsewhere",
                                     folder.string(), fmt::join(counts, " and of ")));
  Shards shards;
  std::vector<int> missing;
  for (int number = 1; number <= *counts.begin(); ++number) {
    const fs::path shard = shard_folder(folder, number, *counts.begin());
    fs::exists(shard / "results.h5") && !Journal::is_unfinished(shard) ? shards.finished.push_back(shard)
                                                                       : missing.push_back(number);
  }
  if (!missing.empty())
    shards.missing = fmt::format("{} lacks shard {} of {}; run each with --shard K/{}", folder.string(),
                                 fmt::join(missing, ", "), *counts.begin(), *counts.begin());
  if (shards.finished.empty()) throw UnusableFolder(shards.missing);
  return shards;
}

}  // namespace eegsweep::reports
