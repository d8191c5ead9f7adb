#include "host/compute/filtered_splits.hpp"

namespace eegsweep::host {
namespace {

/// Each once. Those that are unfit for use are left out, since the features report them.
std::vector<BandMatrices> sound_bands(const TrialMatrices& matrices, const TrialSet& trials,
                                      const Pipeline& pipeline) {
  std::vector<BandMatrices> bands;
  std::set<const TrialMatrices::Entry*> seen;
  for (const Branch* branch : pipeline.source->bands) {
    const TrialMatrices::Entry& entry = matrices.of({&trials, branch->filter, branch->spec});
    if (entry.order > 0 && entry.fault == nullptr && seen.insert(&entry).second)
      bands.push_back({entry.batch->view().slice(entry.range.first, entry.range.count), &entry.signals});
  }
  return bands;
}

}  // namespace

FilteredSplits::FilteredSplits(Context& context, const TrialMatrices& matrices, const TrialSet& trials,
                               const Pipeline& pipeline, std::span<const Split> whole) {
  std::vector<FilteredSplit> all;
  all.reserve(whole.size());
  for (const Split& split : whole) all.push_back({split});

  const std::vector<BandMatrices> bands = sound_bands(matrices, trials, pipeline);
  context.run(Stage::covariance, [&] {
    for (const auto& filter : *pipeline.trial_filters) filter->apply(context.backend, bands, all);
  });

  for (std::size_t s = 0; s < all.size(); ++s) {
    if (all[s].fault != nullptr) all[s].split = whole[s];
    splits.push_back(std::move(all[s].split));
    faults.push_back(all[s].fault);
    notes.push_back(std::move(all[s].notes));
  }
}

}  // namespace eegsweep::host
