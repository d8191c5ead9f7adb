#pragma once

// The stages of which methods are composed. The first two work on batches in the back end's memory;
// the last two work on one fold's features.

#include <any>
#include <array>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "host/evaluation/split.hpp"
#include "host/learning/matrix.hpp"
#include "host/methods/fault.hpp"
#include "host/config/parameter.hpp"
#include "kernels/backend.hpp"

namespace eegsweep::host {

/// Values that a fold chose, as by inner cross-validation.
using Tuned = std::vector<std::pair<std::string, double>>;

/// What a spatial filter needs beyond the channels of its own trials.
enum class ExtraData : std::uint8_t { none, other_subjects, earlier_sessions, eog, recording };
constexpr const char* kFromEog = "eog";

/// A session that lends its mean matrices to another.
struct SourceSession {
  std::string subject;
  /// By class.
  std::vector<Matrix> means = {};
  Vector counts = {};
  /// Of its first and its last trials.
  std::array<Matrix, 2> halves = {};

  void change_matrices(const std::function<Matrix(const Matrix&)>& change) {
    for (Matrix& mean : means) mean = change(mean);
    for (Matrix& half : halves) half = change(half);
  }
};

/// What is known of each trial's samples beyond their covariance, as far as a stage has asked for it.
struct TrialSignals {
  std::vector<Index> lengths;
  std::vector<double> sfreq;
  std::vector<int> sessions = {};
  /// The pass band.
  Interval band = {};
  /// The filtered window, channels × samples, in the space of its covariance matrix.
  std::vector<RowMatrix> trials = {};
  /// See `spectra_of`.
  std::vector<Matrix> spectra = {};
  /// The covariances of the signals, and then of the EOG channels, with the EOG channels.
  std::vector<Matrix> with_eog = {};
  /// Borrowed from outside the cohort, in the same space.
  std::vector<SourceSession> sources = {};
  Matrix artefacts = {};
  /// The mean of |x|⁴ over the centred samples, divided by the square of the mean of |x|².
  Vector kurtosis = {};
  /// Where stages that read the trials in order have got to. It only saves them from starting again.
  mutable std::map<std::pair<const void*, int>, std::any> progress = {};
};

/// One fold of one band of one subject.
struct Problem {
  /// Where the trials' matrices lie in the batch; the split counts from the first.
  kernels::Range matrices;
  const Split* split = nullptr;
  const TrialSignals* signals = nullptr;
  /// For extractors that need signals: the spatial filters behind the matrices, in rows, or empty if there
  /// are none.
  RowMatrix filters = {};
};

constexpr Index kAllFilters = 1 << 20;

struct Problems {
  kernels::Backend& backend;
  kernels::ConstBatchView matrices;
  std::span<const Problem> list;
  /// For a spatial filter: no one will choose a filter farther than this from either end of its set.
  Index ends = kAllFilters;
};

kernels::Batch uploaded_matrix(kernels::Backend& backend, const RowMatrix& matrix);

/// Of one shape, and at least one.
kernels::Batch uploaded_matrices(kernels::Backend& backend, std::span<const Matrix> matrices);
std::vector<Matrix> downloaded_matrices(kernels::Backend& backend, kernels::ConstBatchView batch);

Vector traces_of(kernels::Backend& backend, kernels::ConstBatchView matrices);

/// The places of the diagonal among the elements of an n × n matrix.
std::vector<int> diagonal_elements(Index n);

/// One n × n matrix of filters, of which the first `rank` rows exist.
struct FilterSet {
  Index problem = 0;
  const Fault* fault = nullptr;
  int rank = 0;
  /// One for each filter.
  std::vector<double> eigenvalues = {};
  /// Filters × Fourier bins: what each filter's power is multiplied by. Empty unless the stage needs spectra.
  Matrix spectral_weights = {};
  Tuned choices = {};
};

/// One or more sets for each problem; the sets of a problem are consecutive.
struct SpatialFit {
  kernels::Batch filters;
  std::vector<FilterSet> sets;
};

struct FilterChoice {
  std::vector<int> rows;
  /// The stage's count parameter, after capping.
  int used = 0;
  /// Row k and the kth from the end are partners.
  bool paired = false;
};

class SpatialFilter {
 public:
  virtual ~SpatialFilter() = default;
  /// Must not depend on parameters that are `is_count_kept`.
  virtual SpatialFit fit(const Problems& problems) const = 0;
  virtual FilterChoice choose(const FilterSet& set) const = 0;
  /// The most filters that `choose` keeps.
  virtual Index most_kept(Index channels) const = 0;
  /// How far from either end of a set `choose` may reach.
  virtual Index reach() const { return kAllFilters; }
  virtual Index most_sets(int classes) const { return classes > 2 ? classes : 1; }
  virtual ExtraData extra_data() const { return ExtraData::none; }
  /// Whether its matrices must stay those of the channels, even if these have lost rank.
  virtual bool needs_channels() const { return false; }
  virtual bool needs_spectra() const { return false; }
  virtual bool needs_kurtosis() const { return false; }
  virtual bool needs_signals() const { return false; }
};

/// Features of a problem's training trials, and then of its test trials.
struct FeatureBlock {
  const Fault* fault = nullptr;
  Matrix values = {};
};

/// A single trial as an extractor sees it.
struct NewTrial {
  kernels::ConstBatchView matrix;
  /// Only for an extractor that needs signals.
  const Matrix& signals;
  double sfreq;
};

using TrialFeatures = std::function<RowVector(const NewTrial&)>;

class Extractor {
 public:
  virtual ~Extractor() = default;
  virtual std::vector<FeatureBlock> extract(const Problems& problems) const = 0;
  /// The same features for trials that come later, as fitted on the only problem. They use its back end.
  virtual TrialFeatures trained(const Problems& problems) const = 0;
  virtual bool needs_only_variances() const { return false; }
  virtual Index feature_count(Index signals, int classes) const = 0;
  /// How many values for each trial it holds on the way to its features.
  virtual Index working_features(Index /*signals*/) const { return 0; }
  /// The signal that a feature describes, or -1 if it mixes several.
  virtual int signal_of(Index /*feature*/, Index /*signals*/) const { return -1; }
  /// Features of one kind differ only in their signal.
  virtual int kind_of(Index feature, Index /*signals*/) const { return static_cast<int>(feature); }
  virtual bool needs_full_rank() const { return false; }
  virtual bool needs_signals() const { return false; }
};

struct FeatureOrigin {
  /// The position of its band in the method's bank.
  int band = 0;
  /// Its position among that band's features.
  int feature = 0;
  int kind = 0;
  /// The column of the same feature from the partner filter, or its own.
  int partner = 0;
  /// Its set of spatial filters, within the band.
  int set = 0;
};

struct FeatureTable {
  Matrix train, test;
  std::span<const int> labels;
  int classes = 0;
  InnerFolds inner;
  std::vector<FeatureOrigin> origins = {};
  /// Training trials × bands: the power of the selector's `guide_channel`, if it has one.
  Matrix guide_power = {};

