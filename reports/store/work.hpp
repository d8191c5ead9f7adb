#pragma once

// Finished work as it is stored. The work of a row is a string of entries, each of which is whole in itself,
// so that what several runs, ranks or shards computed is joined by putting the strings together.

#include <cmath>
#include <functional>
#include <optional>

#include "kernels/groups.hpp"
#include "reports/store/bytes.hpp"
#include "reports/store/outline.hpp"

namespace eegsweep::reports {

enum class WorkKind : std::uint8_t {
  /// A fold's predictions.
  outcome,
  /// The score within a fold's training trials, by which nested selection chooses.
  inner_score,
  /// A fold's score on shuffled labels.
  shuffled_score
};

/// Some of the work of a row.
struct Task {
  WorkKind kind = WorkKind::outcome;
  /// On shuffled labels, all the steps of a replay are one fold.
  int first_fold = 0, folds = 0;
  /// The true labels count as one.
  int first_shuffle = 0, shuffles = 1;

  /// A step is one fold with one labelling.
  kernels::Index steps() const { return kernels::Index{folds} * shuffles; }
  auto operator<=>(const Task&) const = default;
};

using Tasks = std::vector<Task>;

/// Hears what one row of an outline still lacks. `row` is a place in the evaluation's configurations. Calls
/// for different evaluations may come at once.
using OnLack = std::function<void(int evaluation, kernels::Index row, const Tasks& lacking)>;

/// Stands for the score of a fold that failed on shuffled labels. NaN is a score that is undefined.
constexpr double kFailedScore = -HUGE_VAL;

/// What one configuration made of one fold.
struct FoldResult {
  struct Feature {
    std::int32_t band, feature, kind;
  };
  struct Value {
    std::string name;
    double value = 0;

    static void members(auto& self, auto& archive) { archive(self.name, self.value); }
  };

  /// Both are empty unless it failed.
  std::string status, message;
  std::int32_t channels = 0;
  /// Negative if it is unknown.
  std::int32_t rank = 0;
  /// The counts of the spatial filter and of the selector, after capping; zero without one.
  std::int32_t filters_used = 0, selection_used = 0;
  /// For each tested trial, and then for each trial's steps along the time course.
  std::vector<std::uint8_t> predictions;
  std::vector<Feature> selected;
  std::vector<Value> tuned;
  /// `decision_width` values for each tested trial.
  std::vector<double> decisions;

  bool failed() const { return !status.empty(); }
  /// The decision values come last, so that they can be cut off.
  static void members(auto& self, auto& archive) {
    archive(self.status, self.message, self.channels, self.rank, self.filters_used, self.selection_used,
            self.predictions, self.selected, self.tuned, self.decisions);
  }
};

/// Whether a later run may use an entry. A failure of the user's own model may pass, so it serves one run.
enum class Lifetime : std::uint8_t { lasting, one_run };

/// Each appends an entry to the work of a row.
void add_outcome(std::uint64_t fold_id, const FoldResult& result, Lifetime lifetime, std::string& work);
void add_inner_score(std::uint64_t fold_id, double score, Lifetime lifetime, std::string& work);
void add_shuffled_scores(std::uint64_t shuffle_id, int first_shuffle, std::span<const double> scores,
                         Lifetime lifetime, std::string& work);

/// Appends those entries of `more` that `work` lacks.
void merge_work(std::string_view more, std::string& work);

/// Reads the work of one evaluation's rows, a row at a time. Entries of other folds or shuffles are passed
/// over.
class RowWork {
 public:
  RowWork(const Outline& outline, int evaluation);

  /// `work` must outlive the use of what is read. Entries of one run count only if `is_of_this_run`.
  void read(std::string_view work, bool is_of_this_run);

  /// What remains to be done.
  Tasks lacking() const;

  /// These three need a row that lacks nothing.
  void get_outcome(int fold, FoldResult& result) const;
  double inner_score(int fold) const { return *inner_scores_[fold]; }
  /// Its mean over the folds, or NaN if one failed.
  double shuffled_score(int shuffle) const;

  /// The lasting entries, less the decision values of the outcomes, which must be kept elsewhere, fold after
  /// fold. `with_decisions` puts them back.
  std::string without_decisions() const;

 private:
  std::optional<int> fold_with(std::uint64_t id) const;
  void read_shuffled_scores(int fold, std::string_view content);
  void add_lacking_shuffles(Tasks& tasks) const;

  const OutlinedEvaluation& evaluation_;
  int permutations_;
  int decision_width_;
  std::unordered_map<std::uint64_t, int> folds_by_id_;

  std::string_view work_;
  /// Empty where there is none.
  std::vector<std::string_view> outcomes_;
  std::vector<std::optional<double>> inner_scores_;
  /// Fold after fold.
  std::vector<double> shuffled_scores_;
  std::vector<char> has_shuffled_score_;
};

std::string with_decisions(std::string_view work, std::string_view decision_bytes);
std::string lasting_entries(std::string_view work);

/// The work of some rows of one evaluation, as a journal keeps it.
struct WorkBlock {
  std::string work_key;
  /// One of each for a row.
  std::vector<std::uint64_t> keys = {};
  std::vector<std::string> work = {};
};

/// Collects the work of consecutive rows of an evaluation, from wherever it is kept.
class WantedRows {
 public:
  /// `rows` are places in the evaluation's configurations.
  WantedRows(const Outline& outline, int evaluation, kernels::Range rows);

  const std::string& work_key() const { return block_.work_key; }
  bool wants(std::uint64_t key) const;
  /// Appends it to the rows with that key, where it overrides what they have.
  void add(std::uint64_t key, std::string_view work);
  /// Gives those rows only the entries that they lack.
  void fill_in(std::uint64_t key, std::string_view work);

  const WorkBlock& block() const { return block_; }
  WorkBlock take() { return std::move(block_); }

 private:
  using Place = std::pair<std::uint64_t, std::size_t>;

  std::span<const Place> places_of(std::uint64_t key) const;

  WorkBlock block_;
  /// By key. Two methods with equal settings have one key.
  std::vector<Place> places_;
};

/// How much is held at a time of an evaluation's work, if all of it takes that many bytes.
double slice_bytes(double work_bytes);
/// An evaluation's rows in stretches of that size. There is at least one.
std::vector<kernels::Range> slices_of(const Outline& outline, int evaluation);
/// Roughly what the work of one of its rows takes.
double work_bytes_of_row(const Outline& outline, int evaluation);

}  // namespace eegsweep::reports
