#pragma once

#include "host/compute/decoders.hpp"
#include "host/plan/device_work.hpp"

namespace eegsweep::host {

/// The fault of an outcome that the device has left to `decode_folds`, which finds it or the true fault.
inline constexpr Fault kLeftToHost{"not_converged", "the device could not finish a fold"};

/// `decode_folds` for requests that suit the device, with their features. Only reading the result waits. The
/// splits and pipelines must last until then.
kernels::Deferred<std::vector<Outcomes>> decode_on_device(Context& context, const TrialMatrices& matrices,
                                                          std::span<const Request> requests);

}  // namespace eegsweep::host
