#include "host/compute/potato.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {
namespace {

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

}  // namespace

void find_outliers(kernels::Backend& backend, const TrialMatrices::Entry& entry, double threshold,
                   std::span<JudgedTrials> all) {
  std::vector<Potato> fitting;
  for (JudgedTrials& judged : all) fitting.push_back({&judged, kernels::sequence(std::ssize(judged.trials))});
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

}  // namespace eegsweep::host
