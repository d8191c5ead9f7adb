#pragma once

#include "reports/store/result_file.hpp"

namespace eegsweep::reports {

/// The work in one result file. Any thread may call it.
class StoredWork {
 public:
  /// The file must have an outline.
  explicit StoredWork(ResultFile file);

  const ResultFile& file() const { return file_; }
  const Outline& outline() const { return outline_; }

  /// Gives the rows what they lack of the work on one of the file's evaluations.
  void fill_in(int evaluation, WantedRows& rows) const;
  /// The same for every evaluation with the rows' work key. Returns whether there is one.
  bool fill_in(WantedRows& rows) const;

 private:
  ResultFile file_;
  Outline outline_;
  std::multimap<std::string, int> evaluations_by_key_;
  std::multimap<int, WorkPage> pages_;
};

/// The folder, beside those of the shards, for the rows whose folds several of them scored.
constexpr const char* kJoinedShardsName = "joined-shards";

/// Every file of results in a folder: its own, those of its shards, and what is left of earlier runs of each.
std::vector<std::filesystem::path> result_files_in(const std::filesystem::path& folder);

/// Where a folder keeps the rows of earlier runs that its results.h5 lacks.
std::filesystem::path earlier_folder(const std::filesystem::path& folder);
std::vector<std::filesystem::path> earlier_files_in(const std::filesystem::path& folder);

/// Those of the folder's files that have work for some evaluation of `outline`. A damaged one has none.
std::vector<StoredWork> stored_work_for(const Outline& outline, const std::filesystem::path& folder);

}  // namespace eegsweep::reports
