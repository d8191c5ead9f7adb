#pragma once

#include <deque>
#include <set>

#include "host/data/audit/audit.hpp"
#include "host/evaluation/schemes.hpp"
#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// The configurations that are scored on one evaluation's folds.
struct Assignment {
  Evaluation evaluation;
  /// Ascending positions in the sweep.
  std::vector<int> configurations;
  /// The place among its population's assignments of the first that has the same folds for another window.
  /// Nested choices are recorded there.
  std::size_t first_alike = 0;
};

/// Configurations among which nested selection chooses: those of one method, or all.
struct NestedSearch {
  std::string name, hash;
  /// Ascending.
  std::vector<int> configurations;
};

struct Population {
  Cohort cohort;
  std::map<Interval, TrialSet> trial_sets = {};
  std::vector<Assignment> assignments = {};

  bool scores(int configuration) const;
};

/// A sweep matched with its recordings. Constructing one audits the data, and throws a `Refusal` of
/// input that cannot be scored.
class Study {
 public:
  /// For training alone, trials that are repeated or overlap do no harm, and stay.
  enum class Purpose : std::uint8_t { scoring, training };

  explicit Study(Sweep sweep, int threads = 1, Purpose purpose = Purpose::scoring);
  Study(const Study&) = delete;
  Study& operator=(const Study&) = delete;

  const Sweep& sweep() const { return sweep_; }
  const Candidates& candidates(int configuration) const { return candidates_[configuration]; }
  /// Every branch that the configuration's candidates use.
  const std::vector<const Branch*>& branches(int configuration) const { return branches_[configuration]; }
  /// A bound on the models that one fold fits, inner folds included.
  double fits_per_fold(int configuration) const;
  /// None without nested selection.
  const std::vector<NestedSearch>& nested_searches() const { return nested_searches_; }
  const std::deque<Population>& populations() const { return populations_; }
  const TrialSet& trials_of(const Population& population, int configuration) const;
  /// For a spec with `ExtraData::recording`.
  const Source& artefacts_of(const Cohort& cohort, const CovarianceSpec& spec) const {
    return artefacts_.at({&cohort, spec.artefacts});
  }
  bool simulated() const;
  std::vector<datasets::Finding> findings() const { return findings_.list(); }
  /// For --strict.
  void refuse_warnings() const;

  /// Under nested selection, a population must keep all configurations or none.
  void keep_only(const std::set<std::pair<const Population*, int>>& configurations);

 private:
  void prepare(Purpose purpose);
  Meeting meeting() const;
  void drop_bands_past_nyquist(const std::vector<Session>& sessions);
  void load(Population& population);
  void require_extra_data(const Configuration& configuration, const Branch& branch, Cohort& cohort);
  void assign(Population& population);

  Sweep sweep_;
  StageGraph graph_;
  std::vector<Candidates> candidates_;
  std::vector<std::vector<const Branch*>> branches_;
  std::vector<NestedSearch> nested_searches_;
  std::deque<Population> populations_;
  std::map<std::pair<const Cohort*, std::string>, Source> artefacts_;
  datasets::Findings findings_;
};

}  // namespace eegsweep::host
