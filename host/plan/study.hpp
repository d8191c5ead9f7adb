#pragma once

#include <deque>
#include <set>

#include "host/data/audit/audit.hpp"
#include "host/evaluation/schemes.hpp"
#include "host/plan/outside_predictions.hpp"
#include "host/plan/stage_graph.hpp"
#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

/// One of the parts that a sweep is cut into. A whole sweep is the first of one.
struct Shard {
  /// It counts from 1.
  int number = 1;
  int count = 1;
};

struct Population;

/// The configurations that are scored on one evaluation's folds.
struct Assignment {
  Evaluation evaluation;
  /// Ascending positions in the sweep.
  std::vector<int> configurations;
  /// The place among its population's assignments of the first that has the same folds for another window.
  /// Nested choices are recorded there. It is also the evaluation's place among those of its trial set.
  std::size_t first_alike = 0;
  const Population* population = nullptr;
  /// Its place among all those of the study.
  int number = 0;
};

/// Configurations among which nested selection chooses: those of one method, or all.
struct NestedSearch {
  std::string name, hash;
  /// Ascending.
  std::vector<int> configurations;
};

/// A cohort with its trials for each window, and the folds on which each configuration is scored.
struct Population {
  Cohort cohort;
  std::map<Interval, TrialSet> trial_sets = {};
  std::vector<Assignment> assignments = {};

  std::vector<const TrialSet*> all_trial_sets() const;
};

/// Asks for a model to keep, in place of scores.
struct Training {
  /// The hash of a configuration; may be empty if the sweep has only one.
  std::string config = {};
  /// Empty for all subjects together.
  std::string subject = {};
  /// Whether repeated trials stay, as those of a bootstrap sample must.
  bool keeps_repeats = false;
};

/// A sweep matched with its recordings. Constructing one audits the data, and throws a `Refusal` of
/// input that cannot be scored.
class Study {
 public:
  /// With `training`, it has one configuration, and its last population has one split of all its trials.
  explicit Study(Sweep sweep, int threads = 1, std::optional<Training> training = {});
  Study(const Study&) = delete;
  Study& operator=(const Study&) = delete;

  const Sweep& sweep() const { return sweep_; }
  const Candidates& candidates(int configuration) const { return candidates_[configuration]; }
  /// Every branch that the configuration's candidates use.
  const std::vector<const Branch*>& branches(int configuration) const {
    return branches_[first_with_same_features(configuration)];
  }
  /// The first configuration that has the same window and whose candidates have the same features. All up to
  /// the selector is equal for the two, so that what concerns only that is found once.
  int first_with_same_features(int configuration) const { return first_with_same_features_[configuration]; }
  /// A bound on the models that one split fits, with those of any tuning.
  double fits_per_split(int configuration) const;
  int inner_folds() const { return inner_folds_; }
  /// The shuffles of the labels that each row is scored on. They are fewer than the sweep's permutations
  /// where those are combinations of the subjects' shuffles.
  int shuffles() const { return shuffles_; }
  /// None without nested selection.
  const std::vector<NestedSearch>& nested_searches() const { return nested_searches_; }
  const std::deque<Population>& populations() const { return populations_; }
  /// Those of all populations, by their numbers.
  const std::vector<const Assignment*>& assignments() const { return assignments_; }
  const TrialSet& trials_of(const Population& population, int configuration) const {
    return population.trial_sets.at(windows_[configuration]);
  }
  /// For a spec with `ExtraData::recording`.
  const Source& artefacts_of(const Cohort& cohort, const CovarianceSpec& spec) const {
    return artefacts_.at({cohort.sessions().front().identity, spec.artefacts});
  }
  /// The sessions outside `cohort` from which a method with that need may borrow. They are of its data set,
  /// and none is ever tested with it.
  std::vector<std::pair<const Population*, int>> source_sessions(const Cohort& cohort, ExtraData need) const;
  /// Null unless the configuration has the key `predictions`.
  const OutsidePredictions* outside_predictions(int configuration) const {
    return outside_predictions_.contains(configuration) ? &outside_predictions_.at(configuration) : nullptr;
  }
  std::vector<const Evaluation*> evaluations_with(int configuration) const;
  /// With "auto" resolved.
  reports::ScoreKind score() const { return score_; }
  bool simulated() const;
  std::vector<datasets::Finding> findings() const { return findings_.list(); }
  /// For --strict.
  void refuse_warnings() const;

  /// Says which part of it this process is to score; see `share_of_shard`.
  void set_shard(Shard shard) { shard_ = shard; }
  Shard shard() const { return shard_; }

 private:
  /// By their window, and by whether they adapt in a replay.
  using ConfigurationsByFolds = std::map<std::pair<Interval, bool>, std::vector<int>>;

  void prepare();
  void build_pipelines(Index other_sessions);
  ConfigurationsByFolds configurations_by_folds() const;
  void note_transduction();
  void admit_outside_model(int configuration);
  void keep_trained_configuration(const std::vector<std::string>& written_hashes);
  std::vector<std::vector<Session>> cohorts_of(std::vector<Session> sessions) const;
  Meeting meeting() const;
  int shuffles_needed() const;
  void drop_bands_past_nyquist(const std::vector<Session>& sessions);
  void load(Population& population);
  void require_extra_data(const Configuration& configuration, const Branch& branch, Cohort& cohort);
  void assign(Population& population, const ConfigurationsByFolds& lists);
  void number_assignments();

  Sweep sweep_;
  std::optional<Training> training_;
  Shard shard_;
  StageGraph graph_;
  std::vector<Candidates> candidates_;
  std::vector<Interval> windows_;
  std::vector<int> first_with_same_features_;
  /// Empty but for those first ones.
  std::vector<std::vector<const Branch*>> branches_;
  int inner_folds_ = 0;
  int shuffles_ = 0;
  bool is_online_ = false;
  std::vector<NestedSearch> nested_searches_;
  std::deque<Population> populations_;
  std::vector<const Assignment*> assignments_;
  std::map<std::pair<datasets::Identity, std::string>, Source> artefacts_;
  std::map<int, OutsidePredictions> outside_predictions_;
  reports::ScoreKind score_ = {};
  datasets::Findings findings_;
};

}  // namespace eegsweep::host
