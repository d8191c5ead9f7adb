#pragma once

// The installed interface. Everything else in this project is internal.

#include <filesystem>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#define EEGSWEEP_API __attribute__((visibility("default")))

namespace eegsweep {

/// Input that was refused before anything was computed. The message gives the cause and the remedy.
class EEGSWEEP_API BadInput : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The flags of `eegsweep run`.
struct Options {
  /// Empty for NAME-results.
  std::filesystem::path out;
  std::string backend = "auto";
  std::string precision = "float64";
  /// Negative to choose one.
  int device = -1;
  /// Zero for every core.
  int threads = 0;
  /// Such as "8GiB"; empty for half of the machine's.
  std::string memory;
  /// Hears the share that is done, from any thread but never from two at once. If it throws, the sweep stops
  /// and passes that on; finished work is kept.
  std::function<void(double)> on_progress;
};

struct Results {
  std::filesystem::path folder;
  /// The best configurations, as the command prints them.
  std::string summary;
  /// The back end, and why it was chosen.
  std::string backend;
  /// The messages of the findings that are warnings. summary.json in the folder has all findings.
  std::vector<std::string> warnings;
  /// Why rows failed; empty if none did.
  std::string failures;
  /// The cells of results.csv.
  std::vector<std::string> columns;
  std::vector<std::vector<std::string>> rows;
};

/// Scores every configuration of a sweep file, and writes its result folder. It prints nothing.
EEGSWEEP_API Results run_sweep(const std::filesystem::path& sweep_file, const Options& options = {});

EEGSWEEP_API const char* version();

}  // namespace eegsweep
