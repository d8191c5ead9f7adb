#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>

#include "reports/store/results.hpp"
#include "reports/store/work.hpp"

struct sqlite3;

namespace eegsweep::reports {

/// The work of a run that has not ended, which outlives its being killed. Once the run's results.h5 has that
/// work, the journal is emptied. Any thread may call it, and the folder must be locked.
class Journal {
 public:
  explicit Journal(const std::filesystem::path& folder);

  /// Stores all of them, or none.
  void add(std::span<const WorkBlock> blocks);
  bool has_work(const std::string& work_key) const;
  /// Adds to the rows what it has of their work, in the order in which it came.
  void add_to(WantedRows& rows) const;

  /// Marks the folder as unfinished. `packed_outline` is `to_bytes` of the run's outline.
  void begin_run(std::string_view packed_outline);
  /// That of the last run that began, unless it ended.
  std::optional<Outline> outline() const;
  /// The results are stored, so their work is forgotten. The folder keeps a notice until it has their report.
  void end_run();
  /// The rows so far and their total, if a release up to 0.2 was interrupted.
  std::optional<std::pair<Results, std::size_t>> rows_of_early_release() const;

  /// Measurements of `complexity` and `scaling`, which are kept for good.
  std::optional<std::string> find_note(const std::string& key) const;
  void add_note(const std::string& key, const std::string& value);

  /// Where a rank other than the first keeps its work until the first takes it over.
  static std::filesystem::path rank_folder(const std::filesystem::path& folder, int rank);
  /// The folders of that kind which have a journal.
  static std::vector<std::filesystem::path> rank_folders_in(const std::filesystem::path& folder);
  /// Moves in the work of every rank's folder.
  void absorb_ranks();

  static bool exists_in(const std::filesystem::path& folder);

 private:
  class Statement;

  void open();
  void remove_files();
  bool has_table(const char* name) const;
  void absorb(const Journal& other);

  std::filesystem::path folder_;
  mutable std::mutex mutex_;
  std::shared_ptr<sqlite3> database_;
  /// The blocks of each work key. An index in the file would make each commit rewrite many pages.
  std::map<std::string, std::vector<std::int64_t>> blocks_;
};

}  // namespace eegsweep::reports
