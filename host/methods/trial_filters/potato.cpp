#include <algorithm>
#include <cmath>

#include "host/methods/stage_list.hpp"
#include "host/methods/steps/null_space.hpp"

namespace eegsweep::host {
namespace {

/// The trials of one split that the potato judges.
struct JudgedTrials {
  std::span<const int> trials;
  std::vector<bool> is_outlier = std::vector<bool>(trials.size());
  const Fault* fault = nullptr;
};

/// One fit to one band, which goes on until its clean trials stay the same.
struct Potato {
  JudgedTrials* judged;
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

/// The judged trials count from the start of `matrices`.
void fit_potatoes(kernels::Backend& backend, kernels::ConstBatchView matrices, double threshold,
                  std::span<JudgedTrials> all) {
  std::vector<Potato> fitting;
  for (JudgedTrials& judged : all) fitting.push_back({&judged, kernels::sequence(std::ssize(judged.trials))});
  while (!fitting.empty()) {
    kernels::Groups clean, measured;
    for (const Potato& potato : fitting) {
      std::vector<int> members = potato.clean;
      for (int& member : members) member = potato.judged->trials[member];
      clean.add(members);
      measured.add(potato.judged->trials);
    }
    kernels::Batch means = backend.allocate({clean.size(), matrices.rows(), matrices.cols()}),
                   batch = backend.allocate({measured.total(), 1, 1});
    const auto of_means = backend.riemannian_mean(matrices, clean, means, {}),
               of_trials = backend.riemannian_distance(matrices, measured, means, batch);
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

/// Where a fit fails, it tries again within the rank that the trials share.
void find_outliers(kernels::Backend& backend, kernels::ConstBatchView matrices, double threshold,
                   std::span<JudgedTrials> all) {
  std::vector<const Fault*> earlier_faults;
  for (const JudgedTrials& judged : all) earlier_faults.push_back(judged.fault);
  fit_potatoes(backend, matrices, threshold, all);

  for (std::size_t k = 0; k < all.size(); ++k) {
    if (all[k].fault == nullptr || earlier_faults[k] != nullptr) continue;
    kernels::Groups trials;
    trials.add(all[k].trials);
    const FilledGroups filled(backend, matrices, trials);
    if (!filled.has_filled_any) continue;
    const std::vector<int> places = kernels::sequence(trials.total());
    JudgedTrials again{places, all[k].is_outlier};
    fit_potatoes(backend, filled.matrices, threshold, {&again, 1});
    all[k].is_outlier = std::move(again.is_outlier);
    all[k].fault = again.fault;
  }
}

/// The Riemannian potato (Barachant et al. 2013), as pyRiemann's `Potato` has it. In each band, trials whose
/// log-distance from the mean of the clean ones has a z-score of the threshold or more are set aside, until
/// no more are.
class RiemannianPotato final : public TrialFilter {
 public:
  explicit RiemannianPotato(const Settings& settings) : threshold_(settings.number("potato")) {}

  void apply(kernels::Backend& backend, std::span<const BandMatrices> bands,
             std::span<FilteredSplit> splits) const override {
    std::vector<JudgedTrials> all;
    std::vector<std::size_t> places;
    for (const FilteredSplit& filtered : splits) {
      // The steps of a replay share their calibration.
      const Split& split = filtered.split;
      if (split.streamed == 0 || all.empty())
        all.push_back({std::span(split.train).first(split.train.size() - split.streamed)});
      places.push_back(all.size() - 1);
    }
    for (const BandMatrices& band : bands) find_outliers(backend, band.matrices, threshold_, all);

    for (std::size_t s = 0; s < splits.size(); ++s) {
      auto& [split, fault, notes] = splits[s];
      if (fault != nullptr) continue;
      const JudgedTrials& judged = all[places[s]];
      notes.emplace_back("potato_outliers", std::ranges::count(judged.is_outlier, true));
      split = without_trials(std::move(split), judged.is_outlier);
      fault = judged.fault == nullptr && fewest_of_a_class(split) == 0 ? &kClassRejected : judged.fault;
    }
  }

 private:
  double threshold_;
};

}  // namespace

std::unique_ptr<TrialFilter> make_potato(const Settings& settings) {
  return std::make_unique<RiemannianPotato>(settings);
}

}  // namespace eegsweep::host
