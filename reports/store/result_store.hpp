#pragma once

#include <filesystem>
#include <memory>

#include "reports/store/output_folder.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::reports {

/// Refuses a folder in which a run would replace a user's file.
void claim_result_folder(const std::filesystem::path& folder);

/// Writes a result folder as rows finish, so that memory does not grow with the grid. Earlier results
/// in the folder stay untouched until `finish`. Callers keep all use of HDF5 from overlapping.
class ResultWriter {
 public:
  /// Creates the folder, and locks it against other runs. Refuses one where it would replace a user's file.
  explicit ResultWriter(const std::filesystem::path& folder);
  ~ResultWriter();
  ResultWriter(const ResultWriter&) = delete;
  ResultWriter& operator=(const ResultWriter&) = delete;

  /// Makes room for one row for each of `configs`, and returns the evaluation's number.
  int add_evaluation(const EvaluationRecord& record, const std::vector<std::string>& configs);
  /// `config` is a position in the evaluation's `configs`.
  void write_row(int evaluation, int config, const RowDetails& details);
  void finish(const Results& results);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// If the folder's last run was interrupted, its rows so far, with the provenance "partial".
Results read_results(const std::filesystem::path& folder);
/// That of the folder's results.h5 alone.
std::map<std::string, std::string> read_provenance(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
