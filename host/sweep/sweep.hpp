#pragma once

#include "host/config/outside_model.hpp"
#include "host/config/specs.hpp"

namespace eegsweep::host {

/// A sweep file, checked and with its grid expanded.
struct Sweep {
  std::filesystem::path path;
  std::string text;
  DataSpec data;
  EvaluationSpec evaluation;
  std::vector<Configuration> configurations;
  /// Such as which grid keys pass which methods by.
  std::vector<std::string> remarks;
  /// The Python package adds them.
  OutsideModels models = {};
  /// For `eegsweep folds`, which comes before any file of predictions.
  bool awaits_predictions = false;

  /// Whether a tested trial's prediction depends on other tested trials. Online replay aligns by past ones
  /// only.
  bool is_transductive(const Configuration& configuration) const {
    return !configuration.settings.is("align", "none") && !evaluation.settings.is("scheme", "online");
  }
};

/// From the earliest start of any window to the latest end.
Interval all_windows(const Sweep& sweep);

/// Checks all that can be checked without the recordings.
/// Any `methods` replace those that the text names.
Sweep parse_sweep(const std::string& text, const std::filesystem::path& path,
                  const std::vector<std::string>& methods = {});
Sweep read_sweep(const std::filesystem::path& path);
/// Only its [data].
DataSpec read_sweep_data(const std::filesystem::path& path);

/// The keys of a sweep file's [data] that say how to read a recording and whose it is, without those that say
/// which, as TOML.
std::string reading_keys_of(const std::string& sweep_text);
/// All of its [data], as TOML.
std::string data_keys_of(const std::string& sweep_text);
std::string read_sweep_text(const std::filesystem::path& path);
/// How to read `file` by such keys. `origin` names where they stand, for messages.
DataSpec data_of_file(const std::filesystem::path& file, const std::string& reading_keys,
                      const std::string& origin);

}  // namespace eegsweep::host
