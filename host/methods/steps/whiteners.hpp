#pragma once

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// M^-½ for the centre M of each group, within the rank that its matrices share.
kernels::Statuses find_whiteners(kernels::Backend& backend, Alignment alignment,
                                 kernels::ConstBatchView matrices, const kernels::Groups& groups,
                                 kernels::BatchView whiteners);

}  // namespace eegsweep::host
