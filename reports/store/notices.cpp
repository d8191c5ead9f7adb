#include "reports/store/notices.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <fstream>

#include "datasets/new_file.hpp"
#include "datasets/text.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUnfinishedName = "UNFINISHED.txt";
constexpr const char* kShardsName = "SHARDS.txt";

constexpr std::string_view kNoticeStart = "The last run in this folder";
constexpr std::string_view kRunNotice =
    "The last run in this folder has not finished. Run the same command to go on with it.\n"
    "Any results, report and summary here are from an earlier run, or partial.\n";
constexpr std::string_view kReportNotice =
    "The last run in this folder has no report yet, and any table, report and summary here may be out of "
    "date or "
    "partial.\n"
    "Run `eegsweep report` on this folder, after all of its shards if it has any.\n";
constexpr std::string_view kShardsStart = "The last run in this folder was one of ";

/// Shards on several machines write the same text at once, so they cannot share a temporary name, and none
/// may empty the file while another reads it.
void write_in_place(const fs::path& path, std::string_view text) {
  if (content_of(path) == text) return;
  std::error_code error;
  fs::create_directories(path.parent_path(), error);
  std::ofstream(path, std::ios::app).close();
  if (!(std::ofstream(path, std::ios::in | std::ios::binary) << text << std::flush))
    datasets::fail_to_write(path, errno);
  fs::resize_file(path, text.size(), error);
  if (error) datasets::fail_to_write(path, error.value());
}

}  // namespace

void claim_notices(const fs::path& folder) {
  for (const char* name : {kUnfinishedName, kShardsName}) {
    const std::string content = content_of(folder / name);
    if (!content.empty() && !content.starts_with(kNoticeStart)) refuse_foreign_file(folder / name);
  }
}

void note_run(const fs::path& folder) {
  datasets::write_file(folder / kUnfinishedName, kRunNotice);
  note_no_shards(folder);
}

void note_no_shards(const fs::path& folder) { fs::remove(folder / kShardsName); }

void note_shard(const fs::path& folder, int count) {
  claim_notices(folder);
  write_in_place(folder / kShardsName,
                 fmt::format("{}{} shards, so its results are those in shard-*-of-{}.\n"
                             "Any results.h5 beside this file is from an earlier run.\n",
                             kShardsStart, count, count));
  write_in_place(folder / kUnfinishedName, kReportNotice);
}

void note_results(const fs::path& folder) { datasets::write_file(folder / kUnfinishedName, kReportNotice); }

void note_report(const fs::path& folder) {
  if (content_of(folder / kUnfinishedName) == kReportNotice) fs::remove(folder / kUnfinishedName);
}

bool is_unfinished(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / kUnfinishedName, ignored) &&
         content_of(folder / kUnfinishedName) != kReportNotice;
}

std::optional<int> noted_shards(const fs::path& folder) {
  const std::string content = content_of(folder / kShardsName);
  if (!content.starts_with(kShardsStart)) return std::nullopt;
  const std::string_view rest = std::string_view(content).substr(kShardsStart.size());
  return shard_count_in(rest.substr(0, rest.find(' ')));
}

std::optional<int> shard_count_in(std::string_view text) {
  const double count = datasets::parse_number(text).value_or(0);
  if (count < 1 || count > kMostShards) return std::nullopt;
  return static_cast<int>(count);
}

bool is_folder_of_sweep(const fs::path& folder) {
  constexpr const char* kSigns[] = {"results.h5", "summary.json", kUnfinishedName, kShardsName};
  std::error_code ignored;
  return std::ranges::any_of(kSigns, [&](const char* name) { return fs::exists(folder / name, ignored); });
}

}  // namespace eegsweep::reports
