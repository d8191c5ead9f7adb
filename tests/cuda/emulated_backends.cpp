#include "tests/cuda/emulated.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {

std::vector<BackendUnderTest> backends_under_test() {
  using emulator::Order;
  const auto maker = [](const emulator::Settings& settings, kernels::CudaOptions options) {
    return [=] { return emulated_backend(settings, options); };
  };
  return {{"emulated_forward", maker({Order::forward}, {}), 33},
          {"emulated_reverse", maker({Order::reverse}, {}), 33},
          {"emulated_shuffled", maker({Order::shuffled}, {}), 129},
          {"emulated_float32", maker({Order::shuffled}, {.precision = kernels::Precision::float32}), 33},
          {"emulated_vendor_only", maker({Order::forward}, {.vendor_only = true}), 9}};
}

}  // namespace eegsweep::testing
