#pragma once

#include <set>

#include "host/plan/stage_pool.hpp"

namespace eegsweep::host {

/// Turns configurations into pipelines, and owns their nodes. Equal stages are one node, so comparing
/// pointers tells which work is shared. A node is either a plain value, and equal where all its members are,
/// or comes from a `StagePool`.
class StageGraph {
 public:
  StageGraph();

  Candidates add(const Configuration& configuration);

 private:
  const TrialFilters* trial_filters(const Settings& settings);
  const FilterNode* filter(const Settings& settings, Interval band);
  /// It lacks its filter.
  Branch branch_after_filter(const Settings& settings, const ChannelSet& channels, int segment,
                             const std::optional<ChannelSet>& only = {});
  const Branch* branch(Branch after_filter, const Settings& settings, Interval band);
  const Branch* guide(const Configuration& configuration, const std::string& channel, const Branch& guided);
  const FeatureSource* source(const Configuration& configuration, const Settings& settings,
                              const Selector* selector);
  const Pipeline* pipeline(const Configuration& configuration, const Settings& settings);

  /// By their `StageIdentity`.
  std::map<std::string, TrialFilters> trial_filters_;
  StagePool<MatrixStep> corrections_;
  StagePool<MatrixStep> transfers_;
  StagePool<SpatialFilter> spatial_filters_;
  StagePool<Extractor> extractors_;
  StagePool<Selector> selectors_;
  StagePool<Classifier> classifiers_;
  std::map<std::pair<std::vector<const Settings::Entry*>, Interval>, FilterNode> filters_;
  std::set<CovarianceSpec> specs_;
  std::map<std::tuple<const FilterNode*, const CovarianceSpec*, Branch::Steps, const SpatialFilter*,
                      const Extractor*>,
           Branch>
      branches_;
  std::set<FeatureSource> sources_;
  std::set<Pipeline> pipelines_;
  /// By the pipeline of each pair of classes, and by the `Contrasts`.
  std::map<std::pair<const Pipeline*, int>, std::unique_ptr<const Classifier>> binary_models_;
};

}  // namespace eegsweep::host