  int bands() const { return origins.back().band + 1; }
  /// The columns whose band, or whose kind, is among `values`.
  std::vector<int> columns_with(int FeatureOrigin::* field, std::span<const int> values) const;
  std::vector<int> columns_of_band(int band) const { return columns_with(&FeatureOrigin::band, {&band, 1}); }
  FeatureTable with_columns(const std::vector<int>& columns) const;
  /// The table of an inner split, which tests on some of this one's training trials.
  FeatureTable within(const Split& split) const;
};

/// The LDA scores of all features, or of each band's. There is one fewer than there are classes.
LinearModel lda_reduction(const FeatureTable& table);
LinearModel band_lda_reduction(const FeatureTable& table);
FeatureTable lda_scores(const FeatureTable& table);
FeatureTable band_lda_scores(const FeatureTable& table);

struct Selection {
  std::vector<int> columns;
  /// The stage's count parameter, after capping.
  int used = 0;
};

/// The costly part of a selection.
struct Rankings {
  /// One or more orders of merit, best first.
  std::vector<std::vector<int>> orders;
  Tuned tuned;
};

class Selector {
 public:
  virtual ~Selector() = default;
  /// `shared` is empty until a selector fills it. Selectors that differ only in parameters that are
  /// `is_count_kept` are handed the same one.
  virtual Selection select(const FeatureTable& table, Rankings& shared) const = 0;
  /// A channel whose band power the selector needs, or nothing.
  virtual std::string guide_channel() const { return {}; }
};

struct Prediction {
  const Fault* fault = nullptr;
  std::vector<int> labels = {};
  /// `reports::decision_width` values for each trial.
  std::vector<double> decisions = {};
  Tuned tuned = {};
};

/// Classifies the rows of a feature matrix.
using Decider = std::function<Prediction(const Matrix&)>;

/// For a fit that failed.
inline Decider failing_with(const Fault& fault) {
  return [&fault](const Matrix&) { return Prediction{&fault}; };
}

class Classifier {
 public:
  virtual ~Classifier() = default;
  /// Reads the table's training trials alone.
  virtual Decider train(const FeatureTable& table) const = 0;
};

/// From log-posteriors, which may be off by a term for each trial. A single column is that of the
/// second class against the first.
Prediction predict_from_scores(const Matrix& scores);

/// Positions in order of descending merit; ties keep their order.
std::vector<int> ranked_by(const Vector& merit);

/// What the registry knows of a stage.
template <class Stage>
struct StageEntry {
  Option option;
  std::function<std::unique_ptr<Stage>(const Settings&)> make;
};

/// The entry of a stage that is constructed from its settings, or from nothing.
template <class Stage, class Concrete>
StageEntry<Stage> stage_entry(Option option) {
  return {std::move(option), [](const Settings& settings) -> std::unique_ptr<Stage> {
            if constexpr (std::is_constructible_v<Concrete, const Settings&>) {
              return std::make_unique<Concrete>(settings);
            } else {
              return std::make_unique<Concrete>();
            }
          }};
}

}  // namespace eegsweep::host
