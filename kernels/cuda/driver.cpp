#include "kernels/cuda/driver.hpp"

#include <dlfcn.h>

namespace eegsweep::kernels::cuda {

bool has_context(int device) {
  // The module does not link the driver, so that it can be built and loaded where there is none.
  static void* const driver = dlopen("libcuda.so.1", RTLD_LAZY);
  if (driver == nullptr) return true;
  // A CUdevice is an int, and so is a CUresult, which is zero on success.
  const auto handle_of = reinterpret_cast<int (*)(int*, int)>(dlsym(driver, "cuDeviceGet"));
  const auto state_of =
      reinterpret_cast<int (*)(int, unsigned*, int*)>(dlsym(driver, "cuDevicePrimaryCtxGetState"));
  if (handle_of == nullptr || state_of == nullptr) return true;

  int handle = 0;
  unsigned flags = 0;
  int is_active = 0;
  if (handle_of(&handle, device) != 0 || state_of(handle, &flags, &is_active) != 0) return true;
  return is_active != 0;
}

}  // namespace eegsweep::kernels::cuda
