#include "host/methods/fold_features.hpp"

namespace eegsweep::host {

kernels::SharedFolds folds_of(std::span<const Split* const> splits) {
  kernels::Folds folds{{}, splits.front()->classes};
  folds.list.reserve(splits.size());
  for (const Split* split : splits) folds.list.push_back({split->train, split->test, split->train_labels});
  return std::make_shared<const kernels::Folds>(std::move(folds));
}

HostFeatures::HostFeatures(const FoldFeatures& features) : tables_(features.tables.in_main_memory()) {
  if (features.guides != nullptr) guides_ = features.guides->in_main_memory();
  const kernels::ColumnLists* kept =
      tables_.kept() && !features.origins.empty() ? &tables_.kept()->get() : nullptr;
  if (kept != nullptr) kept_origins_.reserve(kept->total());

  training_.reserve(features.size());
  for (Index k = 0; k < features.size(); ++k) {
    std::span<const FeatureOrigin> origins = features.origins;
    if (kept != nullptr) {
      for (const int column : (*kept)[k]) kept_origins_.push_back(features.origins[column]);
      origins = std::span(kept_origins_).last((*kept)[k].size());
    }

    const Index trained = std::ssize(features.splits[k]->train);
    training_.push_back(
        {.train = tables_.host()[k].top(trained),
         .split = features.splits[k],
         .inner = features.inner,
         .origins = origins,
         .guide_power = features.guides != nullptr ? guides_.host()[k].top(trained) : Table()});
  }
}

const Fault* HostFeatures::fault(Index fold) const {
  const bool has_guide_failed = guides_.folds() != nullptr && guides_.host().has_failed_on_device(fold);
  return has_guide_failed ? &kLeftToHost : fault_in(tables_.host(), fold);
}

}  // namespace eegsweep::host
