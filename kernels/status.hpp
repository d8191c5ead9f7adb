#pragma once

#include <cstdint>
#include <vector>

namespace eegsweep::kernels {

/// The outcome of one problem of a batch. A failed problem's output is unspecified, and no other
/// problem is affected. Where several faults apply, the later one in this list is reported.
enum class Status : std::uint8_t { ok, not_converged, singular, not_finite };

using Statuses = std::vector<Status>;

constexpr Status worse(Status a, Status b) { return a < b ? b : a; }

struct CspStatus {
  Status status = Status::ok;
  /// The number of filters that exist.
  int rank = 0;
};

}  // namespace eegsweep::kernels
