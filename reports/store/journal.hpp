#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "reports/store/results.hpp"

struct sqlite3;

namespace eegsweep::reports {

/// The finished work in a result folder, which outlives a killed run and serves later ones. It is a cache:
/// results.h5 never depends on it. One thread may use it at a time, and the folder must be locked.
class Journal {
 public:
  explicit Journal(const std::filesystem::path& folder);

  bool has_any_work() const;
  bool has(const std::string& key) const;
  std::optional<std::string> find(const std::string& key) const;

  /// Marks the folder as unfinished. `outline` has the columns and provenance of the results to come.
  void begin_run(const Results& outline, std::size_t rows);
  /// Stores all of both, or nothing. The rows serve a report of an interrupted run.
  void add(const std::vector<std::pair<std::string, std::string>>& work,
           const std::vector<std::vector<std::string>>& rows);
  /// The results are stored. The folder keeps a notice until it has their report.
  void end_run();

  /// Where a rank other than the first keeps its work until the first takes it over.
  static std::filesystem::path rank_folder(const std::filesystem::path& folder, int rank);
  /// Moves in the work of every rank's folder.
  void absorb_ranks();

  static bool exists_in(const std::filesystem::path& folder);
  /// The rows so far, if the folder's last run did not end.
  static std::optional<Results> unfinished_results(const std::filesystem::path& folder);

 private:
  class Statement;

  std::filesystem::path folder_;
  std::shared_ptr<sqlite3> database_;
};

}  // namespace eegsweep::reports
