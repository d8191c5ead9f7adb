#pragma once

// All that turns work into rows. It needs neither the recordings nor the sweep file, so the rows of an
// interrupted run, or of folds that several shards scored, can be made from a result folder alone.

#include <functional>

#include "reports/store/coded_table.hpp"

namespace eegsweep::reports {

/// The trials of one cohort in one window.
struct OutlinedTrials {
  std::vector<std::string> classes;
  /// As in `EvaluationRecord`.
  std::vector<int> labels, ids, groups;
  /// In online replay, the seconds from the cue at which the sliding window ends.
  std::vector<double> course_ends;
  /// The seconds from the cue at which the window ends.
  double window_end = 0;

  bool operator==(const OutlinedTrials&) const = default;
  static void members(auto& self, auto& archive) {
    archive(self.classes, self.labels, self.ids, self.groups, self.course_ends, self.window_end);
  }
};

struct OutlinedConfiguration {
  /// It changes with anything in the configuration that can change a result.
  std::uint64_t key = 0;
  /// The columns that say how many filters and how many selected features were used, as places in
  /// `Outline::column_lists`.
  std::int32_t filter_columns = 0, selection_columns = 0;
  /// Whether its rows have `usual_bands` and `usual_kinds`.
  std::int32_t selects_bands = 0, selects_kinds = 0;
};

struct OutlinedEvaluation {
  /// Among all of the study's evaluations, of which a shard has some.
  int number = 0;
  /// The `number` of the first that has the same folds for another window. It gets the nested rows.
  int first_alike = 0;
  /// Places in `Outline::trial_sets` and `Outline::configuration_lists`.
  int trial_set = 0, configuration_list = 0;
  /// Whether its folds are the steps of an online replay, which are scored together.
  bool is_replay = false;
  /// Whether other shards score some of its folds, so that it has work but no rows.
  bool is_divided = false;
  /// As in `EvaluationRecord`.
  std::vector<int> test_trials = {}, test_offsets = {}, train_offsets = {};

  /// It changes with the program, the back end, the trials and the way in which they are scored, but not with
  /// the numbers of repeats and permutations.
  std::string work_key = {};
  /// What names the work on each fold, and on each scored fold of the shuffled labels.
  std::vector<std::uint64_t> fold_ids = {}, shuffle_ids = {};
  /// By configuration, the keys that stand in for those of configurations which borrow further data.
  std::map<int, std::uint64_t> borrowing_keys = {};

  int folds() const { return static_cast<int>(fold_ids.size()); }

  static void members(auto& self, auto& archive) {
    archive(self.number, self.first_alike, self.trial_set, self.configuration_list, self.is_replay,
            self.is_divided, self.test_trials, self.test_offsets, self.train_offsets, self.work_key,
            self.fold_ids, self.shuffle_ids, self.borrowing_keys);
  }
};

/// The rows that a run is to make.
struct Outline {
  std::vector<std::string> columns, parameter_columns;
  std::map<std::string, std::string> provenance;
  /// The shuffles of each row. Where the permutation test combines them, the provenance says how often.
  int permutations = 0;

  std::vector<OutlinedConfiguration> configurations;
  /// The configurations among which each nested search chooses, in ascending order.
  std::vector<std::vector<int>> searches;
  /// A row for each configuration, and then one for each search.
  CodedTable configuration_cells;

  std::vector<OutlinedEvaluation> evaluations;
  CodedTable evaluation_cells;

  std::vector<OutlinedTrials> trial_sets;
  /// Each is ascending.
  std::vector<std::vector<int>> configuration_lists;
  std::vector<std::vector<std::string>> column_lists;
  /// What `usual_kinds` calls each kind of feature.
  std::vector<std::string> kind_names;

  const OutlinedTrials& trials_of(int evaluation) const {
    return trial_sets[evaluations[evaluation].trial_set];
  }
  /// One for each of its rows but the nested ones.
  const std::vector<int>& configurations_of(int evaluation) const {
    return configuration_lists[evaluations[evaluation].configuration_list];
  }
  /// With the evaluation's `work_key`, it names a row's work.
  std::uint64_t key_of(int evaluation, int configuration) const;

  /// The evaluations whose rows must be made together: those that share nested rows, or else each alone.
  std::vector<std::vector<int>> groups() const;
  /// Those that it makes.
  std::size_t rows() const;

  /// Adds an evaluation of another outline that has the same configurations, with these of them.
  void add_evaluation(const Outline& source, int evaluation, std::vector<int> kept);
  /// A copy without evaluations.
  Outline without_evaluations() const;

  static void members(auto& self, auto& archive) {
    archive(self.columns, self.parameter_columns, self.provenance, self.permutations, self.configurations,
            self.searches, self.configuration_cells, self.evaluations, self.evaluation_cells, self.trial_sets,
            self.configuration_lists, self.column_lists, self.kind_names);
  }
};

/// The trials that train in each fold of one of an outline's evaluations, fold after fold.
using TrainingTrials = std::function<std::vector<int>(int evaluation)>;

std::string to_bytes(const Outline& outline);
/// Throws `DamagedBytes`.
Outline outline_from(std::string_view bytes);

}  // namespace eegsweep::reports
