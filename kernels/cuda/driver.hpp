#pragma once

// What only the driver's own interface can tell. driver.cpp defines it for a GPU, and the tests for the
// emulator.

namespace eegsweep::kernels::cuda {

/// Whether this process has the device's primary context open. Asking does not open it. In doubt it says yes.
bool has_context(int device);

}  // namespace eegsweep::kernels::cuda
