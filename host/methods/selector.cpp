#include "host/methods/selector.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/parallel.hpp"

namespace eegsweep::host {

const Fault* fault_of_merits(const kernels::HostTables& merits, Index fold) {
  if (merits.has_failed_on_device(fold)) return &kLeftToHost;
  return merits.status(fold) != kernels::Status::ok ? &kLassoFailed : nullptr;
}

Selected FoldwiseSelector::select(const FoldFeatures& features, SharedRankings& shared) const {
  const HostFeatures folds(features);
  if (shared.folds.empty()) {
    shared.folds.resize(features.size());
    for (Index k = 0; shared.merits && k < features.size(); ++k) {
      const kernels::HostTables& merits = shared.merits->merits.values.get();
      shared.folds[k].merits = matrix_of(merits[k]);
      shared.folds[k].fault = fault_of_merits(merits, k);
      if (!shared.merits->tuned.empty()) shared.folds[k].tuned = shared.merits->tuned[k];
    }
  }

  std::vector<Selection> selections(features.size());
  kernels::parallel_for(features.size(), kernels::kCostOfOwnThread, [&](Index first, Index last) {
    prepare(features.tables.learner(), folds.training().subspan(first, last - first),
            std::span(shared.folds).subspan(first, last - first));
    for (Index k = first; k < last; ++k) selections[k] = choose(folds.training()[k], shared.folds[k]);
  });

  kernels::ColumnLists columns;
  std::vector<Selected::Note> notes;
  notes.reserve(selections.size());
  for (Index k = 0; k < features.size(); ++k) {
    columns.add(selections[k].columns);
    const Fault* fault = folds.fault(k) != nullptr ? folds.fault(k) : selections[k].fault;
    notes.push_back({selections[k].used, fault, shared.folds[k].tuned});
    std::ranges::move(selections[k].tuned, std::back_inserter(notes.back().tuned));
  }
  return {features.tables.with_columns(std::move(columns), most_kept(features.tables.columns(0))),
          std::move(notes)};
}

std::vector<int> ranked_by(const Vector& merit) {
  std::vector<int> order = kernels::sequence(merit.size());
  // A key that puts NaN last keeps the order strict.
  const auto key = [&](int k) { return std::pair(std::isnan(merit[k]) ? HUGE_VAL : -merit[k], k); };
  std::ranges::sort(order, {}, key);
  return order;
}

}  // namespace eegsweep::host
