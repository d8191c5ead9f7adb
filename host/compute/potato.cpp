#include "host/compute/potato.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {
namespace {

/// The trials of one split that the potato judges.
struct Judged {
  std::span<const int> trials;
  std::vector<bool> is_outlier = std::vector<bool>(trials.size());
  const Fault* fault = nullptr;
};

/// One fit to one band, which goes on until its clean trials stay the same.
struct Potato {
  Judged* judged;
  /// Positions in the judged trials.
  std::vector<int> clean;

  /// From each judged trial's distance to the mean of the clean ones. Returns whether the fit goes on.
  bool judge(std::span<const double> distances, double threshold) {
    const Vector logs = Vector::Map(distances.data(), std::ssize(distances)).array().log(), own = logs(clean);
    const double limit = own.mean() + threshold * std::sqrt((own.array() - own.mean()).square().mean());
    // Without a spread, as of two trials, none is an outlier.
    const auto is_far = [&](int k) { return logs[k] >= limit && limit > own.mean() + 1e-6; };
    if (std::erase_if(clean, is_far) > 0) return true;
    for (int k = 0; k < logs.size(); ++k) {
      if (is_far(k)) judged->is_outlier[k] = true;
    }
    return false;
  }
};

void find_outliers(kernels::Backend& backend, const TrialMatrices::Entry& entry, double threshold,
                   std::span<Judged> all) {
  std::vector<Potato> fitting;
  for (Judged& judged : all) fitting.push_back({&judged, kernels::sequence(std::ssize(judged.trials))});
  while (!fitting.empty()) {
    kernels::Groups clean, measured;
    for (const Potato& potato : fitting) {
      std::vector<int> members = potato.clean;
      for (int& member : members) member = potato.judged->trials[member];
      clean.add(members, entry.range.first);
      measured.add(potato.judged->trials, entry.range.first);
    }
    kernels::Batch means = backend.allocate({clean.size(), entry.order, entry.order}),
                   batch = backend.allocate({measured.total(), 1, 1});
    const auto of_means = backend.riemannian_mean(*entry.batch, clean, means, {}),
               of_trials = backend.riemannian_distance(*entry.batch, measured, means, batch);
    const std::vector<double> distances = backend.downloaded(batch);
    std::vector<Potato> unfinished;
    for (Index k = 0; k < clean.size(); ++k) {
      const kernels::Range own{measured.offsets()[k], measured.size_of(k)};
      const Fault* fault = of_means.get()[k] != kernels::Status::ok ? fault_of(of_means.get()[k])
                                                                    : fault_among(of_trials.get(), own);
      if (fault != nullptr) {
        fitting[k].judged->fault = fault;
      } else if (fitting[k].judge(std::span(distances).subspan(own.first, own.count), threshold)) {
        unfinished.push_back(std::move(fitting[k]));
      }
    }
    fitting = std::move(unfinished);
  }
}

Split without_outliers(Split split, const std::vector<bool>& is_outlier) {
  for (std::vector<int>* list : {&split.train, &split.train_labels, &split.train_groups}) {
    std::vector<int> kept;
    for (std::size_t k = 0; k < list->size(); ++k) {
      if (k >= is_outlier.size() || !is_outlier[k]) kept.push_back((*list)[k]);
    }
    *list = std::move(kept);
  }
  return split;
}

}  // namespace

CleanedSplits::CleanedSplits(Context& context, const TrialMatrices& matrices, const TrialSet& trials,
                             const Pipeline& pipeline, std::span<const Split> whole) {
  std::vector<Judged> all;
  std::vector<std::size_t> places;
  for (const Split& split : whole) {
    // The steps of a replay share their calibration.
    if (split.streamed == 0 || all.empty())
      all.push_back({std::span(split.train).first(split.train.size() - split.streamed)});
    places.push_back(all.size() - 1);
  }
  std::set<const TrialMatrices::Entry*> entries;
  for (const Branch* band : pipeline.source->bands)
    entries.insert(&matrices.of({&trials, band->filter, band->spec}));
  context.run(Stage::covariance, [&] {
    for (const TrialMatrices::Entry* entry : entries) {
      // The features report what is wrong with such an input.
      if (entry->order > 0 && entry->fault == nullptr)
        find_outliers(context.backend, *entry, pipeline.potato, all);
    }
  });
  for (std::size_t s = 0; s < whole.size(); ++s) {
    Split cleaned = without_outliers(whole[s], all[places[s]].is_outlier);
    const std::vector<int> labels = cleaned.calibration().train_labels;
    const bool has_every_class = std::ssize(std::set(labels.begin(), labels.end())) == cleaned.classes;
    faults.push_back(all[places[s]].fault != nullptr || has_every_class ? all[places[s]].fault
                                                                        : &kClassRejected);
    splits.push_back(faults.back() == nullptr ? std::move(cleaned) : whole[s]);
  }
}

}  // namespace eegsweep::host
