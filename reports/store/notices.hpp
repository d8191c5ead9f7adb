#pragma once

// The text files that say what state a result folder is in. People read them, and so does the program.

#include <filesystem>
#include <optional>
#include <string_view>

namespace eegsweep::reports {

constexpr int kMostShards = 1'000'000;

/// Refuses the folder if a file of the user's has a notice's name.
void claim_notices(const std::filesystem::path& folder);

/// A run of the whole sweep begins. From now on the folder's results are no longer those of its shards.
void note_run(const std::filesystem::path& folder);
/// The folder's results are those of its own run.
void note_no_shards(const std::filesystem::path& folder);
/// The folder's results are those of `count` shards in folders within it. Many may call it at once.
void note_shard(const std::filesystem::path& folder, int count);
/// The results are whole, but the report is not theirs yet.
void note_results(const std::filesystem::path& folder);
/// The report is that of the folder's results. It ends no unfinished run.
void note_report(const std::filesystem::path& folder);

/// Whether the last run began, and has not stored its results.
bool is_unfinished(const std::filesystem::path& folder);
/// The number of shards, if the last run that began was one of them. Release 0.2 noted none.
std::optional<int> noted_shards(const std::filesystem::path& folder);
/// Nothing if the text is no possible number of shards.
std::optional<int> shard_count_in(std::string_view text);
/// Whether a sweep has its report there, or will have.
bool is_folder_of_sweep(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
