#pragma once

// The installed interface. Everything else in this project is internal.

#include <filesystem>
#include <functional>
#include <memory>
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

/// Unfiltered trials.
struct Epochs {
  /// Trials × channels × samples, in microvolts.
  std::vector<double> values;
  std::vector<std::string> channels;
  std::size_t samples = 0;
  double sfreq = 0;
  /// The time of each trial's first sample from its cue, in seconds.
  double tmin = 0;
};

struct Predictions {
  /// One class for each trial.
  std::vector<std::string> labels;
  /// Trial after trial, one for each of `Model::classes`.
  std::vector<double> probabilities;
  std::vector<std::string> warnings;
};

/// A fitted method, as `eegsweep fit` and Python's `Classifier` save it. Copies share it, and any thread may
/// use it.
class EEGSWEEP_API Model {
 public:
  /// As `eegsweep fit` does. An empty `config` is the winner in the folder `options.out`, and an empty
  /// `subject` is all.
  static Model fit(const std::filesystem::path& sweep_file, const std::string& config = "",
                   const std::string& subject = "", const Options& options = {});
  static Model load(const std::filesystem::path& file, const Options& options = {});
  void save(const std::filesystem::path& file) const;

  std::vector<std::string> classes() const;
  std::vector<std::string> channels() const;
  double sfreq() const;
  /// The messages of the warnings about the training data; none after `load`.
  std::vector<std::string> warnings() const;

  /// Matches the channels by name, and refuses another rate.
  Predictions predict(const Epochs& epochs) const;

 private:
  struct State;
  Model() = default;

  std::shared_ptr<State> state_;
};

EEGSWEEP_API const char* version();

}  // namespace eegsweep
