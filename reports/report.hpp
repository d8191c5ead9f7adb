#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "datasets/finding.hpp"
#include "reports/store/outline.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::reports {

struct ReportTexts {
  /// For a terminal: the best configurations and the time per stage.
  std::string summary;
  /// Each cause of failure once; empty if every row is good.
  std::string failures;
  bool lacks_shards = false;
  /// All of them, and those that the audit before the work could not make.
  std::vector<datasets::Finding> findings = {}, later_findings = {};
};

/// Writes the report of one or more result folders into `out`. The shards in a folder are merged, and give it
/// a results.csv.
ReportTexts write_report(const std::vector<std::filesystem::path>& folders, const std::filesystem::path& out);

/// That of the run that has just stored these results in the folder, whatever shards lie there.
ReportTexts write_report_of_run(const std::filesystem::path& folder, Results results, const Outline& outline);

/// A folder's report without writing anything: the content of each export by its name, and of results.csv,
/// summary.json and summary.txt, the text for a terminal.
std::map<std::string, std::string> report_files(const std::filesystem::path& folder);

}  // namespace eegsweep::reports
