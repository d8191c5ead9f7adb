#include "host/plan/device_work.hpp"

#include <algorithm>

#include "host/plan/footprint.hpp"

namespace eegsweep::host {

BranchShape::BranchShape(const Branch& branch, Index order, int classes) : signals(order) {
  if (branch.spatial != nullptr) {
    filters = branch.spatial->device_rule(classes).value().capped(order);
    sets = classes == 2 ? 1 : classes;
    signals = filters->kept();
  }
  features = branch.extractor->feature_count(signals, classes);
}

bool suits_device(const TrialSet& trials, const Pipeline& pipeline) {
  const auto classes = static_cast<int>(trials.cohort->classes().size());
  const std::optional<kernels::DecoderRule> rule = pipeline.device_rule(classes);
  if (!rule) return false;
  Index columns = 0;
  for (const Branch* branch : pipeline.source->bands) {
    const BranchShape shape(*branch, dimension_of(*trials.cohort, *branch->spec), classes);
    columns += shape.sets * shape.features;
  }
  return rule->suits_device(std::ssize(trials.labels), columns, classes);
}

bool suits_device(const TrialSet& trials, std::span<const Split> splits) {
  return std::ranges::all_of(splits, [&](const Split& split) {
    return split.domains.empty() && split.streamed == 0 && split.test.back() < std::ssize(trials.labels);
  });
}

std::set<int> configurations_that_need_the_host(const Study& study) {
  std::set<int> configurations;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      const TrialSet& trials = *assignment.evaluation.trials;
      const bool splits_suit = suits_device(trials, assignment.evaluation.splits);
      const auto suits = [&](const Candidate& own) {
        return suits_device(trials, *own.pipeline) && suits_device(trials, *own.probe);
      };
      for (const int c : assignment.configurations) {
        if (!splits_suit || !std::ranges::all_of(study.candidates(c), suits)) configurations.insert(c);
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
