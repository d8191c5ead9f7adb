#pragma once

// The steps of the GPU report that run a sweep on the GPU and on all of the CPU's cores, in both precisions.
// Each prints what it finds, and returns whether the predictions agree. It keeps its files in `folder`.

#include "host/gpu_report/simulated_sweeps.hpp"

namespace eegsweep::host {

bool compare_family(int device, const std::string& family, const std::filesystem::path& folder);

/// The sweep grows until the step has taken about `seconds`.
bool time_simulated_sweep(int device, const TimedSweep& kind, double seconds,
                          const std::filesystem::path& folder);

bool time_sweep(int device, const Sweep& sweep, const std::filesystem::path& folder);

}  // namespace eegsweep::host
