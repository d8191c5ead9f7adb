#pragma once

#include <filesystem>
#include <span>

namespace eegsweep::reports {

/// Writes a results.h5 into `folder` with the rows whose folds were divided among these shards of one sweep.
/// A row that lacks a shard is left out.
void join_shards(std::span<const std::filesystem::path> shards, const std::filesystem::path& folder);

}  // namespace eegsweep::reports
