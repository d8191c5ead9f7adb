#pragma once

// A method's stages, joined up. The nodes hold parameters and no fits; `StageGraph` makes and owns them.

#include <algorithm>
#include <cmath>
#include "host/config/specs.hpp"
#include "host/learning/robust_covariance.hpp"
#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The band that the key `notch` stops, if any.
std::optional<Interval> notch_of(const Settings& settings);

/// One band-pass filter, with any notch.
struct FilterNode {
  /// The filter's kind and parameters, and no other keys.
  Settings settings;
  Interval band;

  /// `has_offset` is that of the recordings; see `datasets::Screening`.
  kernels::IirFilter design(double sfreq, bool has_offset) const;
  /// Without a filter, all frequencies.
  Interval pass_band() const { return band.high > 0 ? band : Interval{0, HUGE_VAL}; }
  /// It must lie below the Nyquist frequency.
  double highest_frequency() const;
};

/// Shifted copies of the channels, stacked into one signal.
struct Embedding {
  /// See `kernels::Windows`.
  std::vector<int> shifts{0};
  /// How many samples shorter than the window the stack is.
  int lost = 0;

  /// Which of the window's evenly spaced segments it covers.
  int segment = 0, segments = 1;
  /// A segment's share of the window, or zero if the segments overlap by half.
  double share = 0;

  /// In samples, within a window of this many.
  Index start_in(Index window) const {
    if (share == 0) return segment * window / (segments + 1);
    return segment * (window - length_in(window) - lost) / std::max(1, segments - 1);
  }
  Index length_in(Index window) const {
    return (share == 0 ? 2 * window / (segments + 1) : std::lround(share * window)) - lost;
  }
  Index copies() const { return std::ssize(shifts); }
  auto operator<=>(const Embedding&) const = default;
};

enum class Reference : std::uint8_t { none, average, laplacian, csd };
/// What each session's trials are whitened by: nothing, or their arithmetic or Riemannian mean.
enum class Alignment : std::uint8_t { none, euclidean, riemann };

/// The estimators of local_covariance.hpp. A positive `graph_lambda` chooses the `SampleGraph`.
struct LocalEstimator {
  int reach;
  double width, graph_lambda;

  auto operator<=>(const LocalEstimator&) const = default;
};

/// See `kernels::Shrinkage`.
struct ShrinkageEstimator {
  kernels::Shrinkage::Rule rule;
  double fixed_weight = 0;

  auto operator<=>(const ShrinkageEstimator&) const = default;
};

/// How a trial's all-channel covariance becomes the matrix that a method sees.
struct CovarianceSpec {
  ChannelSet channels;
  Embedding embedding = {};
  Reference reference = Reference::none;
  /// For `Reference::laplacian`.
  int neighbours = 0;
  std::optional<ShrinkageEstimator> shrinkage = {};
  bool normalize = false;
  /// Drops the directions in which the recording has no signal.
  bool within_rank = false;
  bool keeps_signals = false, keeps_kurtosis = false;
  /// One of the channels, which alone is kept after re-referencing.
  std::optional<ChannelSet> only = {};
  bool keeps_spectra = false;
  std::optional<LocalEstimator> local = {};
  std::optional<RobustEstimator> robust = {};
  Alignment alignment = Alignment::none;
  /// Whether a fold's step takes the EOG away. Shrinkage and normalisation then wait for it.
  bool regresses_eog = false;
  ExtraData extra_data = ExtraData::none;
  /// The file's pattern, for `ExtraData::recording`.
  std::string artefacts = {};

  /// Specs that are equal are one node.
  auto operator<=>(const CovarianceSpec&) const = default;

  /// Whether a matrix follows from the sample covariance by a congruence that training fixes, and a scale.
  bool is_linear() const { return !shrinkage && !local && !robust && alignment == Alignment::none; }
  bool has_surface_laplacian() const {
    return reference == Reference::laplacian || reference == Reference::csd;
  }
  /// The back end finds fourth moments only of the channels and of their average reference.
  bool reads_samples() const {
    return keeps_signals || keeps_spectra || local || robust ||
           (has_surface_laplacian() && needs_fourth_moments());
  }
  bool borrows_sessions() const {
    return extra_data == ExtraData::other_subjects || extra_data == ExtraData::earlier_sessions;
  }
  bool needs_fourth_moments() const {
    return keeps_kurtosis || (shrinkage && shrinkage->rule == kernels::Shrinkage::Rule::ledoit_wolf);
  }
};

