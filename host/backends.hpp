#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"

namespace eegsweep::host {

struct BackendRequest {
  /// "auto", "cpu", "cuda" or "reference".
  std::string name = "auto";
  kernels::Precision precision = kernels::Precision::float64;
};

struct ChosenBackend {
  std::unique_ptr<kernels::Backend> backend;
  /// Why "auto" chose it; empty if it was asked for by name.
  std::string reason;
};

/// Refuses a back end that cannot run here; it never puts another in its place.
ChosenBackend choose_backend(const BackendRequest& request);

}  // namespace eegsweep::host
