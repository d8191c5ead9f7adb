#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// Turns configurations into pipelines, and owns their nodes. Equal stages are one node, so comparing
/// pointers tells which work is shared.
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

}  // namespace eegsweep::host
