#pragma once

#include "host/compute/features.hpp"
#include "host/plan/device_work.hpp"

namespace eegsweep::host {

/// `Features` for branches whose stages have device rules. All is queued and stays on the device, and the
/// host does not wait. So it takes every CSP to have full rank, and learns afterwards where that or anything
/// else failed.
class DeviceFeatures {
 public:
  /// Problems whose features come from one series of calls.
  struct Extraction {
    const Extractor* extractor = nullptr;
    std::vector<Problem> problems = {};
    /// With a start for each problem.
    std::vector<kernels::FeaturePart> parts = {};
    /// Each marks the problems in which one step has failed.
    std::vector<std::function<void(std::vector<bool>&)>> checks = {};
    kernels::Deferred<std::vector<bool>> has_failed = {};
  };
  /// Where a branch's problems start: fold after fold, and within each set after set.
  struct Place {
    const Extraction* extraction;
    Index first;
    BranchShape shape;
  };

  DeviceFeatures(Context& context, const TrialMatrices& matrices, std::span<const Request> requests);

  const Place& of(Index request, const Branch* branch) const { return places_.at({request, branch}); }

 private:
  struct CspBatch;
  struct Projection;

  void project(Context& context, const Projection& projection, Extraction& extraction);
  void extract(Context& context, kernels::ConstBatchView matrices, Extraction& extraction);
  kernels::BatchView allocate(Context& context, kernels::Shape shape) {
    return batches_.emplace_back(context.backend.allocate(shape));
  }

  std::deque<Extraction> extractions_;
  std::map<std::pair<Index, const Branch*>, Place> places_;
  std::vector<kernels::Batch> batches_;
};

}  // namespace eegsweep::host
