#pragma once

#include <cmath>

// Estimates of memory, in bytes, as doubles because a bad grid's can pass any integer. They assume
// float64, and count a back end's memory and main memory together.

#include <set>

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// One band and window of a cohort, prepared in one way: a matrix for each trial.
struct Input {
  const TrialSet* trials = nullptr;
  const FilterNode* filter = nullptr;
  const CovarianceSpec* spec = nullptr;

  auto operator<=>(const Input&) const = default;
};

/// The order of the spec's matrices, before any rank is lost.
Index dimension_of(const Cohort& cohort, const CovarianceSpec& spec);

/// A job grows to this many of the back end's batches before it gives up sharing for the sake of memory.
constexpr double kBatchesPerJob = 16;
/// Covariances of all channels are turned into inputs, and freed, once they pass this many batches.
constexpr double kBatchesPerInstalment = 4;

/// The outcomes that a job holds at once take at most this many batches.
constexpr double kBatchesOfOutcomes = 2;

/// Of what one fit on one of the evaluation's splits gives, until it is stored.
double outcome_bytes(const Evaluation& evaluation);

/// Of the covariances of all loaded channels from which the input is made.
double covariance_bytes(const Input& input);

/// The inputs that a configuration holds throughout. That leaves out the large ones which only some of its
/// candidates use, such as each delay's: those are made when their turn comes.
std::set<Input> held_inputs(const Study& study, int configuration, const TrialSet& trials,
                            double batch_bytes);

/// The sizes on which the memory of a fold depends.
struct FoldSize {
  /// The trials with those along their time course, and without.
  Index observations = 0;
  Index trials = 0;
  int classes = 0;
  /// The order of the trials' matrices.
  Index signals = 0;
  /// In all the trials' matrices, and in any samples that they keep.
  double input_numbers = 0;
};

/// What one fold of one branch needs while its chunk is in work.
double bytes_per_fold(const FoldSize& size, const Branch& branch, bool recentred);
double bytes_per_fold(const TrialSet& trials, const Branch& branch, bool recentred);

/// Of the mean matrices of every session from which some method borrows, were all kept.
double source_cache_bytes(const Study& study);

/// What a job needs for some configurations of one cohort.
class Footprint {
 public:
  Footprint(const Study& study, const Population& population, double batch_bytes);

  /// What the least footprint would be with this configuration added.
  double least_with(int configuration) const { return least_of(sizes_with(configuration)); }
  /// Adds it unless that would be more than `limit`, and says whether it did.
  bool add(int configuration, double limit = HUGE_VAL);

  /// The most that it holds beside its folds.
  double resident() const { return resident_of(sizes_); }
  /// A session's samples, and one piece of them filtered.
  double signals() const { return signals_; }
  /// One fold of every configuration of a window.
  double per_fold() const { return sizes_.widest_fold; }
  /// Every fold of every configuration.
  double all_folds() const { return sizes_.all_folds; }
  double least() const { return least_of(sizes_); }

 private:
  struct Sizes {
    /// Held throughout; the covariances of all filters; those of the largest; one candidate's own inputs.
    double held = 0, covariances = 0, of_one_filter = 0, passing = 0;
    /// Were all held at once.
    double outcomes = 0;
    /// Needed while one input gets its `ExtraData`.
    double borrowing = 0;
    double widest_fold = 0, all_folds = 0;
    /// Of the window of the configuration that was added last.
    double fold = 0;
  };
  /// The sessions from which this cohort borrows, and the sizes of the largest.
  struct Sources {
    double sessions = 0, signal_bytes = 0, covariance_numbers = 0;
  };
  /// The folds of one window, and the bytes of the outcomes of one fit on each.
  struct Folds {
    double count = 0, outcome_bytes = 0;
  };
  using Covariances = std::tuple<const TrialSet*, const FilterNode*, Embedding>;

  double input_bytes(const Input& input) const;
  double borrowing_bytes(const Input& input) const;
  Sizes sizes_with(int configuration) const;
  void add_features(int configuration, const TrialSet& trials, Sizes& sizes) const;
  double resident_of(const Sizes& sizes) const;
  double least_of(const Sizes& sizes) const { return signals_ + resident_of(sizes) + sizes.widest_fold; }

  const Study* study_;
  const Population* population_;
  double batch_bytes_, signals_;
  std::map<ExtraData, Sources> sources_;
  /// Copies share it.
  std::shared_ptr<const std::map<const TrialSet*, Folds>> folds_;
  /// How often each fold is fitted: for itself, for its inner folds and for the shuffles.
  double labellings_;
  bool is_recentred_;

  Sizes sizes_;
  /// By `Study::first_with_same_features`.
  std::set<int> features_;
  std::map<const TrialSet*, double> fold_bytes_;
  std::set<Covariances> covariances_;
  std::map<const FilterNode*, double> filter_bytes_;
  std::set<Input> inputs_;
  std::set<std::pair<const TrialSet*, const Branch*>> branches_;
};

}  // namespace eegsweep::host
