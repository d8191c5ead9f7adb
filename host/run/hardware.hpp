#pragma once

#include "host/cli/commands.hpp"
#include "host/run/runner.hpp"

namespace eegsweep::host {

/// The back end and resources that the command line asks for, and the running of studies on them.
class Hardware {
 public:
  /// Ranks on one machine divide its cores, memory and GPUs.
  explicit Hardware(const RunOptions& options, Team::Place local = {});

  const Resources& resources() const { return resources_; }
  /// The back end, and why it was chosen.
  std::string description() const;
  /// Reads the recordings on no more threads than were asked for.
  Study study_of(Sweep sweep) const { return Study(std::move(sweep), resources_.threads); }
  /// A GPU must first pass its self-test.
  kernels::Backend& checked_backend() const;
  /// Shows progress and findings. The back end must have been checked.
  RunSummary run(const Study& study, const Plan& plan, const std::filesystem::path& folder, Team& team) const;

 private:
  ChosenBackend choice_;
  Resources resources_;
  bool quiet_;
};

/// `out`, or if that is empty a folder named after the sweep file.
inline std::filesystem::path result_folder(const std::filesystem::path& sweep,
                                           const std::filesystem::path& out) {
  return out.empty() ? sweep.stem().concat("-results") : out;
}

/// Prints why rows failed, if any did.
ExitStatus report_failures(const std::string& failures);

}  // namespace eegsweep::host
