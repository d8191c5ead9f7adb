#include "host/run/pace.hpp"

#include <algorithm>

namespace eegsweep::host {

Pace::Pace(const Study& study) : study_(study) {
  using Kind = std::tuple<std::string_view, std::string_view, std::size_t, Index, const std::type_info*>;
  std::map<Kind, int> numbers;
  for (int c = 0; c < std::ssize(study.sweep().configurations); ++c) {
    const Configuration& configuration = study.sweep().configurations[c];
    const std::vector<const Branch*>& branches = study.branches(c);
    // A grid may give one method several spatial filters, whose costs differ most.
    const SpatialFilter* spatial = branches.front()->spatial;
    const Kind kind(configuration.method, configuration.channels.name, branches.size(),
                    branches.front()->spec->embedding.copies(),
                    spatial != nullptr ? &typeid(*spatial) : nullptr);
    kinds_.push_back(numbers.try_emplace(kind, numbers.size()).first->second);
  }
  rates_ = std::vector<Rates>(numbers.size());
}

double Pace::weight_of_step(const Bundle& bundle, int configuration) const {
  const Split& split = bundle.assignment->evaluation.splits.front();
  return fits_of_step(study_, *bundle.assignment, bundle.task.kind, configuration) *
         static_cast<double>(split.train.size() + split.test.size());
}

double Pace::rate_of(WorkKind work, int kind) const {
  const double shuffled = rates_[kind].on_shuffled_labels;
  return work == WorkKind::shuffled_score && shuffled > 0 ? shuffled : rates_[kind].on_true_labels.load();
}

double Pace::seconds_of_step(const Bundle& bundle, int configuration) const {
  return weight_of_step(bundle, configuration) * rate_of(bundle.task.kind, kind_of(configuration));
}

void Pace::learn(std::span<const Bundle> batch, double seconds) {
  constexpr double kLeastSeconds = 1e-9;
  seconds = std::max(seconds, kLeastSeconds);
  std::map<std::pair<WorkKind, int>, double> weights;
  for (const Bundle& bundle : batch) {
    const WorkKind work = bundle.task.kind == WorkKind::shuffled_score ? bundle.task.kind : WorkKind::outcome;
    for (const int c : bundle.configurations)
      weights[{work, kind_of(c)}] += static_cast<double>(bundle.task.steps()) * weight_of_step(bundle, c);
  }

  double total = 0;
  double expected = 0;
  bool knows_all = true;
  std::map<std::pair<WorkKind, int>, double> rates;
  for (const auto& [key, weight] : weights) {
    rates[key] = rate_of(key.first, key.second);
    total += weight;
    expected += weight * rates[key];
    knows_all = knows_all && rates[key] > 0;
  }

  for (const auto& [key, old_rate] : rates) {
    Rates& own = rates_[key.second];
    const double rate = knows_all ? old_rate * seconds / expected : seconds / total;
    if (key.first == WorkKind::shuffled_score) own.on_shuffled_labels = rate;
    if (key.first == WorkKind::outcome || old_rate == 0) own.on_true_labels = rate;
  }
}

}  // namespace eegsweep::host
