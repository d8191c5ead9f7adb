#pragma once

#include "host/cli/commands.hpp"
#include "host/run/cost_point.hpp"
#include "reports/store/journal.hpp"

namespace eegsweep::host {

/// One row of a scaling study or a comparison of costs.
struct CostPoint {
  Configuration configuration;
  /// Cells that say what it is.
  Cells labels;
  int train_size = kAllTrials;
  /// If not zero, each fold selects this many of the configuration's channels.
  int selected_channels = 0;
};

/// Where a study of costs has its report: in `out`, or in a folder within if `out` is a sweep's. Refuses a
/// folder in which the report or the study's table, NAME.csv, would replace a user's file.
std::filesystem::path claim_cost_report(const std::filesystem::path& out, const std::string& name);

/// Measures each point alone in a process of its own, and keeps it in the output folder, so that a later run
/// measures only what is new. The caller must not have started any thread.
class CostMeter {
 public:
  /// Without a sweep file it simulates subjects in `out`. It audits the data, and shows the findings.
  CostMeter(const CostOptions& options, RunOptions run, std::filesystem::path out);

  const Sweep& sweep() const { return sweep_; }
  /// See `channels_by_priority`.
  const std::vector<std::string>& shared_channels() const { return shared_channels_; }
  /// The method, and the settings that tell it from the method's other configurations, but for one key.
  std::string name_of(const Configuration& configuration, std::string_view ignored_key = "") const;

  /// On each back end. The table so far is kept in `file`.
  reports::Table measure(const std::vector<CostPoint>& points, std::vector<std::string> columns,
                         const std::string& file);
  /// The data, the processor and the version.
  const std::string& setting() const { return setting_; }
  /// Prints a report's text, and returns the command's exit status.
  int finish(const reports::Table& table, const std::string& text,
             const std::filesystem::path& report_folder) const;

 private:
  Cells measure(const CostPoint& point, const std::string& backend);

  RunOptions run_;
  std::filesystem::path out_;
  Sweep sweep_;
  std::vector<std::string> shared_channels_, backends_;
  /// `key_` changes with the data, the machine and the program.
  std::string setting_, key_;
  std::optional<reports::Journal> journal_;
  std::size_t reused_ = 0;
};

}  // namespace eegsweep::host
