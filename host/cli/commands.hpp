#pragma once

// Each command writes to the standard streams and returns the program's exit status.

#include <filesystem>
#include <string>

#include "datasets/simulator.hpp"
#include "host/backends.hpp"

namespace eegsweep::host {

enum ExitStatus : std::uint8_t { kDone = 0, kOtherFailure = 1, kBadInput = 2, kSomeFailed = 3 };

struct RunOptions {
  std::filesystem::path sweep;
  /// Empty for a folder named after the sweep file.
  std::filesystem::path out;
  BackendRequest backend;
  /// Zero for every core.
  int threads = 0;
  /// Empty for the default budget.
  std::string memory;
  bool quiet = false;
};

struct SimulateOptions {
  std::filesystem::path out;
  datasets::Simulation simulation;
  int subjects = 4, sessions = 1;
};

int run_command(const RunOptions& options);
int plan_command(const RunOptions& options);
/// Lists the papers if the name is empty.
int reproduce_command(const std::string& name, const std::filesystem::path& data, const RunOptions& options);
/// Tests the named back end, or with "auto" every one that can run here.
int selftest_command(const BackendRequest& request);
int report_command(const std::filesystem::path& folder);
int inspect_command(const std::filesystem::path& file, bool as_json);
int simulate_command(const SimulateOptions& options);
/// Describes the named method, or lists all if the name is empty.
int methods_command(const std::string& name, bool as_markdown);

}  // namespace eegsweep::host
