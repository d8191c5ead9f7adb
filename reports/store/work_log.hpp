#pragma once

// The finished work of a run that has not ended, in files that only grow. A database would make all threads
// take turns; here each thread that writes has a file to itself for that time.

#include <filesystem>
#include <memory>

#include "reports/store/work.hpp"

namespace eegsweep::reports {

/// What `add` has returned from outlives the process. Each block has a checksum, so one that a kill, a full
/// disk or a power cut has left incomplete is passed over, with the rest of its file.
///
/// The caller keeps other processes from the folder. Any thread may call `add`, `has_work` and `add_to`.
class WorkLog {
 public:
  /// Reads the index of all that the log of this result folder has.
  explicit WorkLog(const std::filesystem::path& result_folder);
  ~WorkLog();
  WorkLog(const WorkLog&) = delete;
  WorkLog& operator=(const WorkLog&) = delete;

  void add(std::span<const WorkBlock> blocks);
  bool has_work(const std::string& work_key) const;
  /// Adds to the rows what it has of their work, that of earlier runs first.
  void add_to(WantedRows& rows) const;

  /// A network file system may tell of a full disk only now.
  void close_files();

  /// Moves in the files of another folder's log, which must lie on the same file system.
  void absorb(const std::filesystem::path& other_result_folder);
  /// Deletes all of it.
  void clear();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace eegsweep::reports
