#pragma once

#include "host/compute/features.hpp"
#include "host/plan/device_work.hpp"

namespace eegsweep::host {

/// `Features` for branches whose stages have device rules. All is queued and stays on the device, and the
/// host does not wait. So it takes every CSP to have full rank, and learns afterwards where that or anything
/// else failed.
class DeviceFeatures {
 public:
  /// Problems, listed briefly: the host cannot afford much for each one.
  class ProblemList {
   public:
    /// For each split, `each` problems on those matrices.
    void add(kernels::Range matrices, std::span<const Split> splits, Index each);
    Index size() const { return size_; }
    std::vector<Problem> written_out() const;

   private:
    struct Run {
      kernels::Range matrices;
      std::span<const Split> splits;
      Index each;
    };

    std::vector<Run> runs_;
    Index size_ = 0;
  };
  /// Problems whose features come from one series of calls.
  struct Extraction {
    const Extractor* extractor = nullptr;
    ProblemList problems = {};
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
  void extract(Context& context, const Problems& source, Extraction& extraction);
  kernels::BatchView allocate(Context& context, kernels::Shape shape) {
    return batches_.emplace_back(context.backend.allocate(shape));
  }

  std::deque<Extraction> extractions_;
  std::map<std::pair<Index, const Branch*>, Place> places_;
  std::vector<kernels::Batch> batches_;
};

}  // namespace eegsweep::host
