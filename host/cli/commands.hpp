#pragma once

// Each command writes to the standard streams and returns the program's exit status.

#include <filesystem>
#include <string>

#include "datasets/simulator.hpp"
#include "host/gpu_report/gpu_report.hpp"
#include "host/run/hardware.hpp"
#include "host/run/runner.hpp"

namespace eegsweep::host {

enum ExitStatus : std::uint8_t { kDone = 0, kOtherFailure = 1, kBadInput = 2, kSomeFailed = 3 };

struct RunOptions : HardwareOptions {
  std::filesystem::path sweep;
  /// Empty for a folder named after the sweep file.
  std::filesystem::path out;
  bool quiet = false;
  /// A warning about the data is then a refusal.
  bool strict = false;
  /// Empty, or "K/N".
  std::string shard;
};

struct SimulateOptions {
  std::filesystem::path out;
  datasets::Simulation simulation;
  int subjects = 4, sessions = 1;
};

struct ImportOptions {
  /// Recordings, or one sweep file.
  std::vector<std::string> files;
  std::filesystem::path out = ".";
  /// Each is "label=class".
  std::vector<std::string> events;
  std::string subject, session;
  /// Empty, or the seconds from the cue at which an epoch starts and ends.
  std::vector<double> window;
};

/// For `scaling` and `complexity`.
struct CostOptions {
  /// Each is empty for its default.
  std::vector<std::string> methods;
  std::vector<int> channels, trials, bands;
  /// Of the channels: "motor", "random" or "selection".
  std::string order = "motor";
};

struct ModelOptions {
  /// For `fit`. Each is empty for its default.
  std::string config, subject;
  std::vector<std::string> sessions;
  std::filesystem::path results;
  /// For `predict`: the labels of the cues, if not those of the training.
  std::vector<std::string> events;
  /// For `predict`: a new user's labelled recordings.
  std::vector<std::filesystem::path> calibration;
};

struct FetchOptions {
  /// Empty for a list of the data sets.
  std::string name;
  /// Each is empty for its default.
  std::filesystem::path folder;
  std::string mirror;
  std::vector<int> subjects;
};

/// The whole program. It sets the process's signal handlers.
int run_command_line(int argc, char** argv);

/// With an empty `out` it writes sweep.toml.
int init_command(const std::vector<std::filesystem::path>& files, std::filesystem::path out);
int import_command(const ImportOptions& options);
int fetch_command(const FetchOptions& options);
int run_command(const RunOptions& options);
int fit_command(const ModelOptions& options, const RunOptions& run);
/// `run.sweep`, if not empty, says how to read the files.
int predict_command(const std::filesystem::path& model, const std::vector<std::filesystem::path>& files,
                    const ModelOptions& options, const RunOptions& run);
int folds_command(const RunOptions& options);
int plan_command(const RunOptions& options);
int check_command(const RunOptions& options, bool as_json);
/// Lists the papers if the name is empty. With `simulated_subjects`, stand-ins take the place of the data.
int reproduce_command(const std::string& name, std::filesystem::path data, int simulated_subjects,
                      const RunOptions& options);
/// Tests the named back end, or with "auto" every one that can run here.
int selftest_command(const BackendRequest& request);
int gpu_report_command(const GpuReportOptions& options);
/// Without `out`, the report of one folder goes into it.
int report_command(const std::vector<std::filesystem::path>& folders, std::filesystem::path out);
/// Without a sweep file it simulates its subjects.
int scaling_command(const CostOptions& options, const RunOptions& run);
int complexity_command(const CostOptions& options, const RunOptions& run);
/// `sweep`, if not empty, says how to read the file.
int inspect_command(const std::filesystem::path& file, const std::filesystem::path& sweep, bool as_json);
int simulate_command(const SimulateOptions& options);
/// Describes the named method, or lists all if the name is empty.
int methods_command(const std::string& name, bool as_markdown);

/// `run_study` with a progress bar and the findings on the terminal.
RunSummary run_in_view(const Hardware& hardware, const Study& study, const Plan& plan,
                       const Destination& destination, Team& team, bool quiet);
/// Prints why rows failed, if any did.
ExitStatus report_failures(const std::string& failures);

}  // namespace eegsweep::host
