// Costa et al. (2018): loaded CSP of the calibration, which then follows each streamed trial's samples.

#include <algorithm>
#include <map>

#include "host/learning/filter_tracker.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/loaded_csp.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// A tracker and the training trials that it has seen, so that the next step of a replay goes on from it.
struct Tracking {
  std::optional<FilterTracker> tracker;
  std::vector<int> trials, labels;
  Index calibration = 0;

  bool leads_to(const Split& split) const {
    return tracker && calibration == std::ssize(split.train) - split.streamed &&
           trials.size() <= split.train.size() &&
           std::equal(trials.begin(), trials.end(), split.train.begin()) &&
           std::equal(labels.begin(), labels.end(), split.train_labels.begin());
  }
};

/// The calibration's loaded means and their filters, each n × n, in main memory.
struct Calibrated {
  Index n;
  std::vector<double> own, rest, filters;
};

class AdaptiveCsp final : public LoadedCsp {
 public:
  using LoadedCsp::LoadedCsp;

  bool needs_signals() const override { return true; }

  SpatialFit fit(const Problems& problems) const override {
    std::vector<Problem> calibrating(problems.list.begin(), problems.list.end());
    std::vector<Split> calibrations(calibrating.size());
    for (std::size_t p = 0; p < calibrating.size(); ++p)
      calibrating[p].split = &(calibrations[p] = calibrating[p].split->calibration());
    const OneVersusRest pairs = loaded_means({problems.backend, problems.matrices, calibrating});
    SpatialFit fit = pairs.solve({problems.backend, problems.matrices, calibrating});

    std::map<std::any*, std::vector<Index>> streams;
    for (Index s = 0; s < std::ssize(fit.sets); ++s) {
      const Problem& problem = problems.list[fit.sets[s].problem];
      if (problem.split->streamed > 0 && fit.sets[s].fault == nullptr && fit.sets[s].rank >= 2)
        streams[&problem.signals->progress[{this, pairs.labels[s]}]].push_back(s);
    }
    if (streams.empty()) return fit;
    Calibrated start{problems.matrices.rows(), problems.backend.downloaded(pairs.own),
                     problems.backend.downloaded(pairs.rest), problems.backend.downloaded(fit.filters)};
    const std::vector<std::pair<std::any*, std::vector<Index>>> listed(streams.begin(), streams.end());
    constexpr Index kTypicalCost = 10'000'000;
    kernels::parallel_for(std::ssize(listed), kTypicalCost, [&](Index first, Index last) {
      for (const auto& [progress, sets] : std::span(listed).subspan(first, last - first)) {
        if (!progress->has_value()) *progress = Tracking();
        for (const Index s : sets)
          follow(problems.list[fit.sets[s].problem], pairs.labels[s], s, start, fit.sets[s],
                 std::any_cast<Tracking&>(*progress));
      }
    });
    problems.backend.upload(start.filters, fit.filters);
    return fit;
  }

 private:
  /// Replaces the chosen filters of set `s` with those that the streamed trials lead to.
  void follow(const Problem& problem, int label, Index s, Calibrated& start, FilterSet& set,
              Tracking& tracking) const {
    const Split& split = *problem.split;
    const Index n = start.n;
    auto filters = RowMatrix::Map(&start.filters[s * n * n], n, n);
    const std::vector<int> rows = choose(set.rank, problem.split->classes).rows;
    if (!tracking.leads_to(split)) {
      const Split calibration = split.calibration();
      const auto weighted = [&](const std::vector<double>& means, bool of_rest) -> Matrix {
        double samples = 0;
        for (const int trial : trials_of_class(calibration, label, of_rest))
          samples += problem.signals->lengths[trial];
        const auto mean = Matrix::Map(&means[s * n * n], n, n);
        return samples / mean.trace() * mean;
      };
      tracking = {FilterTracker::start(weighted(start.own, false), weighted(start.rest, true),
                                       filters(rows, Eigen::all)),
                  calibration.train, calibration.train_labels, std::ssize(calibration.train)};
    }
    if (!tracking.tracker) {
      set.fault = &kSingular;
      return;
    }
    for (std::size_t k = tracking.trials.size(); k < split.train.size(); ++k)
      tracking.tracker->learn(problem.signals->trials[split.train[k]], split.train_labels[k] == label);
    tracking.trials = split.train;
    tracking.labels = split.train_labels;
    filters(rows, Eigen::all) = tracking.tracker->filters();
  }
};

}  // namespace

StageEntry<SpatialFilter> adaptive_csp_stage() {
  // Only the kept filters are followed, so values of `pairs` cannot share a fit.
  const Parameter pairs = PairedCsp::fitted_pairs_parameter();

  return stage_entry<SpatialFilter, AdaptiveCsp>({"acsp",
                                                  "dlcsp, updated sample by sample during online replay",
                                                  {pairs, LoadedCsp::loading_parameter()}});
}

}  // namespace eegsweep::host