/// One band's way from samples to features.
struct Branch {
  const FilterNode* filter = nullptr;
  const CovarianceSpec* spec = nullptr;
  /// In their order. Where an evaluation recentres, that comes between the two.
  struct Steps {
    /// Either may be null.
    const MatrixStep* correction = nullptr;
    const MatrixStep* transfer = nullptr;

    auto operator<=>(const Steps&) const = default;
    std::vector<const MatrixStep*> list(bool recentres = false) const;
  };
  Steps steps = {};
  /// Both null without a spatial filter. `fitter` is shared by the stages that differ only in what they keep.
  const SpatialFilter* fitter = nullptr;
  const SpatialFilter* spatial = nullptr;
  const Extractor* extractor = nullptr;
  /// Whether any pipeline that uses it has a classifier that `forms_kernel`, and one that always does.
  mutable bool feeds_kernel = false;
  mutable bool always_feeds_kernel = false;
  /// The most `TrialFilter::kernel_matrices` of any of them.
  mutable int trial_kernels = 0;
  /// The most sessions that it may borrow from.
  mutable Index source_sessions = 0;

  /// What is fitted for that many classes. Null without a spatial filter.
  const SpatialFilter* fitter_for(int classes) const {
    const SpatialFilter* plain = fitter != nullptr ? fitter->plain_fitter(classes) : nullptr;
    return plain != nullptr ? plain : fitter;
  }

  /// Whether nothing happens to its matrices before its spatial filter, and that needs only their means.
  bool may_be_compact(int classes) const {
    return fitter != nullptr && fitter->needs_only_means(classes) && steps == Steps() &&
           spec->alignment == Alignment::none && !spec->reads_samples() && !spec->keeps_kurtosis;
  }

  /// The matrices of one signal differ only in their size, so dividing by the trace leaves nothing of them.
  bool is_constant_at(Index rank) const {
    return rank * spec->embedding.copies() == 1 && spec->normalize && !spec->keeps_spectra &&
           !extractor->needs_signals();
  }

  /// Whether its features depend on no covariance between channels.
  bool needs_only_channel_variances() const {
    return spatial == nullptr && extractor->needs_only_variances() && spec->is_linear() &&
           spec->reference == Reference::none && steps == Steps() && spec->embedding.copies() == 1;
  }
};

/// The columns of a feature table.
struct FeatureSource {
  std::vector<const Branch*> bands;
  /// For each band, the power of the selector's guide channel; or none.
  std::vector<const Branch*> guides;

  auto operator<=>(const FeatureSource&) const = default;
  std::vector<const Branch*> branches() const;
};

/// From samples to a class, with a value for every parameter.
struct Pipeline {
  const FeatureSource* source = nullptr;
  /// Both null without a selector. `ranker` is shared by the selectors that differ only in what they keep.
  const Selector* ranker = nullptr;
  const Selector* selector = nullptr;
  Reduction reduction = Reduction::none;
  const Classifier* classifier = nullptr;
  /// Null if it trains on all of a fold's training trials.
  const TrialFilters* trial_filters = nullptr;
  /// Null, or what stands in for it with more than two classes.
  const Pipeline* multiclass = nullptr;

  auto operator<=>(const Pipeline&) const = default;

  const Pipeline& for_classes(int classes) const {
    return classes > 2 && multiclass != nullptr ? *multiclass : *this;
  }
};

/// One set of values for a configuration's tuned parameters.
struct Candidate {
  const Pipeline* pipeline = nullptr;
  /// What inner cross-validation scores in its place; usually the same.
  const Pipeline* probe = nullptr;
  Tuned values;
  /// Whether it wins if it is no worse than the first, and not only if it is the best so far.
  bool is_simpler = false;
};

/// A single candidate, unless inner cross-validation chooses among several.
using Candidates = std::vector<Candidate>;

/// Every branch that any of them uses, once.
std::vector<const Branch*> branches_of(const Candidates& candidates);

/// Whether a sweep without calibration trials must refuse it. `transfer = "dsa"` gets a status instead, since
/// a built-in method has it.
bool needs_calibration(const Settings& settings);

/// Refuses combinations of stages that have no meaning.
void check_stages_fit_together(const Configuration& configuration);

}  // namespace eegsweep::host
