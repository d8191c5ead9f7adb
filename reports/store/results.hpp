#pragma once

// What a result folder holds; docs/results.md gives its layout.

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "reports/store/result_table.hpp"

namespace eegsweep::reports {

constexpr int kResultFormatVersion = 1;

/// The method of a row that scores a nested choice among all configurations. Followed by a colon and a
/// method's name, it is a choice among that method's.
constexpr std::string_view kNestedPrefix = "nested";

/// The trials and folds that several rows of the table share.
struct EvaluationRecord {
  std::vector<std::string> classes;
  /// One for each trial.
  std::vector<int> labels;
  /// Positions in `labels`, fold after fold. The offsets say where each fold starts, and then the total.
  std::vector<int> test_trials, test_offsets;
  /// The same offsets for the training trials.
  std::vector<int> train_offsets;
  /// Each trial's place among all the cues of its sessions, the dropped ones included.
  std::vector<int> trial_ids = {};
  /// Empty, or for each trial a number that it shares with the trials that it overlaps.
  std::vector<int> trial_groups = {};
  /// How often the sweep was repeated on shuffled labels.
  int permutations = 0;
};

/// A feature that a selector kept in a fold.
struct SelectedFeature {
  /// A position in the evaluation's configurations.
  std::int32_t config;
  std::int32_t fold, band, feature;
};

/// A parameter's value as inner cross-validation chose it in a fold.
struct TunedValue {
  std::int32_t config, fold;
  char parameter[24];
  double value;
};

/// The configuration that nested selection chose in a fold.
struct ChosenConfig {
  std::int32_t config, fold;
  char winner[16];
};

struct StageTime {
  std::string stage;
  /// Summed over the workers.
  double seconds = 0;
};

struct Results {
  ResultTable table;
  /// Those columns of the table that hold a configuration's parameters.
  std::vector<std::string> parameter_columns;
  std::vector<StageTime> stage_times;
  std::map<std::string, std::string> provenance;
  /// Further tables about some configurations, by name.
  std::map<std::string, Table> extras = {};
};

}  // namespace eegsweep::reports
