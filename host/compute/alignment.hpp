#pragma once

// Alignment of sessions without labels (He & Wu 2020; Zanini et al. 2018). It is the one stage that reads
// tested trials.

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

struct InputToAlign {
  Input input;
  TrialMatrices::Entry* entry;
};

/// Whitens each session of some inputs, whose matrices lie in `batch`, by the centre of all its trials. A
/// trial that is replayed online has the centre of those before it in its session, or if there are none that
/// of the sessions that calibrate.
void align_inputs(kernels::Backend& backend, Alignment alignment, kernels::BatchView batch,
                  std::span<const InputToAlign> inputs);

}  // namespace eegsweep::host
