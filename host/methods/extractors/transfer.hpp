#pragma once

// Features that learn from a tested session's calibration trials apart from the other sessions' trials.

#include "host/methods/stages.hpp"

namespace eegsweep::host {

/// The class means of MDWM (Kalunga et al. 2018), problem after problem: each lies `target_weight` of the way
/// along the geodesic from the mean of the sources' trials to that of the calibration. Returns a fault or
/// null for each problem.
std::vector<const Fault*> write_weighted_means(const Problems& problems, double target_weight,
                                               kernels::BatchView means);

/// Tangent-space alignment (Bleuzé et al. 2022), in place of plain tangent vectors.
std::unique_ptr<Extractor> make_aligned_tangents();

}  // namespace eegsweep::host
