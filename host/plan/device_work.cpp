#include "host/plan/device_work.hpp"

#include <algorithm>

#include "host/methods/decoder.hpp"
#include "host/plan/footprint.hpp"

namespace eegsweep::host {

DeviceShare device_share(const TrialSet& trials, std::span<const Split> splits, const Pipeline& pipeline) {
  const auto classes = static_cast<int>(trials.cohort->classes().size());
  const FeatureSource& source = *pipeline.source;
  const auto is_batched = [](const Branch* branch) { return branch->extractor->is_batched(); };
  // Each step of a replay is a fold of its own with a few rows, which is no work for a device.
  const bool is_replay = splits.back().streamed > 0 || splits.back().test.back() >= std::ssize(trials.labels);
  if (is_replay || !std::ranges::all_of(source.bands, is_batched) ||
      !std::ranges::all_of(source.guides, is_batched))
    return DeviceShare::up_to_features;

  kernels::TableSize size{trials.size(), 0, classes};
  bool needs_host = !splits.front().domains.empty();
  for (const Branch* branch : source.bands) {
    const SpatialFilter* spatial = branch->spatial;
    const Index order = dimension_of(*trials.cohort, *branch->spec);
    size.columns += spatial == nullptr
                        ? branch->extractor->feature_count(order, classes)
                        : spatial->most_sets(classes) *
                              branch->extractor->feature_count(spatial->most_kept(order), classes);
    needs_host |=
        !branch->steps.list().empty() || (spatial != nullptr && spatial->plain_fitter(classes) == nullptr);
  }

  const DeviceStages stages =
      device_stages_of(pipeline.for_classes(classes), size, static_cast<int>(source.bands.size()));
  if (stages == DeviceStages()) return DeviceShare::up_to_features;
  return stages.is_whole && !needs_host ? DeviceShare::whole : DeviceShare::part;
}

std::set<int> configurations_that_need_the_host(const Study& study) {
  std::set<int> configurations;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      const TrialSet& trials = *assignment.evaluation.trials;
      const auto is_whole = [&](const Pipeline* pipeline) {
        return device_share(trials, assignment.evaluation.splits, *pipeline) == DeviceShare::whole;
      };
      const auto suits = [&](const Candidate& own) { return is_whole(own.pipeline) && is_whole(own.probe); };
      for (const int c : assignment.configurations) {
        if (!std::ranges::all_of(study.candidates(c), suits)) configurations.insert(c);
      }
    }
  }
  return configurations;
}

std::vector<std::string> methods_that_need_the_host(const Study& study) {
  std::vector<std::string> methods;
  for (const int c : configurations_that_need_the_host(study)) {
    const std::string& method = study.sweep().configurations[c].method;
    if (std::ranges::count(methods, method) == 0) methods.push_back(method);
  }
  return methods;
}

}  // namespace eegsweep::host
