#pragma once

#include "host/methods/fold_features.hpp"
#include "host/methods/problem.hpp"

namespace eegsweep::host {

/// Each feature's worth in each fold of a batch.
struct FeatureMerits {
  kernels::Merits merits;
  /// Empty, or what each fold chose in measuring them.
  std::vector<Tuned> tuned = {};
};

/// A measure of that worth, as a batched operation.
class Merit {
 public:
  virtual ~Merit() = default;
  virtual FeatureMerits of(const FoldFeatures& features) const = 0;
  /// Whether it takes tables of that size on a device.
  virtual bool suits_device(kernels::TableSize size) const = 0;
};

/// The costly part of one fold's selection.
struct Rankings {
  /// Of each feature, if the selector has a `merit`.
  Vector merits;
  /// One or more orders of merit, best first.
  std::vector<std::vector<int>> orders;
  Tuned tuned;
  const Fault* fault = nullptr;
};

/// What the selectors of one batch share if they differ only in parameters that are `is_count_kept`. It is
/// empty until one of them fills it.
struct SharedRankings {
  std::optional<FeatureMerits> merits;
  std::vector<Rankings> folds;
};

/// What a selector makes of a batch.
struct Selected {
  struct Note {
    /// The stage's count parameter, after capping.
    int used = 0;
    const Fault* fault = nullptr;
    Tuned tuned = {};
  };

  /// Their `kept` columns are the selector's fit.
  FoldTables tables;
  /// One for each fold.
  std::vector<Note> notes;
};

/// Chooses some of each fold's features.
class Selector {
 public:
  virtual ~Selector() = default;
  /// Null, or what must be in the shared rankings before it selects from that many features.
  virtual const Merit* merit(Index /*features*/) const { return nullptr; }
  /// The tables stay in their memory.
  virtual Selected select(const FoldFeatures& features, SharedRankings& shared) const = 0;
  /// A bound on what it keeps of those features.
  virtual Index most_kept(Index features) const { return features; }
  /// Whether it needs the host, even where its merit does not.
  virtual bool is_foldwise() const { return false; }
  /// A channel whose band power the selector needs, or nothing.
  virtual std::string guide_channel() const { return {}; }
};

/// The features that a selector keeps in one fold.
struct Selection {
  std::vector<int> columns;
  /// The stage's count parameter, after capping.
  int used = 0;
  const Fault* fault = nullptr;
  /// What it chose beyond the shared rankings.
  Tuned tuned = {};
};

/// For selectors whose choice is no batched operation. They see a copy of the features in main memory.
class FoldwiseSelector : public Selector {
 public:
  Selected select(const FoldFeatures& features, SharedRankings& shared) const final;
  bool is_foldwise() const final { return true; }

 private:
  /// First, for several folds at once: what `choose` will need of the learner.
  virtual void prepare(const Learner& /*learner*/, FeatureTables /*tables*/,
                       std::span<Rankings> /*shared*/) const {}
  virtual Selection choose(const FeatureTable& table, Rankings& shared) const = 0;
};

/// Positions in order of descending merit; ties keep their order.
std::vector<int> ranked_by(const Vector& merit);

/// Why a fold's merits mean nothing, or null.
const Fault* fault_of_merits(const kernels::HostTables& merits, Index fold);

}  // namespace eegsweep::host
