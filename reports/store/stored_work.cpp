#include "reports/store/stored_work.hpp"

#include <algorithm>
#include <set>

#include "datasets/text.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

std::vector<std::filesystem::path> sorted_entries(const std::filesystem::path& folder) {
  std::error_code ignored;
  std::vector<std::filesystem::path> entries(std::filesystem::directory_iterator(folder, ignored), {});
  std::ranges::sort(entries);
  return entries;
}

void add_own_files(const std::filesystem::path& folder, std::vector<std::filesystem::path>& files) {
  std::error_code ignored;
  if (std::filesystem::exists(folder / "results.h5", ignored)) files.push_back(folder / "results.h5");
  std::ranges::copy(earlier_files_in(folder), std::back_inserter(files));
}

}  // namespace

StoredWork::StoredWork(ResultFile file) : file_(std::move(file)), outline_(file_.outline().value()) {
  for (int e = 0; e < std::ssize(outline_.evaluations); ++e)
    evaluations_by_key_.emplace(outline_.evaluations[e].work_key, e);
  for (const WorkPage& page : file_.pages()) pages_.emplace(page.evaluation, page);
}

void StoredWork::fill_in(int evaluation, WantedRows& rows) const {
  const auto key_of = [&](int configuration) { return outline_.key_of(evaluation, configuration); };
  const auto is_wanted = [&](int configuration) { return rows.wants(key_of(configuration)); };

  const auto [first, end] = pages_.equal_range(evaluation);
  for (const auto& [number, page] : std::ranges::subrange(first, end)) {
    const auto configurations =
        std::span(outline_.configurations_of(evaluation)).subspan(page.first_row, page.rows);
    if (std::ranges::none_of(configurations, is_wanted)) continue;

    const std::vector<std::string> work = file_.work_in(page);
    for (std::size_t k = 0; k < work.size(); ++k) rows.fill_in(key_of(configurations[k]), work[k]);
  }
}

bool StoredWork::fill_in(WantedRows& rows) const {
  const auto [first, end] = evaluations_by_key_.equal_range(rows.work_key());
  for (const auto& [key, evaluation] : std::ranges::subrange(first, end)) fill_in(evaluation, rows);
  return first != end;
}

std::filesystem::path earlier_folder(const std::filesystem::path& folder) { return folder / "earlier-runs"; }

std::vector<std::filesystem::path> earlier_files_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files = sorted_entries(earlier_folder(folder));
  std::erase_if(files, [](const std::filesystem::path& file) {
    return file.extension() != ".h5" || !datasets::parse_number(file.stem().string());
  });
  return files;
}

std::vector<std::filesystem::path> result_files_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  add_own_files(folder, files);
  for (const std::filesystem::path& entry : sorted_entries(folder)) {
    const std::string name = entry.filename().string();
    if (name.starts_with("shard-") || name == kJoinedShardsName) add_own_files(entry, files);
  }
  return files;
}

std::vector<StoredWork> stored_work_for(const Outline& outline, const std::filesystem::path& folder) {
  std::set<std::string> keys;
  for (const OutlinedEvaluation& evaluation : outline.evaluations) keys.insert(evaluation.work_key);

  std::vector<StoredWork> found;
  for (const std::filesystem::path& path : result_files_in(folder)) {
    try {
      ResultFile file(path);
      if (std::ranges::any_of(file.work_keys(), [&](const std::string& key) { return keys.contains(key); }))
        found.emplace_back(std::move(file));
    } catch (const UnusableFolder&) {
      // Its work is computed anew.
      continue;
    }
  }
  return found;
}

}  // namespace eegsweep::reports
