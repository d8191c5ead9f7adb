#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "reports/store/results.hpp"
#include "reports/store/work_log.hpp"

struct sqlite3;

namespace eegsweep::reports {

/// What a run that has not ended keeps, so that it outlives being killed: its outline in a database, and its
/// work in a `WorkLog`. Once the run's results.h5 has that work, the journal is emptied. It keeps other
/// processes from the folder's journal while it lives. Only `work` may be used by several threads at once.
class Journal {
 public:
  explicit Journal(const std::filesystem::path& folder);

  WorkLog& work() { return *work_; }
  const WorkLog& work() const { return *work_; }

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
  struct WithoutWork {};

  Journal(const std::filesystem::path& folder, WithoutWork tag);

  /// Opens the database, and holds its lock from then on.
  void open();
  void remove_files();
  bool has_table(const char* name) const;

  std::filesystem::path folder_;
  std::shared_ptr<sqlite3> database_;
  /// It is read only once the lock is held.
  std::unique_ptr<WorkLog> work_;
};

}  // namespace eegsweep::reports
