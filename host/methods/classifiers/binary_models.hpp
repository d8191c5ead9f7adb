#pragma once

#include <memory>

#include "host/methods/class_contrasts.hpp"
#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// A classifier of more than two classes that fits a whole decoder to each binary problem, on the features of
/// that problem's own filters (Chin et al. 2009). `binary` must outlive it.
std::unique_ptr<Classifier> make_binary_models(const Pipeline& binary, Contrasts kind);

}  // namespace eegsweep::host
