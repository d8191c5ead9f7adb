#pragma once

// Configurations as a graph of stages. Equal stages are one node, so comparing pointers tells which
// work is shared.

#include "host/methods/stages.hpp"
#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

struct FilterNode {
  /// The filter's kind and parameters.
  Settings settings;
  Interval band;

  /// `has_offset` is that of the recordings; see `datasets::Screening`.
  kernels::IirFilter design(double sfreq, bool has_offset) const;
};

/// Shifted copies of the channels, stacked into one signal.
struct Embedding {
  /// See `kernels::Windows`.
  std::vector<int> shifts{0};
  /// How many samples shorter than the window the stack is.
  int lost = 0;

  /// Which of the window's half-overlapping segments it covers.
  int segment = 0, segments = 1;

  /// In samples, within a window of this many.
  Index start_in(Index window) const { return segment * window / (segments + 1); }
  Index length_in(Index window) const { return 2 * window / (segments + 1) - lost; }
  Index copies() const { return std::ssize(shifts); }
  auto operator<=>(const Embedding&) const = default;
};

/// How a trial's all-channel covariance becomes the matrix that a method sees.
struct CovarianceSpec {
  ChannelSet channels;
  Embedding embedding = {};
  bool average_reference = false;
  std::optional<kernels::Shrinkage> shrinkage = {};
  bool normalize = false;
  /// Drops the directions in which the recording has no signal.
  bool within_rank = false;
  bool keeps_signals = false, keeps_kurtosis = false;
  /// One of the channels, which alone is kept after re-referencing.
  std::optional<ChannelSet> only = {};
  bool keeps_spectra = false;
  /// The reach and width of `local_covariance`, if that is the estimator.
  std::optional<std::pair<int, double>> local = {};
  ExtraData extra_data = ExtraData::none;
  /// The file's pattern, for `ExtraData::recording`.
  std::string artefacts = {};

  bool reads_samples() const { return keeps_signals || keeps_spectra || local; }
};

/// One band's way from samples to features.
struct Branch {
  const FilterNode* filter = nullptr;
  const CovarianceSpec* spec = nullptr;
  /// Both null without a spatial filter. `fitter` is shared by the stages that differ only in what they keep.
  const SpatialFilter* fitter = nullptr;
  const SpatialFilter* spatial = nullptr;
  const Extractor* extractor = nullptr;
};

/// The columns of a feature table.
struct FeatureSource {
  std::vector<const Branch*> bands;
  /// For each band, the power of the selector's guide channel; or none.
  std::vector<const Branch*> guides;

  std::vector<const Branch*> branches() const;
};

enum class Reduction : std::uint8_t { none, lda, band_lda };

struct Pipeline {
  const FeatureSource* source = nullptr;
  /// Both null without a selector. `ranker` is shared by the selectors that differ only in what they keep.
  const Selector* ranker = nullptr;
  const Selector* selector = nullptr;
  Reduction reduction = Reduction::none;
  const Classifier* classifier = nullptr;
};

/// One set of values for a configuration's tuned parameters.
struct Candidate {
  const Pipeline* pipeline = nullptr;
  /// What inner cross-validation scores in its place; usually the same.
  const Pipeline* probe = nullptr;
  Tuned values;
};

/// A single candidate, unless inner cross-validation chooses among several.
using Candidates = std::vector<Candidate>;

/// Every branch that any of them uses, once.
std::vector<const Branch*> branches_of(const Candidates& candidates);

/// Owns the nodes.
class StageGraph {
 public:
  Candidates add(const Configuration& configuration);

 private:
  template <class Node, class Make>
  const Node* intern(const std::string& key, Make make);
  template <class Stage>
  std::pair<const Stage*, const Stage*> stage(const char* key, const Settings& settings,
                                              const std::vector<StageEntry<Stage>>& entries);
  const Branch* branch(const Settings& settings, const ChannelSet& channels, Interval band, int segment,
                       const std::optional<ChannelSet>& only = {});
  const Branch* guide(const Configuration& configuration, const std::string& channel, const Branch& guided);
  const Pipeline* pipeline(const Configuration& configuration, const Settings& settings);

  std::map<std::string, std::shared_ptr<const void>> nodes_;
};

/// Refuses combinations of stages that have no meaning.
void check_stages_fit_together(const Configuration& configuration);

}  // namespace eegsweep::host
