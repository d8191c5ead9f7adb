#include "host/methods/trial_filter.hpp"

#include <algorithm>

#include "host/methods/stage_list.hpp"

namespace eegsweep::host {

TrialFilters trial_filters_of(const Settings& settings) {
  TrialFilters filters;
  if (!settings.is("potato", "none")) filters.push_back(make_potato(settings));
  if (!settings.is("source_subjects", "all")) filters.push_back(make_nearest_sources(settings));
  if (settings.is("transfer", "dsa")) filters.push_back(make_only_sources());
  if (settings.is("trial_pruning", "rde")) filters.push_back(make_label_pruning(settings));
  return filters;
}

Split without_trials(Split split, const std::vector<bool>& is_dropped) {
  for (std::vector<int>* list : {&split.train, &split.train_labels, &split.train_groups}) {
    std::vector<int> kept;
    for (std::size_t k = 0; k < list->size(); ++k) {
      if (k >= is_dropped.size() || !is_dropped[k]) kept.push_back((*list)[k]);
    }
    *list = std::move(kept);
  }
  return split;
}

Index fewest_of_a_class(const Split& split) {
  std::vector<Index> counts(split.classes);
  for (std::size_t k = 0; k + split.streamed < split.train.size(); ++k) ++counts[split.train_labels[k]];
  return std::ranges::min(counts);
}

}  // namespace eegsweep::host
