#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "host/compute/context.hpp"
#include "host/data/cohort.hpp"
#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// A session's unfiltered samples in the back end's memory.
struct SessionSignals {
  struct Place {
    Index piece = 0;
    int signal = 0;
  };

  /// Reads them, into pieces of about `piece_bytes`.
  SessionSignals(kernels::Backend& backend, double piece_bytes, const Cohort& cohort, const Session& session);
  /// Copies them to a device, and keeps the original alive for other workers.
  SessionSignals(kernels::Backend& device, kernels::Backend& main_memory,
                 std::shared_ptr<const SessionSignals> original);

  /// Throws for a segment without trials, which is not loaded.
  Place place_of(int recording, Index segment) const;

  /// Each holds segments of one length: segments × loaded channels × samples.
  std::vector<kernels::Batch> pieces;
  /// See `covariance_above_rounding`.
  Matrix raw_covariance;

 private:
  /// By recording and segment.
  std::vector<std::vector<std::optional<Place>>> places_;
  std::shared_ptr<const SessionSignals> original_;
};

/// Lets the workers that are on the same session share one copy of it in main memory.
class SessionCache {
 public:
  /// Loads the session unless someone still holds it.
  std::shared_ptr<const SessionSignals> get(Context& context, const Cohort& cohort, const Session& session);

 private:
  struct Slot {
    std::mutex loading;
    std::weak_ptr<const SessionSignals> signals;
  };

  std::shared_ptr<const SessionSignals> shared(kernels::Backend& backend, double piece_bytes,
                                               const Cohort& cohort, const Session& session);

  /// It holds the samples that the workers of a device share.
  std::unique_ptr<kernels::Backend> main_memory_ = kernels::make_cpu_backend(kernels::Precision::float64);
  std::mutex mutex_;
  std::map<const Session*, Slot> slots_;
};

/// One worker's hold on the session that it used last, which its next job is likely to need. Only that
/// worker's thread may use it.
class SessionLoader {
 public:
  explicit SessionLoader(SessionCache& cache) : cache_(cache) {}

  const SessionSignals& of(Context& context, const Cohort& cohort, const Session& session);
  SessionCache& cache() const { return cache_; }

 private:
  SessionCache& cache_;
  const Session* session_ = nullptr;
  std::shared_ptr<const SessionSignals> signals_;
};

}  // namespace eegsweep::host
